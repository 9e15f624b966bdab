//! loom has no 128-bit atomic. The low half of the word leaves its top bits unused, and a model's
//! few phases fit there. Orderings pass through unchanged.

use core::sync::atomic::Ordering;

use super::AtomicU64;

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
