//! Stand-ins for what only `std` has.

use core::time::Duration;

/// Some chips have no real `Arc`. None is ever made, since only a failure needs one, and failures need
/// `std`.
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

/// Runs `f`. Without `std`, a panic cannot be caught.
#[inline]
pub(crate) fn contain<T>(f: impl FnOnce() -> T) -> Option<T> {
    Some(f())
}
