//! The atomics, where no interrupt handler uses a barrier. `atomic_critical.rs` has the same names.

pub(crate) use portable_atomic::{AtomicU64, AtomicU128};

#[inline]
#[cfg(feature = "std")]
pub(crate) fn uninterrupted<T>(f: impl FnOnce() -> T) -> T {
    f()
}
