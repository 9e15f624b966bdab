//! loom's 64-bit atomic, with one more kind of race made visible. Orderings pass through unchanged.
//!
//! To find races, loom compares a write with the latest access alone. For a compare-and-swap that
//! is the writer's own load, which hides an earlier load by another thread, and the two are never
//! tried in the other order. So each reader also stores to a cell of its own, and a writer to all
//! of the others' cells. Nothing reads those, so they order nothing.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{self, Relaxed};
use std::vec::Vec;

use loom::sync::atomic::{self, AtomicBool};
use loom::thread::{self, ThreadId};

const MOST_THREADS: usize = 3;

pub(crate) struct AtomicU64 {
    value: atomic::AtomicU64,
    /// Who has read the value, in the order of their `cells`.
    readers: Mutex<Vec<ThreadId>>,
    cells: [AtomicBool; MOST_THREADS],
}

impl AtomicU64 {
    pub(crate) fn new(value: u64) -> Self {
        Self { value: value.into(), readers: Mutex::default(), cells: Default::default() }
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
