//! Finding out whether a barrier is used on several threads, and if so, timing its phases for the
//! [`Judge`].
//!
//! On one thread yielding cannot bring in another core. So waits park there, and read no clock, which
//! lets a simulation repeat exactly.

use std::boxed::Box;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::Way;
use super::judge::Judge;
use crate::sys::{HAS_CLOCK, Hint, UNDER_LOOM, this_thread};

/// The values of `Threads::seen` that are not the number of a thread.
const NONE: u64 = 0;
const SEVERAL: u64 = u64::MAX;

/// While only one thread has been seen, one wait yields once in this many phases. Tasks that wake
/// each other can otherwise stay on one of tokio's threads for ever, while its others sleep.
const YIELD_ONCE_EVERY: u64 = 32;
/// Earlier phases are not timed, because they include the start of the tasks.
const FIRST_TIMED_PHASE: u64 = 2;

pub(super) struct Threads {
    /// [`NONE`], the only thread that has polled a wait, or [`SEVERAL`].
    seen: Hint,
    /// The first wait to arrive in this phase or a later one calls `look`.
    next_look: Hint,
    /// The judge's last decision.
    yields: AtomicBool,
    /// The lock is only ever tried, so no wait blocks on it. The judge is boxed so that a barrier that
    /// never needs one stays small.
    judge: Mutex<Option<Box<Judge>>>,
}

impl Threads {
    #[inline]
    pub(super) const fn new() -> Self {
        Self {
            seen: Hint::new(NONE),
            next_look: Hint::new(YIELD_ONCE_EVERY - 1),
            yields: AtomicBool::new(false),
            judge: Mutex::new(None),
        }
    }

    #[inline(always)]
    pub(super) fn way(&self, phase: u64) -> Way {
        if !HAS_CLOCK {
            return Way::Park;
        }
        if UNDER_LOOM {
            // A model is too short to time. It changes way at every wait instead.
            self.yields.store(phase >= FIRST_TIMED_PHASE && !self.yields.load(Relaxed), Relaxed);
            return self.present_way();
        }
        self.note_this_one();
        if phase < self.next_look.get() { self.present_way() } else { self.look(phase) }
    }

    #[inline(always)]
    fn present_way(&self) -> Way {
        if self.yields.load(Relaxed) { Way::Yield } else { Way::Park }
    }

    #[inline(always)]
    pub(super) fn note_this_one(&self) {
        let (seen, this) = (self.seen.get(), this_thread() as u64);
        if seen == NONE {
            self.seen.set(this);
        } else if seen != this && seen != SEVERAL {
            self.seen.set(SEVERAL);
            self.next_look.set(FIRST_TIMED_PHASE);
        }
    }

    /// Does what is due in `phase`, and sets the phase of the next look.
    #[cold]
    fn look(&self, phase: u64) -> Way {
        if self.seen.get() != SEVERAL {
            self.next_look.set(phase + YIELD_ONCE_EVERY);
            return Way::YieldOnce;
        }
        if let Ok(mut judge) = self.judge.try_lock() {
            let now = Instant::now();
            let judge = judge.get_or_insert_with(|| Box::new(Judge::new(phase, now)));
            self.next_look.set(judge.look(phase, now));
            self.yields.store(judge.yields(), Relaxed);
        }
        self.present_way()
    }
}
