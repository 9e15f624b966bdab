//! The atomics and locks the crate is built on, and their stand-ins under loom.

#[cfg(all(not(loom), feature = "std"))]
pub(crate) use portable_atomic::AtomicU64;
#[cfg(not(loom))]
pub(crate) use portable_atomic::AtomicU128;
#[cfg(all(not(loom), feature = "std"))]
use std::sync as locks;

#[cfg(loom)]
use loom::sync as locks;
#[cfg(loom)]
pub(crate) use loom::sync::atomic::AtomicU64;
#[cfg(loom)]
pub(crate) use narrow::AtomicU128;

/// A mutex without poisoning: no code of ours leaves its data half changed across a user's panic.
#[cfg(feature = "std")]
pub(crate) struct Mutex<T>(locks::Mutex<T>);

#[cfg(feature = "std")]
impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(locks::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> locks::MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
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

/// loom has no 128-bit atomic. The low half of the word leaves its top bits unused, and a model's
/// few phases fit there. Orderings pass through unchanged.
#[cfg(loom)]
mod narrow {
    use loom::sync::atomic::{AtomicU64, Ordering};

    const LOW_BITS: u32 = 58;

    fn narrow(word: u128) -> u64 {
        let narrowed = ((word >> 64) as u64) << LOW_BITS | word as u64;
        assert_eq!(widen(narrowed), word, "the model has too many phases");
        narrowed
    }

    fn widen(word: u64) -> u128 {
        u128::from(word >> LOW_BITS) << 64 | u128::from(word % (1 << LOW_BITS))
    }

    pub(crate) struct AtomicU128(AtomicU64);

    impl AtomicU128 {
        pub(crate) fn new(word: u128) -> Self {
            Self(AtomicU64::new(narrow(word)))
        }

        pub(crate) fn load(&self, order: Ordering) -> u128 {
            widen(self.0.load(order))
        }

        pub(crate) fn compare_exchange_weak(
            &self,
            old: u128,
            new: u128,
            success: Ordering,
            failure: Ordering,
        ) -> Result<u128, u128> {
            let result = self.0.compare_exchange(narrow(old), narrow(new), success, failure);
            result.map(widen).map_err(widen)
        }
    }
}
