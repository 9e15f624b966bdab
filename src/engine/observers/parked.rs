//! Where observers park with `std`: in a queue ordered by topic. Each observer is woken only when its
//! topic is due, and under no lock.

use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Context;

use super::Topic;
use crate::engine::queue::{self, StoredWaker, WakerQueue};
use crate::state::{Change, State};
use crate::sys::{AtomicU64, Mutex, const_fn, uninterrupted};

pub(super) type Ticket = queue::Ticket<Topic>;

const NOBODY: u64 = u64::MAX;

pub(crate) struct Observers {
    queue: Mutex<WakerQueue<Topic>>,
    /// The first phase whose end an observer waits for, or [`NOBODY`]. The end of an earlier phase
    /// can then skip the lock.
    ///
    /// `Relaxed` suffices, because the word orders the accesses: an observer stores this and then
    /// updates the word, and whoever ends a phase updates the word and then loads this.
    first_awaited: AtomicU64,
}

impl Observers {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { queue: Mutex::new(WakerQueue::new()), first_awaited: AtomicU64::new(NOBODY) }
        }
    }

    /// How an observer that has parked updates the word. `first_awaited` says who is parked, so the
    /// word need not.
    pub(super) fn mark_parked(word: State) -> State {
        word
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
        if self.first_awaited.load(Relaxed) <= phase {
            self.wake(Topic::Phase(phase)..=Topic::Phase(phase));
        }
    }

    pub(crate) fn wake_all(&self) {
        self.wake(Topic::Phase(0)..=Topic::Close);
    }

    #[cold]
    fn wake(&self, topics: RangeInclusive<Topic>) {
        self.edit(|queue| queue.take(topics)).wake();
    }

    /// Changes the queue under its lock. `edit` must return any waker that it removes, so that the
    /// waker is dropped outside the lock.
    fn edit<T>(&self, edit: impl FnOnce(&mut WakerQueue<Topic>) -> T) -> T {
        let edit = |queue: &mut WakerQueue<Topic>| {
            let removed = edit(queue);
            let first_awaited = match queue.first_key() {
                Some(Topic::Phase(phase)) => phase,
                _ => NOBODY,
            };
            self.first_awaited.store(first_awaited, Relaxed);
            removed
        };
        uninterrupted(|| self.queue.with(edit))
    }
}
