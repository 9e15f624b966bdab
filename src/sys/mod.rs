//! What differs between platforms: with `std` or without, and under loom, the model checker that
//! the tests use. The rest of the crate is written once against these names.

#[cfg(feature = "std")]
#[path = "with_std.rs"]
mod platform;
#[cfg(not(feature = "std"))]
#[path = "without_std.rs"]
mod platform;

#[cfg(loom)]
#[path = "word_loom.rs"]
mod word;
#[cfg(not(loom))]
mod word;

pub(crate) use platform::*;
pub(crate) use word::AtomicU128;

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
