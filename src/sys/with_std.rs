//! Locks and panics, as `std` has them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::PoisonError;
pub(crate) use std::sync::{Arc, OnceLock};

#[cfg(loom)]
pub(crate) use loom::sync::{self as native, atomic::AtomicU64};
#[cfg(not(loom))]
pub(crate) use {portable_atomic::AtomicU64, std::sync as native};

/// A mutex without poisoning: no code of ours leaves its data half changed across a user's panic.
pub(crate) struct Mutex<T>(native::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(native::Mutex::new(value))
    }

    /// Runs `f` under the lock.
    ///
    /// A user's value or waker can do anything as it is dropped, such as take this very lock. So
    /// `f` returns whatever it removes, and that is dropped after the lock is released.
    #[inline]
    pub(crate) fn with<U>(&self, f: impl FnOnce(&mut T) -> U) -> U {
        f(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Runs `f`, and returns `None` if it panics. The panic hook has reported it by then.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(f)).ok()
}
