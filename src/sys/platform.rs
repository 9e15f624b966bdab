//! Locks, panics and the clock, as `std` has them. `platform_no_std.rs` has stand-ins.

use std::any::Any;
use std::boxed::Box;
use std::mem;
use std::ops::DerefMut;
use std::panic::{AssertUnwindSafe, catch_unwind};
pub(crate) use std::sync::Arc;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::{atomic, const_fn, native};

#[cfg(test)]
std::thread_local! {
    /// How many locks this thread has taken, for the tests of what a wait costs.
    pub(crate) static LOCKS_TAKEN: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Something of the user's that was taken out from under a lock, such as a value or a waker.
///
/// The destructor of such a thing can do anything, even take that same lock. So the code under the
/// lock returns the thing in this wrapper, and the caller drops it once the lock is released.
pub(crate) struct DropUnlocked<T>(pub(crate) T);

/// A mutex without poisoning: no code of ours leaves its data half changed across a user's panic.
pub(crate) struct Mutex<T>(native::Mutex<T>);

impl<T> Mutex<T> {
    const_fn! {
        pub(crate) const fn new(value: T) -> Self {
            Self(native::Mutex::new(value))
        }
    }

    /// Runs `f` under the lock. `f` must drop nothing of the user's: see [`DropUnlocked`].
    #[inline(always)]
    pub(crate) fn with<U>(&self, f: impl FnOnce(&mut T) -> U) -> U {
        f(&mut self.lock())
    }

    /// Like `with`, for a caller that takes the lock only sometimes.
    #[inline(always)]
    pub(crate) fn lock(&self) -> impl DerefMut<Target = T> {
        #[cfg(test)]
        LOCKS_TAKEN.set(LOCKS_TAKEN.get() + 1);
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Like `with`, but returns `None` rather than wait for the lock, or after a panic under it.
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

    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

/// A non-zero number that no other live thread has. Unlike a `ThreadId`, it fits in an atomic.
#[inline]
pub(crate) fn this_thread() -> usize {
    native::thread_local!(static ANCHOR: u8 = const { 0 });
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).addr())
}

/// Runs `f`, and returns `None` if it panics. The panic hook has printed the panic by then.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(f)) {
        Ok(value) => Some(value),
        Err(payload) => {
            drop_payload(payload);
            None
        }
    }
}

/// Drops the user's `values` one at a time. If one drop of them all met two destructors that panic,
/// the process would abort.
pub(crate) fn discard_each<T>(values: impl IntoIterator<Item = T>) {
    for value in values {
        super::discard(value);
    }
}

/// Drops a panic's payload, whose destructor can panic in turn. The second panic's payload is leaked,
/// since dropping it could go on for ever.
#[cold]
fn drop_payload(payload: Box<dyn Any + Send>) {
    if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        mem::forget(second);
    }
}

/// Whether the clock can be read. Bare WebAssembly has `std`, but reading its clock panics.
pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// A moment to wait until.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Deadline(Instant);

impl Deadline {
    pub(crate) fn now() -> Self {
        Self(native::now())
    }

    /// The moment `duration` from now. `None` if that moment is too far off for the clock.
    pub(crate) fn after(duration: Duration) -> Option<Self> {
        Self::now().0.checked_add(duration).map(Self)
    }

    pub(crate) fn has_passed(self) -> bool {
        self <= Self::now()
    }

    #[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
    pub(crate) fn time_left(self) -> Duration {
        self.0.saturating_duration_since(Self::now().0)
    }
}
