//! How far one participant has got, for the roll call.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use crate::sys::AtomicU64;

/// A number that rises through the phases: `2p + 1` if it gave up on phase `p`, and `2p + 2` if it
/// is there.
///
/// `Relaxed` suffices. It guards no other data, and the mark is made before the swap that counts the
/// arrival, which publishes it.
pub(super) struct ArrivalMark(AtomicU64);

pub(super) enum Absence {
    Missing,
    Withdrawn,
}

impl ArrivalMark {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Marks it present while `arrive` counts it, and for good unless that is refused.
    #[inline]
    pub(super) fn mark_arrived<T, E>(
        &self,
        phase: u64,
        arrive: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let before = self.0.load(Relaxed);
        self.0.store(gave_up_on(phase) + 1, Relaxed);
        arrive().inspect_err(|_| self.0.store(before, Relaxed))
    }

    pub(super) fn mark_withdrawn(&self, phase: u64) {
        self.0.store(gave_up_on(phase), Relaxed);
    }

    /// Why it is not in `phase`, or `None` if it is.
    pub(super) fn absence(&self, phase: u64) -> Option<Absence> {
        match self.0.load(Relaxed).cmp(&gave_up_on(phase)) {
            Ordering::Less => Some(Absence::Missing),
            Ordering::Equal => Some(Absence::Withdrawn),
            Ordering::Greater => None,
        }
    }
}

#[inline]
fn gave_up_on(phase: u64) -> u64 {
    2 * phase + 1
}
