//! Stand-ins for what only `std` has.

use core::marker::PhantomData;

/// Only a close with a cause needs one, and that needs `std`. Some chips have no real `Arc`.
pub(crate) type Arc<T> = &'static T;

/// Holds nothing, since every close has the same cause.
pub(crate) struct OnceLock<T>(PhantomData<T>);

impl<T> OnceLock<T> {
    pub(crate) const fn new() -> Self {
        Self(PhantomData)
    }

    pub(crate) fn get(&self) -> Option<&T> {
        None
    }

    pub(crate) fn set(&self, value: T) -> Result<(), T> {
        Err(value)
    }
}

/// Runs `f`. A panic cannot be caught here.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    Some(f())
}
