//! An engine and a roster: what `Phaser` and `Collective` are both built on.
//!
//! # The rule
//!
//! **No phase is sealed without every participant.** The word counts one participant for each
//! entry of the roster, and a [`Membership`] arrives at most once in a phase. It follows that:
//!
//! - a participant that has not arrived is in the open phase, which cannot move on without it;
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
//! | a round's result, in a collective | the result's `clone` |
//! | a round's progress, in a collective | none |
//! | the roster's | none |
//!
//! The observers' lock and the timer's are never held together with the last two.

mod drop_policy;
mod mark;
mod membership;
mod roll_call;
mod roster;
mod wait;

use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use futures_core::FusedStream;

pub use self::drop_policy::DropPolicy;
pub(crate) use self::membership::Membership;
pub use self::roll_call::RollCall;
pub(crate) use self::roster::Id;
use self::roster::Roster;
pub(crate) use self::wait::MembershipWait;
use crate::engine::{Action, ActionContext, Engine, Phases};
use crate::error::{BoxError, Closed, CountError};
use crate::status::Status;

/// A shared handle on the participants and their phases.
#[derive(Clone)]
pub(crate) struct Group(Arc<Shared>);

struct Shared {
    /// In an `Arc` of its own, so that a `phases` stream does not keep the group open.
    engine: Arc<Engine>,
    roster: Roster,
}

impl Drop for Shared {
    /// Nobody can join any more, so the streams have to end.
    fn drop(&mut self) {
        self.engine.close(Closed::REQUESTED, &self.roster.except(None));
    }
}

impl Group {
    pub(crate) fn new() -> Self {
        Self::around(Engine::new(0))
    }

    pub(crate) fn with_action(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self::around(Engine::with_action(0, Action::new(action)))
    }

    fn around(engine: Engine) -> Self {
        Self(Arc::new(Shared { engine: Arc::new(engine), roster: Roster::new() }))
    }

    /// Adds `count` participants to the open phase, and makes a `handle` of each.
    pub(crate) fn join<H>(
        &self,
        count: usize,
        policy: DropPolicy,
        handle: impl FnMut(Membership) -> H,
    ) -> Result<Vec<H>, CountError> {
        let phase = self.engine().add(count)?;
        let entries = self.roster().enrol(count).into_iter();
        let join = |entry| Membership::new(self.clone(), entry, phase, policy);
        Ok(entries.map(join).map(handle).collect())
    }

    pub(crate) fn roll_call(&self) -> RollCall {
        self.roster().roll_call(self.engine())
    }

    pub(crate) fn name_of(&self, id: Id) -> Option<String> {
        self.roster().label(id)
    }

    pub(crate) fn status(&self) -> Status {
        self.engine().status()
    }

    pub(crate) fn check_open(&self) -> Result<(), Closed> {
        self.engine().check_open()
    }

    /// Closes, and returns the first cause, which need not be `cause`.
    pub(crate) fn close(&self, cause: Closed) -> Closed {
        self.close_except(None, cause)
    }

    fn close_except(&self, caller: Option<Id>, cause: Closed) -> Closed {
        self.engine().close(cause, &self.roster().except(caller));
        self.engine().cause()
    }

    pub(crate) async fn closed(&self) -> Closed {
        self.engine().closed().await
    }

    pub(crate) async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.engine().wait_for_phase(phase).await
    }

    pub(crate) async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.engine().wait_until_empty().await
    }

    pub(crate) fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        Phases::new(self.0.engine.clone())
    }

    #[inline]
    fn engine(&self) -> &Engine {
        &self.0.engine
    }

    #[inline]
    fn roster(&self) -> &Roster {
        &self.0.roster
    }
}
