//! What differs between platforms: with `std` or without, and under loom, the model checker that
//! the tests use. The rest of the crate is written once against these names.

#[cfg_attr(not(feature = "std"), path = "platform_no_std.rs")]
mod platform;
#[cfg_attr(loom, path = "word_loom.rs")]
mod word;

pub(crate) use platform::*;
pub(crate) use word::AtomicU128;

/// A model has to stay small, so it spins and yields less than a real run.
pub(crate) const UNDER_LOOM: bool = cfg!(loom);

/// Drops something of the user's, in the middle of work that its panic must not interrupt.
pub(crate) fn discard<T>(value: T) {
    contain(|| drop(value));
}

/// Defines a `const fn`, less the `const` under loom, whose types are built at run time.
macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => {
        #[cfg(not(loom))]
        $(#[$attr])* $vis const fn $($rest)*
        #[cfg(loom)]
        $(#[$attr])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;
