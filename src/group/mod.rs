//! An engine and a roster: what `Phaser` and `Collective` are both built on.
//!
//! # The rule
//!
//! **No phase is sealed without every seat.** The word counts one participant for each entry of the
//! roster, held or vacant, and both change only under the roster's lock. One handle at a time can
//! arrive for a seat, once in a phase; any earlier handle is fenced. It follows that:
//!
//! - a seat that is not counted is in the open phase, which cannot move on without it;
//! - a phase's end concerns everyone in the roster, so the sealer wakes them all;
//! - a collective has values for at most two rounds: the open one, and the one before.
//!
//! # Lock order
//!
//! A thread that holds one of these locks takes only those below it.
//!
//! | Lock | Code of the user's that runs under it |
//! | --- | --- |
//! | the action's, which is never contended | the action |
//! | a round's outbox, in a collective | the result's `clone` |
//! | the rounds', in a collective | none |
//! | the roster's | none |
//!
//! The observers' lock and the timer's are never held together with the last two. Of the timer's, a
//! queue's comes before the schedule's.

#[cfg(test)]
pub(crate) mod cost;
mod departure;
mod mark;
mod membership;
mod recovery;
mod roll_call;
mod roster;
mod run;

use std::sync::Arc;
use std::vec::Vec;

use futures_core::FusedStream;

pub use self::departure::DropPolicy;
pub(crate) use self::membership::Membership;
pub use self::recovery::SeatError;
pub(crate) use self::roll_call::Unfinished;
pub use self::roll_call::{Attendance, RollCall, Seat};
use self::roster::Roster;
pub(crate) use self::run::{Handle, run};
use crate::engine::{Engine, Phases, Topic, WakeWaiters};
use crate::error::{CloseKind, Closed, CountError};
use crate::id::ParticipantId;
use crate::state::State;
use crate::status::Status;
use crate::sys::{DropUnlocked, Mutex};
use crate::trace::Tracer;
use crate::wait::Rest;

/// A shared reference to the participants and their phases.
#[derive(Clone)]
pub(crate) struct Group(Arc<Shared>);

struct Shared {
    /// In an `Arc` of its own, so that a `phases` stream does not keep the group open.
    engine: Arc<Engine>,
    roster: Mutex<Roster>,
    rest: Rest,
}

impl Drop for Shared {
    /// Nobody can join any more, so any streams that share the engine have to end.
    fn drop(&mut self) {
        if Arc::strong_count(&self.engine) > 1 {
            self.engine.retire();
        }
    }
}

impl Group {
    pub(crate) fn new(engine: Engine) -> Self {
        let (engine, roster) = (Arc::new(engine), Mutex::new(Roster::default()));
        Self(Arc::new(Shared { engine, roster, rest: Rest::new() }))
    }

    pub(crate) fn join(&self) -> Result<Membership, CountError> {
        self.admit(1, |roster, phase| Membership::new(self, roster.add(phase), phase))
    }

    /// Makes a `handle` of each new membership. That runs under the roster's lock.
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
        let (state, added) = self.roster().with(|roster| {
            let state = self.engine().add(count)?;
            Ok::<_, CountError>((state, add_entries(roster, state.phase())))
        })?;
        self.tracer().added(count, state);
        Ok(added)
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        self.engine().status()
    }

    #[inline]
    pub(crate) fn check_open(&self) -> Result<(), Closed> {
        self.engine().load_open().map(drop)
    }

    pub(crate) fn close(&self, cause: Closed) {
        self.close_for(|_| cause);
    }

    /// Closes with a cause that depends on the word, in which no seat comes or goes meanwhile.
    pub(crate) fn close_for(&self, cause: impl FnOnce(State) -> Closed) {
        let mut deferred = self.engine().defer();
        // Under the lock, so that it comes wholly before or after an eviction.
        self.roster().with(|_| deferred.close(cause(self.engine().load())));
        deferred.carry_out(&self.waker_except(None));
    }

    pub(crate) async fn closed(&self) -> Closed {
        self.engine().closed().await
    }

    pub(crate) async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.engine().wait_for_phase(phase).await
    }

    /// Resolves with the first answer of `check`, which may change only when `round` is announced.
    pub(crate) async fn observe_round<T>(&self, round: u64, check: impl Fn() -> Option<T>) -> T {
        self.engine().observe(Topic::Round(round), check).await
    }

    /// Tells the observers that a collective's `round` is over.
    #[inline]
    pub(crate) fn announce_round(&self, round: u64) {
        self.tracer().completed(round);
        self.engine().announce(Topic::Round(round));
    }

    /// Resolves with the first answer of `check`, which may change only when a round is sealed for
    /// the coordinator, the last seat goes, or the group is closed.
    pub(crate) async fn observe_seal<T>(&self, check: impl Fn() -> Option<T>) -> T {
        self.engine().observe(Topic::Seal, check).await
    }

    /// Wakes those who waited for the coordinator to publish `round`.
    pub(crate) fn announce_published(&self, round: u64) {
        self.waker_except(None).wake_all();
        self.announce_round(round);
        let has_news = |roster: &mut Roster| roster.is_empty() || roster.first_vacancy().is_some();
        if self.roster().with(has_news) {
            self.engine().announce(Topic::Vacancy);
            self.engine().announce(Topic::Drained);
        }
    }

    pub(crate) async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.engine().wait_until_empty().await
    }

    /// A member lets go of its round before it goes, so with no members there is no step to wait for.
    /// A coordinator's round counts as a running action.
    pub(crate) async fn drained(&self) -> Result<(), Closed> {
        let check = |roster: &mut Roster| {
            let word = self.engine().load();
            let all_gone = roster.is_empty() || (word.is_closed() && roster.holders() == 0);
            let vacancy = || roster.first_vacancy().and_then(|entry| entry.vacancy.clone());
            (all_gone && !word.is_running()).then(|| (word, vacancy()))
        };
        let (word, vacancy) =
            self.engine().observe(Topic::Drained, || self.roster().with(check)).await;
        match word.is_closed().then(|| self.engine().cause()) {
            Some(cause) if cause.kind() != CloseKind::Requested => Err(cause),
            _ => vacancy.map_or(Ok(()), Err),
        }
    }

    pub(crate) fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        Phases::new(self.0.engine.clone())
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        &self.0.engine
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
    fn rest(&self) -> &Rest {
        &self.0.rest
    }

    /// Changes the roster in a way that may add, replace or remove a waker, which outdates its list of them.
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
        RosterWaker { roster: self.roster(), caller }
    }
}

/// Wakes every participant but the caller, under no lock.
struct RosterWaker<'a> {
    roster: &'a Mutex<Roster>,
    caller: Option<ParticipantId>,
}

impl WakeWaiters for RosterWaker<'_> {
    fn wake_phase(&self, _: u64) {
        self.wake_all();
    }

    fn wake_all(&self) {
        self.roster.with(|roster| roster.whom_to_wake(self.caller)).wake();
    }
}
