//! The documented behaviour of counts, phases and closing, as plain sequential data. Nothing here
//! calls the crate.

use std::collections::{BTreeMap, BTreeSet};

use phase_barrier::{Barrier, CloseKind};

use crate::action::{Action, End, Plan};
use crate::outcome::{Cause, Counts, FAULT, Refusal, Who};

/// The interesting states that a case came through.
pub type Reached = BTreeSet<&'static str>;

#[derive(Default)]
pub struct Model {
    /// As a wait that gives up reports them. For a collective, `completed` is the sealed rounds.
    pub counts: Counts,
    /// How many rounds are over, if it is a collective.
    pub rounds_over: Option<u64>,
    /// Whether a coordinator ends each sealed phase. Until then it counts as a running action.
    pub coordinated: bool,
    /// How many seats have a handle, which is known even after a close.
    pub holders: usize,
    /// Whether someone arrived in the open phase and left.
    pub attended: bool,
    pub vacancies: BTreeMap<Who, Cause>,
    /// Why it closed.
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
    /// Whether the current operation has a reason to wake anyone.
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

    pub fn close(&mut self, cause: Cause, mentions: &[&str]) {
        self.note("closed again", self.cause.is_some());
        if self.cause.is_none() {
            self.note("closed on waiters", self.counts.arrived > 0);
            self.note("closed during the action", self.running.is_some());
            self.cause = Some(cause);
            self.mentions = mentions.iter().map(ToString::to_string).collect();
            self.may_wake = true;
            if self.coordinated {
                // Unlike an action, a round does not outlive a close.
                self.running = None;
            }
        }
    }

    pub fn remaining(&self) -> usize {
        self.counts.participants - self.counts.arrived
    }

    /// How many phases are complete, or rounds over.
    pub fn completed(&self) -> u64 {
        self.rounds_over.unwrap_or(self.counts.completed)
    }

    /// The sealed phase or round that has not ended well, or not yet.
    pub fn unfinished(&self) -> Option<u64> {
        Some(self.completed()).filter(|&phase| phase < self.counts.phase)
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
        // Whoever waits for the last one to go is due.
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
        self.note("five phases", phase == 4);
        self.note("sealed with nobody left", arrived == 0);
        self.attended = false;

        let plan = self.action.as_mut().map(|action| action.run(phase, participants));
        self.running = Some(plan.unwrap_or_default());
        if !self.holds_action && !self.coordinated {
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
        if let Some(cause) = end.cause() {
            self.close(cause, &[FAULT]);
        }
        self.counts.completed += u64::from(end == End::Succeed);
        let sealed = self.seal_if_full();
        self.note("sealed as the action ended", sealed);
    }
}
