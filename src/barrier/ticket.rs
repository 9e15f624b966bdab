//! One anonymous wait on a `Barrier`.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use event_listener::listener;
use pin_project_lite::pin_project;

use super::gates::Gates;
use crate::engine::{Engine, Outcome};
use crate::state::Arrival;
use crate::status::Status;
use crate::wait::Waiter;

#[inline]
pub(super) fn new<'a>(engine: &'a Engine, gates: &'a Gates) -> impl Waiter {
    Ticket { engine, gates, place: Place::Outside, park, parked: None }
}

#[derive(Clone, Copy)]
enum Place {
    /// Not counted.
    Outside,
    /// Not counted, because the action of this phase was running.
    Behind(u64),
    /// Counted in this phase.
    Arrived(u64),
}

pin_project! {
    /// A listener on the stack can only live in an `async fn`, whose future has no name. `P` is
    /// always `park`, and is here to give that future the name `F`.
    struct Ticket<'a, P, F> {
        engine: &'a Engine,
        gates: &'a Gates,
        place: Place,
        park: P,
        #[pin]
        parked: Option<F>,
    }

    impl<P, F> PinnedDrop for Ticket<'_, P, F> {
        fn drop(this: Pin<&mut Self>) {
            if let Place::Arrived(phase) = this.place {
                this.engine.withdraw(phase);
            }
        }
    }
}

/// Resolves when a waiter at `place` should look at the word again. That can be early, since a
/// dropped listener passes its notification on.
async fn park(engine: &Engine, gates: &Gates, place: Place) {
    let (Place::Behind(phase) | Place::Arrived(phase)) = place else {
        unreachable!("a wait that has not passed has a place")
    };
    listener!(gates.of(phase, engine.load().arrived()) => listener);

    // The phase may have ended before we were listening.
    let state = engine.load();
    let turned_away = matches!(place, Place::Behind(_)) && state.is_closed();
    if state.fate(phase).is_none() && !turned_away {
        listener.await;
    }
}

impl<'a, P, F> Future for Ticket<'a, P, F>
where
    P: Fn(&'a Engine, &'a Gates, Place) -> F,
    F: Future<Output = ()>,
{
    type Output = Outcome;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        loop {
            // Asking the word before the listener saves a woken waiter one lock.
            if let Some(outcome) = self.as_mut().try_pass() {
                return Poll::Ready(outcome);
            }
            let mut this = self.as_mut().project();
            if this.parked.is_none() {
                this.parked.set(Some((this.park)(this.engine, this.gates, *this.place)));
            }
            if let Some(parked) = this.parked.as_mut().as_pin_mut() {
                ready!(parked.poll(cx));
            }
            this.parked.set(None);
        }
    }
}

impl<'a, P, F> Waiter for Ticket<'a, P, F>
where
    P: Fn(&'a Engine, &'a Gates, Place) -> F,
    F: Future<Output = ()>,
{
    fn engine(&self) -> &Engine {
        self.engine
    }

    fn arrived_in(&self) -> Option<u64> {
        match self.place {
            Place::Arrived(phase) => Some(phase),
            Place::Outside | Place::Behind(_) => None,
        }
    }

    #[inline]
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome> {
        let mut this = self.project();
        if let Place::Arrived(phase) = *this.place {
            let outcome = this.engine.collect(phase, false)?;
            *this.place = Place::Outside;
            return Some(outcome);
        }
        match this.engine.arrive(Arrival::Anonymous, *this.gates) {
            Ok(change) if change.sealed() => this.engine.collect(change.before.phase(), true),
            Ok(change) => {
                *this.place = Place::Arrived(change.before.phase());
                // It may have been listening for the phase before.
                this.parked.set(None);
                None
            }
            Err(state) if state.is_closed() => Some(Err(this.engine.cause())),
            Err(state) => {
                *this.place = Place::Behind(state.completed());
                None
            }
        }
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let status = self.engine.give_up(self.arrived_in())?;
        *self.project().place = Place::Outside;
        Some(status)
    }
}
