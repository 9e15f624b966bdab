//! loom's locks and threads, and a clock that reads the same in every run of a model.

#[path = "loom_atomic.rs"]
mod atomic;

use std::cell::Cell;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

pub(crate) use loom::sync::Mutex;
use loom::sync::Notify;

pub(crate) use self::atomic::AtomicU64;

/// loom's `thread_local!`, in the form that the crate uses.
macro_rules! loom_local {
    (static $name:ident: $type:ty = const $value:block) => {
        loom::thread_local!(static $name: $type = $value);
    };
    ($($item:tt)*) => {
        loom::thread_local!($($item)*);
    };
}
pub(crate) use loom_local as thread_local;

/// Each reading takes the calling thread a millisecond on.
pub(crate) fn now() -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    loom::thread_local!(static READINGS: Cell<u64> = Cell::new(0));
    *START + Duration::from_millis(READINGS.with(|count| count.replace(count.get() + 1)))
}

/// Not loom's own, whose `unpark` also frees a thread that is waiting for a lock.
#[derive(Clone, Default)]
pub(crate) struct Thread(Arc<Notify>);

impl Thread {
    pub(crate) fn unpark(&self) {
        self.0.notify();
    }
}

pub(crate) fn current() -> Thread {
    loom::thread_local!(static CURRENT: Thread = Thread::default());
    CURRENT.with(Thread::clone)
}

pub(crate) fn park() {
    current().0.wait();
}

/// Returns early, as the real one may.
pub(crate) fn park_timeout(_: Duration) {}
