//! Where observers park without `std`, which leaves this crate no lock of its own: on two events.

use core::pin::Pin;
use core::task::Context;

use event_listener::{Event, EventListener, Listener};

use super::Topic;
use crate::state::{Change, State};
use crate::sys::notify_all;

pub(super) type Ticket = EventListener;

pub(crate) struct Observers {
    phases: Event,
    close: Event,
}

impl Observers {
    pub(crate) const fn new() -> Self {
        Self { phases: Event::new(), close: Event::new() }
    }

    /// How an observer that has parked updates the word: it asks to be woken, as a waiter does.
    pub(super) fn mark_parked(word: State) -> State {
        word.watched()
    }

    pub(super) fn park(&self, ticket: &mut Option<Ticket>, topic: Topic, cx: &mut Context<'_>) {
        let event = self.event(topic);
        loop {
            let listener = ticket.get_or_insert_with(|| event.listen());
            if Pin::new(listener).poll(cx).is_pending() {
                return;
            }
            // A listener serves for one notification, and this one has had it.
            *ticket = None;
        }
    }

    pub(super) fn remove(&self, ticket: Ticket) {
        // Dropping the listener would pass its notification on, and wake another observer in vain.
        ticket.discard();
    }

    /// Wakes those who wait for any phase, as `change` has ended one.
    pub(crate) fn wake_phase(&self, _: u64, change: Change) {
        if change.before.is_watched() {
            notify_all(&self.phases);
        }
    }

    /// Nobody observes arrivals without `std`.
    #[inline]
    pub(crate) fn wake_arrivals(&self, _: State) {}

    pub(crate) fn wake_all(&self) {
        notify_all(&self.phases);
        notify_all(&self.close);
    }

    fn event(&self, topic: Topic) -> &Event {
        if let Topic::Phase(_) = topic { &self.phases } else { &self.close }
    }
}
