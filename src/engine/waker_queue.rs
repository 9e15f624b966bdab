//! Wakers in order of what they wait for: a phase for an observer, a deadline for a timeout.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::wake::StoredWaker;

/// It lives under a lock, so it wakes and drops no waker itself, but hands them back.
pub(crate) struct WakerQueue<K> {
    wakers: BTreeMap<Ticket<K>, StoredWaker>,
    issued: u64,
}

/// One waker's place in the queue: its key, and a number that tells it from others with that key.
pub(crate) type Ticket<K> = (K, u64);

impl<K: Ord + Copy> WakerQueue<K> {
    pub(crate) const fn new() -> Self {
        Self { wakers: BTreeMap::new(), issued: 0 }
    }

    /// Stores `waker` under `ticket`, which is issued for `key` if there is none yet.
    pub(crate) fn insert(
        &mut self,
        ticket: &mut Option<Ticket<K>>,
        key: K,
        waker: StoredWaker,
    ) -> Option<StoredWaker> {
        self.issued += 1;
        self.wakers.insert(*ticket.get_or_insert((key, self.issued)), waker)
    }

    pub(crate) fn remove(&mut self, ticket: Ticket<K>) -> Option<StoredWaker> {
        self.wakers.remove(&ticket)
    }

    pub(crate) fn first_key(&self) -> Option<K> {
        self.wakers.first_key_value().map(|(ticket, _)| ticket.0)
    }

    /// Removes the wakers under `keys`, in time that does not depend on how many others there are.
    pub(crate) fn take(&mut self, keys: RangeInclusive<K>) -> Vec<StoredWaker> {
        let tickets = (*keys.start(), 0)..=(*keys.end(), u64::MAX);
        let next = || {
            let (&ticket, _) = self.wakers.range(tickets.clone()).next()?;
            self.wakers.remove(&ticket)
        };
        core::iter::from_fn(next).collect()
    }
}
