//! Staying awake for a moment before a thread parks, since waking it again costs far more than a
//! phase does.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::sys::UNDER_LOOM;

const SPINS: u32 = 16;
/// Longer than a parked thread takes to wake, or a pair that once parked would go on parking.
const PATIENCE: Duration = Duration::from_micros(100);
/// A yield this slow gave a whole time slice to a thread that is not about to wait.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// After a slow yield, the thread parks at once for this many times as long.
const PENALTY: u32 = 100;
/// A suspended process looks like one very slow yield.
const MAX_PENALTY: Duration = Duration::from_secs(1);

std::thread_local! {
    static CROWDED_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Asks `check` until it answers, or until parking is the better bet.
pub(super) fn backoff<T>(timeout: Duration, mut check: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    if UNDER_LOOM || CROWDED_UNTIL.get().is_some_and(|until| start < until) {
        return None;
    }
    for _ in 0..SPINS {
        hint::spin_loop();
        if let Some(answer) = check() {
            return Some(answer);
        }
    }
    let end = start + PATIENCE.min(timeout);
    let mut now = start;
    while now < end {
        thread::yield_now();
        let before = std::mem::replace(&mut now, Instant::now());
        if now - before > SLOW_YIELD {
            CROWDED_UNTIL.set(Some(now + MAX_PENALTY.min((now - before) * PENALTY)));
        }
        if let Some(answer) = check() {
            return Some(answer);
        }
    }
    None
}
