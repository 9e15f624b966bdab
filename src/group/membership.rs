//! One participant's dealings with the word and the roster. `Participant` and `Member` are both
//! public faces of this.

use std::fmt;
use std::string::String;
use std::task::{Context, Poll, Waker};
use std::thread;

use super::roster::{Id, RosterHandle, RosterWaker};
use super::{DropPolicy, Group};
use crate::engine::{Engine, Outcome, WakeWaiters};
use crate::error::{CloseKind, Closed};
use crate::state::Arrival;
use crate::status::Status;

pub(crate) struct Membership {
    group: Group,
    entry: RosterHandle,
    /// The phase whose outcome it collects next. Until it has arrived there, that is the open
    /// phase, which cannot be sealed without it.
    phase: u64,
    arrived: bool,
    pub(crate) policy: DropPolicy,
}

impl Membership {
    pub(super) fn new(group: Group, entry: RosterHandle, phase: u64, policy: DropPolicy) -> Self {
        Self { group, entry, phase, arrived: false, policy }
    }

    pub(crate) fn group(&self) -> &Group {
        &self.group
    }

    #[inline]
    pub(super) fn engine(&self) -> &Engine {
        self.group.engine()
    }

    pub(crate) fn id(&self) -> Id {
        self.entry.id
    }

    pub(crate) fn phase(&self) -> u64 {
        self.phase
    }

    #[inline]
    pub(super) fn arrived_in(&self) -> Option<u64> {
        self.arrived.then_some(self.phase)
    }

    pub(crate) fn name(&self) -> String {
        self.group.name_of(self.entry.id).expect("it is in the roster until it is dropped")
    }

    pub(crate) fn set_name(&mut self, name: String) {
        self.group.roster().set_name(&self.entry, name);
    }

    /// Arrives without waiting, unless it has already.
    pub(crate) fn arrive(&mut self) -> Result<u64, Closed> {
        if !self.arrived {
            self.record_arrival(Arrival::Detached)?;
            return Ok(self.phase);
        }
        match self.engine().load() {
            state if state.is_closed() && state.phase() == self.phase => Err(self.engine().cause()),
            _ => Ok(self.phase),
        }
    }

    /// Arrives if it has not yet, and collects the outcome if there is one.
    #[inline]
    pub(super) fn try_pass(&mut self) -> Option<Outcome> {
        if self.arrived {
            return self.take_outcome(false);
        }
        match self.record_arrival(Arrival::Waiting) {
            Ok(true) => self.take_outcome(true),
            Ok(false) => None,
            Err(closed) => Some(Err(closed)),
        }
    }

    #[inline]
    pub(crate) fn poll_pass(&mut self, cx: &mut Context<'_>) -> Poll<Outcome> {
        if let Some(outcome) = self.try_pass() {
            return Poll::Ready(outcome);
        }
        if self.entry.will_wake(cx.waker()) { Poll::Pending } else { self.repoll(cx.waker()) }
    }

    #[cold]
    fn repoll(&mut self, waker: &Waker) -> Poll<Outcome> {
        self.set_waker(waker);
        self.take_outcome(false).map_or(Poll::Pending, Poll::Ready)
    }

    /// Takes back its arrival, unless the phase is sealed: then the next wait collects it.
    pub(super) fn withdraw(&mut self) {
        if self.arrived && self.engine().withdraw(self.phase) {
            self.note_withdrawal();
        }
    }

    /// See [`Engine::give_up`].
    pub(super) fn give_up(&mut self) -> Option<Status> {
        self.engine().give_up(self.arrived_in()).inspect(|_| self.note_withdrawal())
    }

    /// Withdraws its arrival, if any, or forgoes the outcome if it is too late for that.
    pub(crate) fn withdraw_or_forgo(&mut self) {
        if self.arrived && self.give_up().is_none() && self.phase < self.engine().load().phase() {
            self.move_on();
        }
    }

    /// Makes sure that `waker` is the one woken.
    #[inline]
    pub(crate) fn set_waker(&mut self, waker: &Waker) {
        if !self.entry.will_wake(waker) {
            self.group.roster().set_waker(&mut self.entry, waker);
        }
    }

    pub(crate) fn wake_others(&self) {
        self.others().wake_all();
    }

    /// See [`Group::close`].
    pub(crate) fn close(&self, cause: Closed) -> Closed {
        self.group.close_except(Some(self.entry.id), cause)
    }

    pub(crate) fn describe(&self, kind: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(kind)
            .field("name", &self.name())
            .field("phase", &self.phase)
            .field("arrived", &self.arrived)
            .field("policy", &self.policy)
            .finish()
    }

    /// Counts its arrival, and returns whether that sealed the phase.
    #[inline]
    fn record_arrival(&mut self, arrival: Arrival) -> Result<bool, Closed> {
        let arrive = || self.engine().arrive(arrival, &self.others());
        let change = self.entry.mark.mark_arrived(self.phase, arrive);
        self.arrived = change.is_ok();
        change.map(|change| change.sealed()).map_err(|_| self.engine().cause())
    }

    fn note_withdrawal(&mut self) {
        self.arrived = false;
        self.entry.mark.mark_withdrawn(self.phase);
    }

    #[inline]
    fn take_outcome(&mut self, sealed_it: bool) -> Option<Outcome> {
        match self.engine().take_outcome(self.phase, sealed_it)? {
            Ok(result) => {
                self.move_on();
                Some(Ok(result))
            }
            Err(closed) => {
                // A phase that was closed unsealed stays the open one, and still counts the arrival.
                if self.phase < self.engine().load().phase() {
                    self.move_on();
                }
                Some(Err(closed))
            }
        }
    }

    #[inline]
    fn move_on(&mut self) {
        self.phase += 1;
        self.arrived = false;
    }

    #[inline]
    fn others(&self) -> RosterWaker<'_> {
        self.group.roster().except(Some(self.entry.id))
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let failure = match self.policy {
            DropPolicy::Leave => None,
            _ if thread::panicking() => Some((CloseKind::Panicked, "panicked")),
            DropPolicy::CloseOnPanic => None,
            DropPolicy::Close => Some((CloseKind::Abandoned, "was dropped without leaving")),
        };
        // Closing comes first, or the departure could release the others as if all were well.
        if let Some((kind, what)) = failure {
            self.close(Closed::new(kind, std::format!("participant {} {what}", self.name()), None));
        }
        self.group.roster().remove(&self.entry);
        self.engine().depart(self.arrived_in(), &self.others());
    }
}
