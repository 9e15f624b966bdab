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

const NOBODY: u64 = u64::MAX;

pub(crate) struct Observers {
    queue: Mutex<WakerQueue<Topic>>,
    /// The [`rank`] of the first topic that anyone waits for, or [`NOBODY`]. Announcing a topic of a
    /// lower rank can skip the lock.
    ///
    /// `Relaxed` suffices. An observer swaps the word after it has stored this, and whoever announces
    /// loads this after swapping the word. For a round or a vacancy, the lock under which it changes
    /// and is looked at does the same. A fence has neither, so it always takes the lock.
    first_awaited: AtomicU64,
}

impl Observers {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { queue: Mutex::new(WakerQueue::new()), first_awaited: AtomicU64::new(NOBODY) }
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
        if matches!(topic, Topic::Fence(_)) || self.may_be_awaited(topic) {
            self.wake(topic..=topic);
        }
    }

    pub(crate) fn wake_all(&self) {
        if self.may_be_awaited(Topic::Close) {
            self.wake(Topic::Phase(0)..=Topic::Close);
        }
    }

    #[inline]
    fn may_be_awaited(&self, topic: Topic) -> bool {
        self.first_awaited.load(Relaxed) <= rank(topic)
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
            self.first_awaited.store(queue.first_key().map_or(NOBODY, rank), Relaxed);
            removed
        };
        uninterrupted(|| self.queue.with(edit))
    }
}

/// A number that never falls as topics rise, since a barrier has phases or rounds but never both.
#[inline]
fn rank(topic: Topic) -> u64 {
    match topic {
        Topic::Phase(number) | Topic::Round(number) => number.min(NOBODY - 1),
        _ => NOBODY - 1,
    }
}
