//! Keeping other tasks' wakers under a lock.
//!
//! A waker is the user's code, and can panic as it is woken, cloned or dropped. Such a panic must
//! neither cost another task its wake-up nor interrupt a phase's bookkeeping.

use std::boxed::Box;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::task::Waker;
use std::vec::Vec;

use crate::sys::{contain, discard};

/// A waker whose panics do not reach the task that wakes or drops it. The type is not `Clone`, so the
/// only clone that can panic is the one in `new`, which runs in the waker's own task.
pub(crate) struct StoredWaker(
    /// `None` only during the drop.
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

/// Wakers in order of what they wait for, such as a phase or a deadline.
///
/// The queue lives under a lock, so it never wakes or drops a waker. It returns them to the caller.
pub(crate) struct WakerQueue<K>(
    /// `None` until the first waker comes. Most barriers never have an observer, and then cost less to
    /// create and to drop.
    Option<Box<Queued<K>>>,
);

struct Queued<K> {
    wakers: BTreeMap<Ticket<K>, StoredWaker>,
    issued: u64,
}

/// One waker's place in the queue: its key, and a number that tells it from others with that key.
pub(crate) type Ticket<K> = (K, u64);

impl<K: Ord + Copy> WakerQueue<K> {
    pub(crate) const fn new() -> Self {
        Self(None)
    }

    /// Stores `waker` under `ticket`, first issuing a ticket for `key` if there is none. Returns the
    /// waker that the ticket had before.
    pub(crate) fn insert(
        &mut self,
        ticket: &mut Option<Ticket<K>>,
        key: K,
        waker: StoredWaker,
    ) -> Option<StoredWaker> {
        let empty = || Box::new(Queued { wakers: BTreeMap::new(), issued: 0 });
        let queued = self.0.get_or_insert_with(empty);
        queued.issued += 1;
        queued.wakers.insert(*ticket.get_or_insert((key, queued.issued)), waker)
    }

    pub(crate) fn remove(&mut self, ticket: Ticket<K>) -> Option<StoredWaker> {
        self.0.as_mut()?.wakers.remove(&ticket)
    }

    #[inline]
    pub(crate) fn first_key(&self) -> Option<K> {
        self.0.as_ref()?.wakers.first_key_value().map(|(ticket, _)| ticket.0)
    }

    /// The first key that is not less than `start`.
    pub(crate) fn first_key_from(&self, start: K) -> Option<K> {
        self.0.as_ref()?.wakers.range((start, 0)..).next().map(|(ticket, _)| ticket.0)
    }

    /// Removes the wakers under `keys`, without visiting any others.
    pub(crate) fn take(&mut self, keys: RangeInclusive<K>) -> Due {
        let mut due = Due::default();
        let Some(queued) = &mut self.0 else { return due };
        let tickets = (*keys.start(), 0)..=(*keys.end(), u64::MAX);
        while let Some((&ticket, _)) = queued.wakers.range(tickets.clone()).next() {
            due.0.get_or_insert_default().extend(queued.wakers.remove(&ticket));
        }
        due
    }
}

impl<K: Ord + Copy> Default for WakerQueue<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// Wakers that were taken out of a queue, to be woken once its lock is released.
#[derive(Default)]
#[must_use = "nobody is woken until `wake` is called"]
pub(crate) struct Due(
    /// Nearly always `None`, which is much cheaper to drop than an empty list.
    Option<Vec<StoredWaker>>,
);

impl Due {
    pub(crate) fn append(&mut self, more: Self) {
        if let Some(more) = more.0 {
            self.0.get_or_insert_default().extend(more);
        }
    }

    #[inline(always)]
    pub(crate) fn wake(self) {
        if let Some(wakers) = self.0 {
            wake_each(wakers);
        }
    }
}

#[cold]
fn wake_each(wakers: Vec<StoredWaker>) {
    for waker in &wakers {
        waker.wake();
    }
}
