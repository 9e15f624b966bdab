//! Waking others. A waker is the user's code, and can panic as it is woken, cloned or dropped. That
//! must neither cost anyone else a wake-up nor interrupt a phase's bookkeeping.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::RangeInclusive;
use core::task::Waker;

use event_listener::Event;

use crate::sys::{contain, discard};

/// Wakes every listener.
pub(crate) fn notify_all(event: &Event) {
    // A panic leaves the event's count of notified listeners wrong, which `notify` relies on but
    // `notify_additional` does not. Each attempt carries on after the listener that panicked.
    while contain(|| event.notify_additional(usize::MAX)).is_none() {}
}

/// A waker that others can wake and drop without its panic reaching them. It has no `Clone`, so the
/// only clone that can panic is the one in `new`, in the waker's own task.
pub(crate) struct StoredWaker(
    /// `None` only while it is being dropped.
    Option<Waker>,
);

impl StoredWaker {
    pub(crate) fn new(waker: &Waker) -> Self {
        Self(Some(waker.clone()))
    }

    #[inline]
    pub(crate) fn will_wake(&self, waker: &Waker) -> bool {
        self.0.as_ref().is_some_and(|stored| stored.will_wake(waker))
    }

    #[inline]
    pub(crate) fn wake(&self) {
        if let Some(waker) = &self.0 {
            contain(|| waker.wake_by_ref());
        }
    }
}

impl Drop for StoredWaker {
    fn drop(&mut self) {
        discard(self.0.take());
    }
}

/// Wakers in order of what they wait for: a phase for an observer, a deadline for a timeout.
///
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
        let mut taken = Vec::new();
        while let Some((&ticket, _)) = self.wakers.range(tickets.clone()).next() {
            taken.extend(self.wakers.remove(&ticket));
        }
        taken
    }
}
