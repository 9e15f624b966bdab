//! Closing and departing in two parts: the swap, which can be made under a lock, and what follows
//! from it, which runs the user's code and so cannot.

use super::{Engine, Topic, WakeWaiters};
use crate::error::Closed;
use crate::state::{Change, State};
use crate::sys::discard;

/// Swaps whose consequences are still to be carried out.
#[must_use = "nobody is woken until `carry_out` is called"]
pub(crate) struct Deferred<'a> {
    engine: &'a Engine,
    closed: bool,
    /// A cause that came second.
    superseded: Option<Closed>,
    departure: Option<Change>,
}

impl Engine {
    pub(crate) fn defer(&self) -> Deferred<'_> {
        Deferred { engine: self, closed: false, superseded: None, departure: None }
    }

    pub(crate) fn close(&self, cause: Closed, waiters: &impl WakeWaiters) {
        let mut deferred = self.defer();
        deferred.close(cause);
        deferred.carry_out(waiters);
    }

    /// Closes a barrier that only observers can still reach, so that their streams end.
    pub(crate) fn retire(&self) {
        if self.update(State::close).is_ok() {
            self.observers.wake_all();
        }
    }
}

impl Deferred<'_> {
    pub(crate) fn close(&mut self, cause: Closed) {
        self.superseded = self.engine.set_cause(cause);
        self.closed = self.engine.update(State::close).is_ok();
    }

    /// Removes owned participants, which is never refused, and returns the state from just before.
    pub(crate) fn depart(&mut self, transition: impl Fn(State) -> State) -> State {
        self.departure.insert(self.engine.apply(transition)).before
    }

    pub(crate) fn carry_out(self, waiters: &impl WakeWaiters) {
        let Self { engine, closed, superseded, departure } = self;
        if closed {
            engine.announce_close(waiters);
        }
        if let Some(change) = departure {
            engine.complete_if_sealed(change, waiters);
            if change.after.participants() == 0 {
                engine.announce(Topic::Empty);
                engine.announce(Topic::Vacancy);
            }
        }
        discard(superseded);
    }
}
