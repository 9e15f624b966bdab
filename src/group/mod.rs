//! An engine and a roster of seats: what `Phaser` and `Collective` are both built on.
//!
//! # The rule
//!
//! **No phase is sealed without every seat.** The word counts one participant for each entry of the
//! roster, held or vacant, and both change only under the roster's lock. One handle at a time can
//! arrive for a seat, once in a phase; any earlier handle is fenced. It follows that:
//!
//! - a seat that is not counted is in the open phase, which cannot move on without that seat;
//! - a phase's end concerns everyone in the roster, so the sealer wakes them all;
//! - a collective has values for at most two rounds: the open one, and the one before.
//!
//! # Lock order
//!
//! A thread that holds one of these locks takes only those below it.
//!
//! | Lock | Code of the user's that runs under the lock |
//! | --- | --- |
//! | the action's, which is never contended | the action |
//! | a round's outbox, in a collective | the result's `clone` |
//! | the rounds', in a collective | none |
//! | the roster's | none |
//!
//! The observers' lock and the timer's locks are never held together with the last two.

#[cfg(test)]
mod cost;
mod departure;
mod mark;
mod membership;
mod recovery;
mod roll_call;
mod roster;
mod run;
mod watch;

use std::sync::Arc;
use std::vec::Vec;

use futures_core::FusedStream;

pub use self::departure::DropPolicy;
pub(crate) use self::membership::Membership;
pub use self::recovery::SeatError;
pub use self::roll_call::{Attendance, RollCall, Seat};
use self::roster::Roster;
pub(crate) use self::run::{Handle, run};
use crate::engine::{Engine, Phases, WakeWaiters};
use crate::error::{Closed, CountError};
use crate::id::ParticipantId;
use crate::state::{Change, State};
use crate::status::Status;
use crate::sys::{DropUnlocked, Mutex};
use crate::trace::Tracer;
use crate::wait::Adaptive;

/// A shared reference to the participants and their phases.
#[derive(Clone)]
pub(crate) struct Group(Arc<Shared>);

/// Who runs the step between a phase's seal and its end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Runner {
    /// The group is a phaser, which has no steps.
    Nobody,
    /// The member that leads the phase.
    Leader,
    Coordinator,
}

struct Shared {
    /// In an `Arc` of its own, so that a `phases` stream can hold the engine without keeping the
    /// group alive.
    engine: Arc<Engine>,
    roster: Mutex<Roster>,
    adaptive: Adaptive,
    runner: Runner,
}

impl Drop for Shared {
    /// Nobody can join any more, so the `phases` streams that share the engine have to end.
    fn drop(&mut self) {
        if Arc::strong_count(&self.engine) > 1 {
            self.engine.close_quietly();
        }
    }
}

impl Group {
    pub(crate) fn new(engine: Engine, runner: Runner) -> Self {
        let (engine, roster) = (Arc::new(engine), Mutex::new(Roster::default()));
        Self(Arc::new(Shared { engine, roster, adaptive: Adaptive::new(), runner }))
    }

    pub(crate) fn join(&self) -> Result<Membership, CountError> {
        self.admit(1, |roster, phase| Membership::new(self, roster.add(phase), phase))
    }

    /// Adds `count` seats. `handle` wraps each new membership, and runs under the roster's lock.
    pub(crate) fn join_many<H>(
        &self,
        count: usize,
        handle: impl Fn(Membership) -> H,
    ) -> Result<Vec<H>, CountError> {
        self.admit(count, |roster, phase| {
            (0..count).map(|_| handle(Membership::new(self, roster.add(phase), phase))).collect()
        })
    }

    /// Adds `count` participants to the open phase, and has `add_entries` put as many in the roster.
    fn admit<T>(
        &self,
        count: usize,
        add_entries: impl FnOnce(&mut Roster, u64) -> T,
    ) -> Result<T, CountError> {
        let (state, added, watchers) = self.roster().with(|roster| {
            let state = self.engine().add(count)?;
            let added = add_entries(roster, state.phase());
            Ok::<_, CountError>((state, added, self.due_watchers(roster)))
        })?;
        self.tracer().added(count, state);
        watchers.wake();
        Ok(added)
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        self.engine().status()
    }

    pub(crate) fn close(&self, cause: Closed) {
        self.close_for(|_| cause);
    }

    /// Closes with a cause that depends on the word. No seat comes or goes between the two.
    pub(crate) fn close_for(&self, cause: impl FnOnce(State) -> Closed) {
        let mut deferred = self.engine().defer();
        // Under the lock, so that the close comes wholly before or wholly after any eviction.
        self.roster().with(|_| deferred.close(cause(self.engine().load())));
        deferred.carry_out(&self.waker_except(None));
    }

    /// Wakes those who waited for the step that `change` ended, except for its `runner`.
    #[inline]
    pub(crate) fn announce_step_end(&self, change: Change, runner: Option<ParticipantId>) {
        self.engine().announce_step_end(change, &self.waker_except(runner));
    }

    pub(crate) fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        Phases::new(self.0.engine.clone())
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        &self.0.engine
    }

    #[inline]
    pub(crate) fn runner(&self) -> Runner {
        self.0.runner
    }

    #[inline]
    fn tracer(&self) -> &Tracer {
        &self.engine().tracer
    }

    #[inline]
    fn roster(&self) -> &Mutex<Roster> {
        &self.0.roster
    }

    #[inline]
    fn adaptive(&self) -> &Adaptive {
        &self.0.adaptive
    }

    /// Changes the roster in a way that may add, replace or remove a handle's waker. The roster's
    /// cached list of wakers is then out of date, so this drops the list.
    #[inline(always)]
    fn edit<T>(&self, edit: impl FnOnce(&mut Roster) -> T) -> T {
        let (edited, _outdated) = self.roster().with(|roster| {
            let edited = edit(roster);
            (edited, DropUnlocked(roster.waker_list.take()))
        });
        edited
    }

    #[inline]
    fn waker_except(&self, caller: Option<ParticipantId>) -> RosterWaker<'_> {
        RosterWaker { group: self, caller }
    }
}

/// Wakes every participant but the caller, and the watchers that are due, under no lock.
struct RosterWaker<'a> {
    group: &'a Group,
    caller: Option<ParticipantId>,
}

impl WakeWaiters for RosterWaker<'_> {
    fn wake_phase(&self, _: u64) {
        self.wake_all();
    }

    fn wake_all(&self) {
        let Self { group, caller } = *self;
        let (participants, watchers) =
            group.roster().with(|roster| (roster.whom_to_wake(caller), group.due_watchers(roster)));
        participants.wake();
        watchers.wake();
    }

    /// A departure has sealed the round, so the round has no leader yet. Any member may be dropped
    /// before its next poll, so all are woken. A coordinator is a watcher, and the departure wakes it.
    fn wake_for_step(&self) {
        if self.group.runner() == Runner::Leader {
            self.wake_all();
        }
    }
}
