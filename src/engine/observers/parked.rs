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
const FIRST_TOPIC: Topic = Topic::Arrivals(0, 0);

pub(crate) struct Observers {
    queue: Mutex<WakerQueue<Topic>>,
    /// The first phase whose end an observer waits for, or [`NOBODY`]. The end of an earlier phase
    /// can then skip the lock.
    ///
    /// `Relaxed` suffices, because the word orders the accesses: an observer stores this and then
    /// updates the word, and whoever ends a phase updates the word and then loads this.
    first_awaited: AtomicU64,
    /// The first phase whose arrivals an observer waits for, or [`NOBODY`]. An arrival in an earlier
    /// phase can then skip the lock. `Relaxed` suffices here too.
    first_counted: AtomicU64,
}

impl Observers {
    const_fn! {
        #[inline]
        pub(crate) const fn new() -> Self {
            Self {
                queue: Mutex::new(WakerQueue::new()),
                first_awaited: AtomicU64::new(NOBODY),
                first_counted: AtomicU64::new(NOBODY),
            }
        }
    }

    /// How an observer that has parked updates the word. The queue says who is parked, so the word
    /// stays as it is.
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

    /// Wakes those who wait for no more arrivals than `word` shows, or for any in an earlier phase.
    #[inline(always)]
    pub(crate) fn wake_arrivals(&self, word: State) {
        if self.counts_arrivals(word) {
            self.wake(FIRST_TOPIC..=Topic::Arrivals(word.phase(), word.arrived()));
        }
    }

    /// Whether anyone observes the arrivals in the open phase of `word`, or in an earlier one.
    #[inline(always)]
    pub(crate) fn counts_arrivals(&self, word: State) -> bool {
        self.first_counted.load(Relaxed) <= word.phase()
    }

    pub(crate) fn wake_all(&self) {
        self.wake(FIRST_TOPIC..=Topic::Close);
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
            let first_awaited = match queue.first_key_from(Topic::Phase(0)) {
                Some(Topic::Phase(phase)) => phase,
                _ => NOBODY,
            };
            let first_counted = match queue.first_key() {
                Some(Topic::Arrivals(phase, _)) => phase,
                _ => NOBODY,
            };
            store_if_changed(&self.first_awaited, first_awaited);
            store_if_changed(&self.first_counted, first_counted);
            removed
        };
        uninterrupted(|| self.queue.with(edit))
    }
}

/// Called under the queue's lock. Loom tries every store that a load could see, so stores that change
/// nothing would multiply the schedules of its models.
fn store_if_changed(first: &AtomicU64, phase: u64) {
    if first.load(Relaxed) != phase {
        first.store(phase, Relaxed);
    }
}
