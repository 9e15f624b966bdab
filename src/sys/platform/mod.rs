//! Locks, panics and the clock, as `std` has them.

mod clock;
#[cfg_attr(loom, path = "loom.rs")]
pub(crate) mod native;

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
pub(crate) use std::sync::{Arc, OnceLock};

pub(crate) use self::clock::{Deadline, HAS_CLOCK};
pub(crate) use self::native::AtomicU64;
use super::{atomic, const_fn};

/// A mutex without poisoning: no code of ours leaves its data half changed across a user's panic.
pub(crate) struct Mutex<T>(native::Mutex<T>);

impl<T> Mutex<T> {
    const_fn! {
        pub(crate) const fn new(value: T) -> Self {
            Self(native::Mutex::new(value))
        }
    }

    /// Runs `f` under the lock.
    ///
    /// A user's value or waker can do anything as it is dropped, such as take this very lock. So
    /// `f` returns whatever it removes, and that is dropped after the lock is released.
    #[inline(always)]
    pub(crate) fn with<U>(&self, f: impl FnOnce(&mut T) -> U) -> U {
        f(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Like `with`, but returns `None` rather than wait for the lock.
    #[inline]
    pub(crate) fn try_with<U>(&self, f: impl FnOnce(&mut T) -> U) -> Option<U> {
        self.0.try_lock().ok().map(|mut guard| f(&mut guard))
    }
}

/// A shared number that affects only speed and so needs no ordering.
pub(crate) struct Hint(atomic::AtomicU64);

impl Hint {
    pub(crate) const fn new(value: u64) -> Self {
        Self(atomic::AtomicU64::new(value))
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

/// Runs `f`, and returns `None` if it panics. The panic hook has reported it by then.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    // The payload's destructor can panic too.
    let drop_payload =
        |payload| catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(mem::forget);
    catch_unwind(AssertUnwindSafe(f)).map_err(drop_payload).ok()
}
