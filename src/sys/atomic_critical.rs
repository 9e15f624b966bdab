//! The atomics, where interrupt handlers may use a barrier.
//!
//! For a width that the CPU lacks, `portable-atomic` uses a spin lock, even with its own
//! `critical-section` feature on. A handler that interrupted the lock's holder would spin for ever.

use core::cell::Cell;
use core::panic::RefUnwindSafe;
use core::sync::atomic::Ordering;

use critical_section::Mutex;

pub(crate) type AtomicU64 = Atomic<u64>;
pub(crate) type AtomicU128 = Atomic<u128>;

/// Runs `f` with interrupts held off, so that no handler can find a lock that `f` holds.
#[inline]
#[cfg(feature = "std")]
pub(crate) fn uninterrupted<T>(f: impl FnOnce() -> T) -> T {
    critical_section::with(|_| f())
}

/// An atomic made of critical sections. Those acquire and release, so every ordering is met.
pub(crate) struct Atomic<T>(Mutex<Cell<T>>);

impl<T: Copy + PartialEq> Atomic<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(Mutex::new(Cell::new(value)))
    }

    pub(crate) fn load(&self, _: Ordering) -> T {
        critical_section::with(|section| self.0.borrow(section).get())
    }

    #[cfg(feature = "std")]
    pub(crate) fn store(&self, value: T, _: Ordering) {
        critical_section::with(|section| self.0.borrow(section).set(value));
    }

    pub(crate) fn compare_exchange_weak(
        &self,
        old: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        self.compare_exchange(old, new, success, failure)
    }

    pub(crate) fn compare_exchange(
        &self,
        old: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        self.fetch_update(success, failure, |value| (value == old).then_some(new))
    }

    pub(crate) fn fetch_update(
        &self,
        _: Ordering,
        _: Ordering,
        update: impl FnOnce(T) -> Option<T>,
    ) -> Result<T, T> {
        critical_section::with(|section| {
            let cell = self.0.borrow(section);
            match update(cell.get()) {
                Some(new) => Ok(cell.replace(new)),
                None => Err(cell.get()),
            }
        })
    }
}

#[cfg(feature = "std")]
impl AtomicU64 {
    pub(crate) fn fetch_sub(&self, value: u64, _: Ordering) -> u64 {
        critical_section::with(|section| {
            let cell = self.0.borrow(section);
            cell.replace(cell.get() - value)
        })
    }
}

// The value is only ever replaced whole, as in a real atomic, so no panic leaves it half changed.
impl<T> RefUnwindSafe for Atomic<T> {}
