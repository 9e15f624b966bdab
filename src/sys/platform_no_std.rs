//! Stand-ins for what only `std` has.

use core::time::Duration;

/// Only a close with a cause needs one, and that needs `std`. Some chips have no real `Arc`.
pub(crate) type Arc<T> = &'static T;

pub(crate) const HAS_CLOCK: bool = false;

#[derive(Clone, Copy)]
pub(crate) enum Deadline {}

impl Deadline {
    pub(crate) fn after(_: Duration) -> Option<Self> {
        None
    }

    pub(crate) fn has_passed(self) -> bool {
        match self {}
    }
}

/// Runs `f`. A panic cannot be caught here.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    Some(f())
}
