//! What the model checker loom needs in place of `native.rs`: its own locks, threads and atomics,
//! and a clock that reads the same in every run of a model. Orderings pass through unchanged.

use std::cell::Cell;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};
use std::vec::Vec;

pub(crate) use loom::sync::Mutex;
use loom::sync::Notify;
use loom::sync::atomic::{self, AtomicBool};
use loom::thread::{self, ThreadId};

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

/// A clock for each thread, which each reading moves on by a millisecond.
pub(crate) fn now() -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    loom::thread_local!(static READINGS: Cell<u64> = Cell::new(0));
    *START + Duration::from_millis(READINGS.with(|count| count.replace(count.get() + 1)))
}

/// A thread to unpark. loom's own will not do: its `unpark` also frees a thread that waits for a lock.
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

/// Returns at once. The real `park_timeout` may return early too.
pub(crate) fn park_timeout(_: Duration) {}

const MOST_THREADS: usize = 3;

/// loom's 64-bit atomic, with one more kind of race made visible.
///
/// To find races, loom compares a write with the latest access alone. For a compare-and-swap that
/// is the writer's own load, which hides an earlier load by another thread, and the two are never
/// tried in the other order. So each reader also stores to a cell of its own, and a writer to all
/// of the others' cells. Nothing reads the cells, so they order nothing.
pub(crate) struct AtomicU64 {
    value: atomic::AtomicU64,
    /// Who has read the value, in the order of their `cells`.
    readers: std::sync::Mutex<Vec<ThreadId>>,
    cells: [AtomicBool; MOST_THREADS],
}

impl AtomicU64 {
    pub(crate) fn new(value: u64) -> Self {
        Self { value: value.into(), readers: Default::default(), cells: Default::default() }
    }

    pub(crate) fn load(&self, order: Ordering) -> u64 {
        self.cells[self.enrol()].store(true, Relaxed);
        self.value.load(order)
    }

    pub(crate) fn store(&self, value: u64, order: Ordering) {
        self.meet_readers();
        self.value.store(value, order);
    }

    pub(crate) fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        self.meet_readers();
        self.value.compare_exchange(old, new, success, failure)
    }

    pub(crate) fn fetch_sub(&self, value: u64, order: Ordering) -> u64 {
        self.meet_readers();
        self.value.fetch_sub(value, order)
    }

    pub(crate) fn fetch_update(
        &self,
        success: Ordering,
        failure: Ordering,
        update: impl Fn(u64) -> Option<u64>,
    ) -> Result<u64, u64> {
        let mut old = self.load(failure);
        while let Err(now) = self.compare_exchange(old, update(old).ok_or(old)?, success, failure) {
            old = now;
        }
        Ok(old)
    }

    /// Returns the index of the calling thread's cell.
    fn enrol(&self) -> usize {
        let (me, mut readers) = (thread::current().id(), self.readers.lock().unwrap());
        readers.iter().position(|&reader| reader == me).unwrap_or_else(|| {
            readers.push(me);
            readers.len() - 1
        })
    }

    fn meet_readers(&self) {
        let (me, readers) = (thread::current().id(), self.readers.lock().unwrap().clone());
        for (_, cell) in readers.into_iter().zip(&self.cells).filter(|(reader, _)| *reader != me) {
            cell.store(true, Relaxed);
        }
    }
}

/// A `OnceLock` at which loom can switch threads. It switches only before an access to one of its own
/// atomics, so the two steps of `set` happen as one.
pub(crate) struct OnceLock<T> {
    is_set: AtomicU64,
    value: std::sync::OnceLock<T>,
}

impl<T> OnceLock<T> {
    pub(crate) fn new() -> Self {
        Self { is_set: AtomicU64::new(0), value: std::sync::OnceLock::new() }
    }

    pub(crate) fn get(&self) -> Option<&T> {
        if self.is_set.load(Acquire) == 1 { self.value.get() } else { None }
    }

    pub(crate) fn set(&self, value: T) -> Result<(), T> {
        match self.is_set.compare_exchange(0, 1, AcqRel, Acquire) {
            Ok(_) => self.value.set(value),
            Err(_) => Err(value),
        }
    }
}

const LOW_BITS: u32 = 58;

fn narrow(word: u128) -> u64 {
    let narrowed = ((word >> 64) as u64) << LOW_BITS | word as u64;
    assert_eq!(widen(narrowed), word, "the model has too many phases");
    narrowed
}

fn widen(word: u64) -> u128 {
    u128::from(word >> LOW_BITS) << 64 | u128::from(word % (1 << LOW_BITS))
}

/// loom has no 128-bit atomic. The low half of the word leaves its top bits unused, and a model's
/// few phases fit there.
pub(crate) struct AtomicU128(AtomicU64);

impl AtomicU128 {
    pub(crate) fn new(word: u128) -> Self {
        Self(AtomicU64::new(narrow(word)))
    }

    pub(crate) fn load(&self, order: Ordering) -> u128 {
        widen(self.0.load(order))
    }

    pub(crate) fn compare_exchange_weak(
        &self,
        old: u128,
        new: u128,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u128, u128> {
        let result = self.0.compare_exchange(narrow(old), narrow(new), success, failure);
        result.map(widen).map_err(widen)
    }
}
