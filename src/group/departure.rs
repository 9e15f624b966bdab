//! The ways in which a participant goes.

use std::{format, thread};

use super::{DropPolicy, Membership};
use crate::engine::Topic;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::state::State;
use crate::sys::discard;

enum Exit {
    Leave,
    /// Leave, and have the open phase count as attended.
    Attend,
    Close(Closed),
    Vacate(Closed),
}

impl Membership {
    pub(crate) fn leave(&mut self) {
        let _ = self.depart(Exit::Leave);
    }

    pub(crate) fn arrive_and_leave(&mut self) -> Result<u64, Closed> {
        let before = self.depart(Exit::Attend)?;
        if before.is_closed() { Err(self.group.engine().cause()) } else { Ok(before.phase()) }
    }

    pub(crate) fn finish<V>(&mut self, result: Result<V, BoxError>) -> Result<V, Closed> {
        let cause = match result {
            Ok(value) => return self.depart(Exit::Leave).map(|_| value),
            Err(error) => self.blame(|name| Cause::failed(format!("participant {name}"), error)),
        };
        if self.profile.drop_policy == DropPolicy::Vacate {
            let cause = cause.for_one();
            self.depart(Exit::Vacate(cause.clone()))?;
            Err(cause)
        } else {
            self.depart(Exit::Close(cause.for_all()))?;
            Err(self.group.engine().cause())
        }
    }

    /// Gives the seat up, and returns the state from just before. Fails if the seat is lost already.
    fn depart(&mut self, exit: Exit) -> Result<State, Closed> {
        self.gone = true;
        self.close_span();
        let (engine, arrived_in) = (self.group.engine(), self.arrived_in());
        let mut deferred = engine.defer();
        let went = self.group.edit(|roster| {
            roster.held_by(self.id, &self.mark)?;
            let before = match &exit {
                Exit::Vacate(cause) => {
                    arrived_in.map(|phase| engine.withdraw(phase));
                    return Some((engine.load(), roster.vacate(self.id, cause.clone())));
                }
                Exit::Close(cause) => {
                    // First, or the departure could release the others as if all were well.
                    deferred.close(cause.clone());
                    deferred.depart(|state| state.depart(arrived_in))
                }
                Exit::Leave => deferred.depart(|state| state.depart(arrived_in)),
                Exit::Attend => deferred.depart(|state| state.attend().depart(arrived_in)),
            };
            Some((before, roster.remove(self.id)?.waker))
        });
        match (&exit, &went) {
            (Exit::Vacate(cause), Some((before, _))) => {
                engine.tracer.vacated(before.phase(), self.shown_name(), cause);
                engine.announce(Topic::Vacancy);
            }
            (_, Some((before, _))) => engine.tracer.left(before.phase(), self.shown_name()),
            (_, None) => {}
        }
        deferred.carry_out(&self.others());
        discard(exit);
        match went {
            Some((before, _waker)) => Ok(before),
            None => Err(self.check_seat().expect_err("only a fence takes a seat from its holder")),
        }
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        if self.gone {
            return;
        }
        let panicking = thread::panicking();
        let (kind, what) = match panicking {
            true => (CloseKind::Panicked, "panicked"),
            false => (CloseKind::Abandoned, "was dropped without leaving"),
        };
        let cause = || self.blame(|name| Cause::new(kind, format!("participant {name} {what}")));
        let exit = match self.profile.drop_policy {
            DropPolicy::CloseOnPanic if !panicking => Exit::Leave,
            DropPolicy::Leave => Exit::Leave,
            DropPolicy::CloseOnPanic | DropPolicy::Close => Exit::Close(cause().for_all()),
            DropPolicy::Vacate => Exit::Vacate(cause().for_one()),
        };
        let _ = self.depart(exit);
    }
}
