//! The ways in which a participant goes.

use std::{format, thread};

use super::Membership;
use super::membership::HandleState;
use crate::engine::Topic;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::state::State;
use crate::sys::{DropUnlocked, discard};

/// What dropping a [`Participant`](crate::Participant) or a [`Member`](crate::Member) does, and what a
/// failure in [`run`](crate::Participant::run) does.
///
/// | Policy | A plain drop | A drop in a panic, or a failure in `run` |
/// | --- | --- | --- |
/// | `Leave` | leaves | leaves |
/// | `CloseOnPanic` | leaves | closes |
/// | `Close` | closes | closes |
/// | `Vacate` | vacates | vacates |
///
/// With `panic = "abort"` nothing is dropped, and nobody is told.
///
/// # Panics that a drop misjudges
///
/// Outside `run`, a drop counts as a panic if its thread is unwinding. That can be wrong either way:
///
/// - **A panic can pass for a normal exit.** smol and async-std catch a task's panic, and drop its
///   future afterwards. So if a combinator or a hand-written future holds the handle, as in
///   `smol::spawn(zip(worker(me), helper()))`, and `helper` panics, the others get `Ok`. Use `run`,
///   or put an `async` block round the whole, or choose [`Close`](Self::Close).
/// - A handle that is dropped by another's panic, as in a `join!` of the two, is reported as having
///   panicked itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DropPolicy {
    /// Leaves, and the others go on.
    Leave,
    /// Closes if the thread is panicking, and otherwise leaves. A `Participant`'s default.
    ///
    /// Outside [`run`](crate::Participant::run), it does not notice an early return through `?`, an
    /// aborted task, or a [panic that was caught](Self#panics-that-a-drop-misjudges) before the drop.
    /// They all look like a task that has finished, and the others go on. So if two workers time out
    /// and return, the third, which kept them waiting, passes alone with `Ok`.
    CloseOnPanic,
    /// Always closes, so that a quiet exit takes a `leave`, or an `Ok` in `run` or `finish`. A
    /// `Member`'s default.
    Close,
    /// Leaves the seat counted but empty, for a supervisor to
    /// [`replace`](crate::Phaser::replace) or [`evict`](crate::Phaser::evict). Any arrival in the
    /// open phase is withdrawn.
    ///
    /// No phase passes until then, so without a supervisor the others wait for ever. It learns of
    /// the seat from [`wait_for_vacancy`](crate::Phaser::wait_for_vacancy). Set this before you spawn
    /// the worker: a replacement gets the policies that the seat had when it was taken over.
    Vacate,
}

enum Exit {
    Leave,
    /// Leave, and have the open phase count as attended.
    Attend,
    Close(Closed),
    Vacate(Closed),
}

/// What a participant that has failed can report.
pub(super) enum Failure {
    Own(Closed),
    /// Its seat had been taken already, so its failure changed nothing.
    Fenced(Closed),
}

impl Membership {
    pub(crate) fn leave(&mut self) {
        let _ = self.depart(Exit::Leave);
    }

    pub(crate) fn arrive_and_leave(&mut self) -> Result<u64, Closed> {
        let before = self.depart(Exit::Attend)?;
        if before.is_closed() { Err(self.engine().cause()) } else { Ok(before.phase()) }
    }

    pub(crate) fn finish<V>(&mut self, result: Result<V, BoxError>) -> Result<V, Closed> {
        let cause = match result {
            Ok(value) => return self.depart(Exit::Leave).map(|_| value),
            Err(error) => self.blame(|name| Cause::failed(format!("participant {name}"), error)),
        };
        if self.drop_policy() == DropPolicy::Vacate {
            let cause = cause.for_one();
            self.depart(Exit::Vacate(cause.clone()))?;
            Err(cause)
        } else {
            self.depart(Exit::Close(cause.for_all()))?;
            Err(self.engine().cause())
        }
    }

    /// Departs as its policy says that a failure does.
    pub(super) fn fail(&mut self, cause: Cause) -> Failure {
        let policy = self.drop_policy();
        let closes = matches!(policy, DropPolicy::CloseOnPanic | DropPolicy::Close);
        let own = if closes { cause.for_all() } else { cause.for_one() };
        let exit = match policy {
            DropPolicy::Leave => Exit::Leave,
            DropPolicy::Vacate => Exit::Vacate(own.clone()),
            DropPolicy::CloseOnPanic | DropPolicy::Close => Exit::Close(own.clone()),
        };
        match self.depart(exit) {
            Ok(_) => Failure::Own(own),
            Err(fenced) => Failure::Fenced(fenced),
        }
    }

    /// Departs as its policy says that a drop does, unless it has gone already.
    pub(crate) fn depart_as_dropped(&mut self) {
        if self.state == HandleState::Gone {
            return;
        }
        let (kind, what) = match (self.drop_policy(), thread::panicking()) {
            (DropPolicy::Leave, _) | (DropPolicy::CloseOnPanic, false) => return self.leave(),
            (_, true) => (CloseKind::Panicked, "panicked"),
            (_, false) => (CloseKind::Abandoned, "was dropped without leaving"),
        };
        self.fail(self.blame(|name| Cause::new(kind, format!("participant {name} {what}"))));
    }

    /// Gives the seat up, and returns the state from just before. Fails if the seat is lost already.
    fn depart(&mut self, exit: Exit) -> Result<State, Closed> {
        let arrived_in = self.arrived_in();
        self.state = HandleState::Gone;
        self.close_span();
        let engine = self.engine();
        let (mut deferred, mut was_last_holder) = (engine.defer(), false);
        let went = self.group.edit(|roster| {
            roster.held_by(self.id, &self.mark)?;
            was_last_holder = roster.holders() == 1;
            let before = match &exit {
                Exit::Vacate(cause) => {
                    if let Some(phase) = arrived_in {
                        engine.withdraw(phase);
                    }
                    let waker = roster.vacate(self.id, cause.clone());
                    return Some((engine.load(), DropUnlocked(waker)));
                }
                Exit::Close(cause) => {
                    // First, or the departure could release the others as if all were well.
                    deferred.close(cause.clone());
                    deferred.depart(|state| state.depart(arrived_in))
                }
                Exit::Leave => deferred.depart(|state| state.depart(arrived_in)),
                Exit::Attend => deferred.depart(|state| state.attend().depart(arrived_in)),
            };
            Some((before, DropUnlocked(roster.remove(self.id)?.waker)))
        });
        let Some((before, _waker)) = went else {
            discard(exit);
            return Err(self.check_seat().expect_err("only a fence takes a seat from its holder"));
        };
        if let Exit::Vacate(cause) = &exit {
            engine.tracer.vacated(before.phase(), self.shown_name(), cause);
            engine.announce(Topic::Vacancy);
        } else {
            engine.tracer.left(before.phase(), self.shown_name());
        }
        deferred.carry_out(&self.others());
        if was_last_holder {
            // Seats may remain, but once closed nobody waits for those that are vacant.
            engine.announce(Topic::Drained);
        }
        discard(exit);
        Ok(before)
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        self.depart_as_dropped();
    }
}
