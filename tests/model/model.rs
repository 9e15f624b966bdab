//! The documented behaviour of counts, phases and closing, as plain sequential data. Nothing here
//! calls the crate.

use std::collections::{BTreeMap, BTreeSet};

use phase_barrier::{Barrier, CloseKind};

use crate::action::{Action, End, Plan};
use crate::fault::Fault;
use crate::outcome::{Cause, Counts, Refusal, Who};
use crate::pace::Pace;

/// The interesting states that a case came through.
pub type Reached = BTreeSet<&'static str>;

#[derive(Default)]
pub struct Model {
    pub counts: Counts,
    pub first_phase: u64,
    /// The most arrivals that the open phase has had during the current operation.
    pub peak_arrived: usize,
    /// Whether it is a collective, whose sealed round counts as a running action until published.
    pub has_rounds: bool,
    /// How many seats have a handle, which is known even after a close.
    pub holders: usize,
    /// Whether someone arrived in the open phase and left.
    pub attended: bool,
    pub vacancies: BTreeMap<Who, Cause>,
    /// The first failure, or a close on request while there has been none.
    pub cause: Option<Cause>,
    /// What the text of that error must mention.
    pub mentions: Vec<String>,
    pub action: Option<Action>,
    /// Whether an action that starts goes on until [`Self::end_action`].
    pub holds_action: bool,
    /// The plan of the action that is running.
    pub running: Option<Plan>,
    /// The last sealed phase, until one of its waiters has collected it and so led.
    pub unled: Option<u64>,
    pub pace: Pace,
    /// Whether the current operation has a reason to wake a waiter or a coordinator.
    pub may_wake: bool,
    pub reached: Reached,
}

impl Model {
    pub fn note(&mut self, state: &'static str, reached: bool) {
        if reached {
            self.reached.insert(state);
        }
    }

    pub fn open(&self) -> Result<(), Cause> {
        self.cause.clone().map_or(Ok(()), Err)
    }

    /// Starts the model after `phases` have gone by.
    pub fn after(phases: u64) -> Self {
        let counts = Counts { phase: phases, completed: phases, ..Counts::default() };
        Self { counts, first_phase: phases, ..Self::default() }
    }

    /// Whether it is closed and nothing has failed.
    pub fn is_closed_on_request(&self) -> bool {
        self.cause.as_ref().is_some_and(Cause::is_requested)
    }

    pub fn close(&mut self, cause: Cause, mentions: &[&str]) {
        self.note("closed again", self.cause.is_some());
        if self.cause.is_none() {
            self.note("closed on waiters", self.counts.arrived > 0);
            self.note("closed during the action", self.running.is_some());
            self.may_wake = true;
            if self.has_rounds {
                // Unlike an action, a round does not outlive a close.
                self.running = None;
            }
        } else if !self.is_closed_on_request() {
            self.note("failed second", !cause.is_requested());
            return;
        }
        self.cause = Some(cause);
        self.mentions = mentions.iter().map(ToString::to_string).collect();
    }

    /// Whether `end` is an error that only passes a close on, and so is no failure.
    pub fn is_answer(&mut self, end: End) -> bool {
        let is_request = matches!(end, End::Fail(Fault::Request(_)));
        self.note("failed with a request while open", is_request && self.cause.is_none());
        self.note(
            "a failure with a request inside was no answer",
            end == End::Fail(Fault::FailureAfterRequest) && self.is_closed_on_request(),
        );
        is_request && self.cause.is_some()
    }

    /// Closes with the error or panic of `end`, if that is a failure. After a close on request,
    /// notes the first state for an answer and the second for a failure.
    pub fn report(&mut self, end: End, who: Option<&Who>, [answered, failed]: [&'static str; 2]) {
        let Some(mut cause) = end.cause() else { return };
        if self.is_answer(end) {
            self.note(answered, self.is_closed_on_request());
            return;
        }
        self.note(failed, self.is_closed_on_request());
        if let Some(who) = who {
            cause = cause.naming(who);
        }
        self.close(cause, &[&end.message()]);
    }

    pub fn remaining(&self) -> usize {
        self.counts.participants - self.counts.arrived
    }

    /// The sealed phase or round that has not ended well, or not yet.
    pub fn unfinished(&self) -> Option<u64> {
        Some(self.counts.completed).filter(|&phase| phase < self.counts.phase)
    }

    pub fn is_running(&self, phase: u64) -> bool {
        self.running.is_some() && phase == self.counts.completed
    }

    pub fn add(&mut self, requested: usize) -> Result<u64, Refusal> {
        self.open().map_err(Refusal::Closed)?;
        let participants = self.counts.participants;
        if requested > Barrier::MAX_PARTICIPANTS - participants {
            self.note("too many", true);
            return Err(Refusal::TooMany { requested, participants });
        }
        self.counts.participants += requested;
        Ok(self.counts.phase)
    }

    pub fn remove(&mut self, requested: usize) -> Result<(), Refusal> {
        self.open().map_err(Refusal::Closed)?;
        let (participants, remaining) = (self.counts.participants, self.remaining());
        if requested > participants {
            self.note("too few", true);
            return Err(Refusal::TooFew { requested, participants });
        }
        if requested > remaining {
            self.note("already arrived", true);
            return Err(Refusal::AlreadyArrived { requested, remaining });
        }
        self.counts.participants -= requested;
        let sealed = self.seal_if_full();
        self.note("sealed by removal", sealed);
        Ok(())
    }

    pub fn count_down(&mut self) -> Result<u64, Refusal> {
        self.note("counted down after the close", self.cause.is_some());
        self.open().map_err(Refusal::Closed)?;
        let phase = self.counts.phase;
        self.counts.arrived += 1;
        let sealed = self.seal_if_full();
        self.note("sealed by counting down", sealed);
        Ok(phase)
    }

    /// Removes seats that are not counted as arrived.
    pub fn remove_seats(&mut self, count: usize) {
        // A coordinator is told when the last seat goes.
        self.may_wake |= self.remove(count).is_ok() && self.counts.participants == 0;
    }

    pub fn seal_if_full(&mut self) -> bool {
        let Counts { phase, participants, arrived, .. } = self.counts;
        let is_full = arrived >= participants && (arrived > 0 || self.attended);
        if !is_full || self.running.is_some() || self.cause.is_some() {
            return false;
        }
        self.counts.phase += 1;
        self.counts.arrived = 0;
        self.unled = Some(phase);
        self.may_wake = true;
        self.note("five phases", phase == self.first_phase + 4);
        self.note("sealed with nobody left", arrived == 0);
        self.attended = false;

        let plan = self.action.as_mut().map(|action| action.run(phase, participants));
        self.running = Some(plan.unwrap_or_default());
        if !self.holds_action && !self.has_rounds {
            self.end_action();
        }
        true
    }

    pub fn end_action(&mut self) {
        let Plan { close, end } = self.running.take().expect("an action is running");
        (self.holds_action, self.may_wake) = (false, true);
        self.note("closed by the action", close);
        if close {
            self.close(Cause::new(CloseKind::Requested), &[]);
        }
        self.report(end, None, ["action answered the close", "action failed after a request"]);
        self.counts.completed += u64::from(end == End::Succeed);
        let sealed = self.seal_if_full();
        self.note("sealed as the action ended", sealed);
    }
}
