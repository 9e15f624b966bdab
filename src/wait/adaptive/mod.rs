//! What a barrier remembers for its `Adaptive` waits.
//!
//! Nothing here affects the outcome of a wait, only how it passes the time. So every atomic is
//! `Relaxed`, and two threads that race here do no harm.

#[cfg(feature = "std")]
mod judge;
#[cfg(feature = "std")]
mod threads;

use core::sync::atomic::Ordering::Relaxed;

use portable_atomic::AtomicU32;

/// A wait that is alone yields once in this many phases.
const LONE_YIELD_EVERY: u32 = 128;

/// What an `Adaptive` wait does if its phase has not ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "std"), expect(dead_code, reason = "without a clock, waits only park"))]
pub(super) enum Way {
    Park,
    /// Yield once and then park, to find out whether the executor has another thread.
    YieldOnce,
    /// Yield for a moment and then park.
    Yield,
}

pub(crate) struct Adaptive {
    /// The low bits of the last phase in which a lone wait yielded. It starts at "phase -1".
    last_lone_yield: AtomicU32,
    #[cfg(feature = "std")]
    threads: threads::Threads,
}

impl Adaptive {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self {
            last_lone_yield: AtomicU32::new(u32::MAX),
            #[cfg(feature = "std")]
            threads: threads::Threads::new(),
        }
    }

    /// Whether a lone wait is to yield in `phase`. Only the first to ask is told so: a wait that is
    /// dropped as it yields and then retried would otherwise never arrive.
    #[inline]
    pub(super) fn take_lone_yield(&self, phase: u64) -> bool {
        let phase = phase as u32;
        let is_due = phase.wrapping_sub(self.last_lone_yield.load(Relaxed)) >= LONE_YIELD_EVERY;
        if is_due {
            self.last_lone_yield.store(phase, Relaxed);
        }
        is_due
    }
}

#[cfg(feature = "std")]
impl Adaptive {
    /// The way for a wait that the calling thread is about to count in `phase`.
    #[inline(always)]
    pub(super) fn way(&self, phase: u64) -> Way {
        self.threads.way(phase)
    }

    /// Notes that the calling thread has polled one of the barrier's waits.
    #[inline]
    pub(super) fn note_thread(&self) {
        self.threads.note_this_one();
    }
}

#[cfg(not(feature = "std"))]
impl Adaptive {
    #[inline]
    pub(super) fn way(&self, _: u64) -> Way {
        Way::Park
    }

    #[inline]
    pub(super) fn note_thread(&self) {}
}
