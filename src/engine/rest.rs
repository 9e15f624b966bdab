//! Whether yielding has been paying off on a barrier.

use crate::sys::{Hint, UNDER_LOOM};

/// The rest that a barrier starts with, in phases.
const FIRST: u64 = if UNDER_LOOM { 1 } else { 32 };
const SHORTEST: u64 = if UNDER_LOOM { 1 } else { 8 };
const LONGEST: u64 = 256;

/// A run of phases in which `Adaptive` waits park at once, because one has yielded in vain.
pub(crate) struct Rest {
    end: Hint,
    length: Hint,
}

impl Rest {
    pub(super) const fn new() -> Self {
        Self { end: Hint::new(FIRST), length: Hint::new(0) }
    }

    /// The first phase in which waits yield again.
    #[inline]
    pub(crate) fn end(&self) -> u64 {
        self.end.get()
    }

    /// Starts a rest after `phase`. If the last one ended only just now, this is twice as long.
    pub(crate) fn start(&self, phase: u64) {
        let Some(since_last) = phase.checked_sub(self.end()) else { return };
        let doubled = if since_last < 2 { 2 * self.length.get() } else { 0 };
        let length = doubled.clamp(SHORTEST, LONGEST);
        self.length.set(length);
        self.end.set(phase + length);
    }
}
