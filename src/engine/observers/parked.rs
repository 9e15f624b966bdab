//! Where observers park with `std`: in a queue by topic, so that each is woken only when it is due,
//! and under no lock.

use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Context;

use super::Topic;
use crate::engine::wake::{self, StoredWaker, WakerQueue};
use crate::state::Change;
use crate::sys::{AtomicU64, Mutex, const_fn, uninterrupted};

pub(super) type Ticket = wake::Ticket<Topic>;

pub(crate) struct Observers {
    queue: Mutex<WakerQueue<Topic>>,
    /// The first phase or round that anyone waits for, so that earlier ones can skip the lock.
    ///
    /// `Relaxed` suffices. An observer swaps the word after it has stored this, and whoever ends a
    /// phase loads this after swapping the word. For a round, the lock of the rounds does the same.
    first_awaited: AtomicU64,
}

impl Observers {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { queue: Mutex::new(WakerQueue::new()), first_awaited: AtomicU64::new(u64::MAX) }
        }
    }

    pub(super) fn park(&self, ticket: &mut Option<Ticket>, topic: Topic, cx: &mut Context<'_>) {
        let waker = StoredWaker::new(cx.waker());
        self.edit(|queue| queue.insert(ticket, topic, waker));
    }

    pub(super) fn remove(&self, ticket: Ticket) {
        self.edit(|queue| queue.remove(ticket));
    }

    /// Wakes those who wait for `phase`, which has ended. The `Change` is needed only without `std`.
    #[inline]
    pub(crate) fn wake_phase(&self, phase: u64, _: Change) {
        self.wake_topic(Topic::Phase(phase));
    }

    #[inline]
    pub(crate) fn wake_topic(&self, topic: Topic) {
        if number_of(topic).is_none_or(|number| self.first_awaited.load(Relaxed) <= number) {
            self.wake(topic..=topic);
        }
    }

    pub(crate) fn wake_all(&self) {
        self.wake(Topic::Phase(0)..=Topic::Close);
    }

    fn wake(&self, topics: RangeInclusive<Topic>) {
        for waker in &self.edit(|queue| queue.take(topics)) {
            waker.wake();
        }
    }

    /// `edit` returns the wakers that it removes, so that they are dropped outside the lock.
    fn edit<T>(&self, edit: impl FnOnce(&mut WakerQueue<Topic>) -> T) -> T {
        let edit = |queue: &mut WakerQueue<Topic>| {
            let removed = edit(queue);
            let first = queue.first_key().and_then(number_of);
            self.first_awaited.store(first.unwrap_or(u64::MAX), Relaxed);
            removed
        };
        uninterrupted(|| self.queue.with(edit))
    }
}

/// One barrier has observers of phases or of rounds, never both.
#[inline]
fn number_of(topic: Topic) -> Option<u64> {
    match topic {
        Topic::Phase(number) | Topic::Round(number) => Some(number),
        _ => None,
    }
}
