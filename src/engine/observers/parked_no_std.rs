//! Where observers park without `std`, which leaves this crate no lock of its own: on two events.

use core::pin::Pin;
use core::task::Context;

use event_listener::{Event, EventListener, Listener};

use super::Topic;
use crate::engine::wake::notify_all;
use crate::state::Change;

pub(super) type Ticket = EventListener;

pub(crate) struct Observers {
    phases: Event,
    others: Event,
}

impl Observers {
    pub(crate) const fn new() -> Self {
        Self { phases: Event::new(), others: Event::new() }
    }

    pub(super) fn park(&self, ticket: &mut Option<Ticket>, topic: Topic, cx: &mut Context<'_>) {
        let event = self.event(topic);
        loop {
            let listener = ticket.get_or_insert_with(|| event.listen());
            if Pin::new(listener).poll(cx).is_pending() {
                return;
            }
            // A listener serves for one notification.
            *ticket = None;
        }
    }

    pub(super) fn remove(&self, ticket: Ticket) {
        // Dropping it would pass its notification on to another observer.
        ticket.discard();
    }

    /// Wakes those who wait for any phase, as `change` has ended one.
    pub(crate) fn wake_phase(&self, phase: u64, change: Change) {
        if change.before.is_watched() {
            self.wake_topic(Topic::Phase(phase));
        }
    }

    pub(crate) fn wake_topic(&self, topic: Topic) {
        notify_all(self.event(topic));
    }

    pub(crate) fn wake_all(&self) {
        notify_all(&self.phases);
        notify_all(&self.others);
    }

    fn event(&self, topic: Topic) -> &Event {
        if let Topic::Phase(_) = topic { &self.phases } else { &self.others }
    }
}
