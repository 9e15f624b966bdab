//! What differs between platforms: with `std` or without, with interrupts to allow for, and under
//! loom, the model checker that the tests use. The rest of the crate is written once against these
//! names.

#[cfg_attr(feature = "critical-section", path = "atomic_critical.rs")]
#[cfg_attr(loom, allow(unused))]
mod atomic;
mod event;
#[cfg(feature = "std")]
#[cfg_attr(loom, path = "loom.rs")]
pub(crate) mod native;
#[cfg_attr(not(feature = "std"), path = "platform_no_std.rs")]
mod platform;

#[cfg(feature = "std")]
pub(crate) use self::atomic::uninterrupted;
#[cfg(not(loom))]
pub(crate) use self::atomic::{AtomicU64, AtomicU128};
pub(crate) use self::event::notify_all;
#[cfg(loom)]
pub(crate) use self::native::{AtomicU64, AtomicU128};
pub(crate) use self::platform::*;

/// Whether this is loom's build. A model has to stay small, so waits spin and yield less there.
pub(crate) const UNDER_LOOM: bool = cfg!(loom);

/// Drops something of the user's, and catches any panic of its destructor.
pub(crate) fn discard<T>(value: T) {
    contain(|| drop(value));
}

/// Defines a function that is `const`, except under loom. The `cfg` is on the macro, because rustdoc
/// would show a `cfg` on the function to users.
#[cfg(not(loom))]
macro_rules! const_fn {
    ($function:item) => {
        $function
    };
}
/// Leaves out the `const`, since loom's types are built at run time.
#[cfg(loom)]
macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$attr])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;
