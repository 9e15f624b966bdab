//! Who has not come, and who came and gave up.

use std::cmp::Ordering;
use std::fmt;
use std::string::String;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use crate::sync::AtomicU64;

/// How far one participant has got, as a number that rises through the phases: `2p + 1` if it gave
/// up on phase `p`, and `2p + 2` if it is there.
///
/// `Relaxed` suffices. It guards no other data, and the mark is made before the swap that counts the
/// arrival, which publishes it.
pub(super) struct Attendance(AtomicU64);

impl Attendance {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Marks it present while `arrive` counts it, and for good unless that is refused.
    #[inline]
    pub(super) fn reach<T, E>(
        &self,
        phase: u64,
        arrive: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let before = self.0.load(Relaxed);
        self.0.store(gave_up_on(phase) + 1, Relaxed);
        arrive().inspect_err(|_| self.0.store(before, Relaxed))
    }

    pub(super) fn give_up(&self, phase: u64) {
        self.0.store(gave_up_on(phase), Relaxed);
    }
}

#[inline]
fn gave_up_on(phase: u64) -> u64 {
    2 * phase + 1
}

/// The participants that a phase is still waiting for, by name and in join order.
///
/// A waiter that timed out or was cancelled is [`withdrawn`](Self::withdrawn), never
/// [`missing`](Self::missing), so it does not get the blame for a stall. Participants without a
/// name are `#0`, `#1` and so on, in join order.
#[derive(Clone, Debug)]
pub struct RollCall {
    phase: u64,
    missing: Vec<String>,
    withdrawn: Vec<String>,
}

impl RollCall {
    pub(super) fn new(phase: u64) -> Self {
        Self::with_missing(phase, None)
    }

    pub(crate) fn with_missing(phase: u64, missing: Option<String>) -> Self {
        Self { phase, missing: Vec::from_iter(missing), withdrawn: Vec::new() }
    }

    pub(super) fn take(&mut self, attendance: &Attendance, name: impl FnOnce() -> String) {
        match attendance.0.load(Relaxed).cmp(&gave_up_on(self.phase)) {
            Ordering::Less => self.missing.push(name()),
            Ordering::Equal => self.withdrawn.push(name()),
            Ordering::Greater => {}
        }
    }

    /// The phase that the roll was called for.
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Those who have not reached the phase.
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &str> {
        self.missing.iter().map(String::as_str)
    }

    /// Those who reached the phase and gave up waiting.
    pub fn withdrawn(&self) -> impl ExactSizeIterator<Item = &str> {
        self.withdrawn.iter().map(String::as_str)
    }
}

/// For example, `phase 3: 2 missing (ann, #4), 1 withdrawn (bob)`.
impl fmt::Display for RollCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase {}: ", self.phase)?;
        match self.missing.len() {
            0 => f.write_str("nobody missing")?,
            count => write!(f, "{count} missing ({})", self.missing.join(", "))?,
        }
        match self.withdrawn.len() {
            0 => Ok(()),
            count => write!(f, ", {count} withdrawn ({})", self.withdrawn.join(", ")),
        }
    }
}
