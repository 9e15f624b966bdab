//! One participant's dealings with the word and the roster. `Participant` and `Member` are both
//! public faces of this.

use std::fmt;
use std::string::String;
use std::task::{Context, Poll, Waker};
use std::thread;

use super::Phaser;
use super::roster::{Id, Others, Seat};
use crate::engine::{Engine, Outcome, Parking};
use crate::error::{CloseKind, Closed};
use crate::state::Arrival;
use crate::status::Status;

/// What dropping a [`Participant`](crate::Participant) or a [`Member`](crate::Member) does.
/// Whichever it is, the others never hang.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DropPolicy {
    /// Leaves, and the others go on.
    Leave,
    /// Closes if the thread is panicking, and otherwise leaves. A `Participant`'s default.
    ///
    /// It does not notice an early return through `?`, an aborted task, or a panic that was caught
    /// before the drop. They all look like a task that has finished, and the others go on.
    CloseOnPanic,
    /// Always closes, so that calling `leave` is the only quiet way out. A `Member`'s default.
    Close,
}

pub(crate) struct Presence {
    phaser: Phaser,
    seat: Seat,
    /// The phase whose outcome it collects next. Until it has arrived there, that is the open
    /// phase, which cannot be sealed without it.
    phase: u64,
    arrived: bool,
    pub(crate) policy: DropPolicy,
}

impl Presence {
    pub(super) fn new(phaser: Phaser, seat: Seat, phase: u64, policy: DropPolicy) -> Self {
        Self { phaser, seat, phase, arrived: false, policy }
    }

    pub(crate) fn phaser(&self) -> &Phaser {
        &self.phaser
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        self.phaser.engine()
    }

    pub(crate) fn id(&self) -> Id {
        self.seat.id
    }

    pub(crate) fn phase(&self) -> u64 {
        self.phase
    }

    #[inline]
    pub(super) fn arrived_in(&self) -> Option<u64> {
        self.arrived.then_some(self.phase)
    }

    pub(crate) fn name(&self) -> String {
        self.phaser.name_of(self.seat.id)
    }

    pub(crate) fn set_name(&mut self, name: String) {
        self.phaser.roster().set_name(&self.seat, name);
    }

    /// Arrives without waiting, unless it has already.
    pub(super) fn arrive(&mut self) -> Result<u64, Closed> {
        if !self.arrived {
            self.count(Arrival::Passing)?;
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
            return self.collect(false);
        }
        match self.count(Arrival::Waiting) {
            Ok(true) => self.collect(true),
            Ok(false) => None,
            Err(closed) => Some(Err(closed)),
        }
    }

    #[inline]
    pub(super) fn poll_pass(&mut self, cx: &mut Context<'_>) -> Poll<Outcome> {
        if let Some(outcome) = self.try_pass() {
            return Poll::Ready(outcome);
        }
        if self.seat.will_wake(cx.waker()) { Poll::Pending } else { self.repoll(cx.waker()) }
    }

    #[cold]
    fn repoll(&mut self, waker: &Waker) -> Poll<Outcome> {
        self.set_waker(waker);
        self.collect(false).map_or(Poll::Pending, Poll::Ready)
    }

    /// Takes back its arrival, unless the phase is sealed: then the next wait collects it.
    pub(super) fn withdraw(&mut self) {
        if self.arrived && self.engine().withdraw(self.phase) {
            self.step_back();
        }
    }

    /// See [`Engine::give_up`].
    pub(super) fn give_up(&mut self) -> Option<Status> {
        self.engine().give_up(self.arrived_in()).inspect(|_| self.step_back())
    }

    /// Lets go of the phase it has arrived in, if any: withdraws, or else discards the outcome.
    /// Only for a phaser without an action, where a sealed phase has its outcome at once.
    pub(crate) fn forgo(&mut self) {
        if self.arrived && self.give_up().is_none() {
            self.collect(false);
        }
    }

    /// Makes sure that `waker` is the one woken.
    #[inline]
    pub(crate) fn set_waker(&mut self, waker: &Waker) {
        if !self.seat.will_wake(waker) {
            self.phaser.roster().set_waker(&mut self.seat, waker);
        }
    }

    pub(crate) fn wake_others(&self) {
        self.others().wake_all();
    }

    pub(crate) fn close(&self, cause: Closed) {
        self.engine().close(cause, &self.others());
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
    fn count(&mut self, arrival: Arrival) -> Result<bool, Closed> {
        let arrive = || self.engine().arrive(arrival, &self.others());
        let change = self.seat.attendance.reach(self.phase, arrive);
        self.arrived = change.is_ok();
        change.map(|change| change.sealed()).map_err(|_| self.engine().cause())
    }

    fn step_back(&mut self) {
        self.arrived = false;
        self.seat.attendance.give_up(self.phase);
    }

    #[inline]
    fn collect(&mut self, sealed_it: bool) -> Option<Outcome> {
        match self.engine().collect(self.phase, sealed_it)? {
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
    fn others(&self) -> Others<'_> {
        self.phaser.roster().except(Some(self.seat.id))
    }
}

impl Drop for Presence {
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
        self.phaser.roster().strike_off(&self.seat);
        self.engine().depart(self.arrived_in(), &self.others());
    }
}
