//! A participant's way through a phase: arriving, backing out and taking the outcome.

use std::task::{Context, Poll, Waker};

use super::Membership;
use crate::engine::Outcome;
use crate::error::Closed;
use crate::state::{Arrival, PhaseEnd};
use crate::status::Status;
use crate::wait::WaitPolicy;

/// What a participant brings to a phase, such as a member's value.
///
/// It is given and taken back only while the participant is marked as arrived, and so cannot be
/// fenced. A phase therefore has the contributions of exactly those that it counts.
pub(crate) trait Contribution {
    /// What is to be dropped once a withdrawal is complete.
    type Leftovers;
    /// Whether the participant goes on waiting after the phase, for a step's result.
    const AWAITS_STEP: bool;

    fn give(&mut self, phase: u64);
    fn take_back(&mut self) -> Self::Leftovers;
}

impl Contribution for () {
    type Leftovers = ();
    const AWAITS_STEP: bool = false;

    #[inline]
    fn give(&mut self, _: u64) {}
    fn take_back(&mut self) {}
}

impl Membership {
    #[inline]
    pub(super) fn arrived_in(&self) -> Option<u64> {
        self.arrived.then_some(self.phase)
    }

    /// The first phase that it has not been counted in for good.
    pub(crate) fn next_phase(&self) -> u64 {
        self.phase + u64::from(self.arrival_is_sealed())
    }

    /// Arrives without waiting, unless it has already.
    pub(crate) fn arrive(&mut self) -> Result<u64, Closed> {
        self.check_seat()?;
        if !self.arrived {
            self.record_arrival(Arrival::Detached, self.profile.wait_policy, &mut ())?;
            return Ok(self.phase);
        }
        match self.group.engine().load() {
            state if state.is_closed() && state.phase() == self.phase => {
                Err(self.group.engine().cause())
            }
            _ => Ok(self.phase),
        }
    }

    /// Like `arrive`, having first forgone the result of a complete phase.
    pub(crate) fn arrive_current(&mut self) -> Result<u64, Closed> {
        // The word is read first, so that a fence from before a close is sure to be seen.
        let state = self.group.engine().load_open();
        self.check_seat()?;
        let state = state?;
        let before = (self.phase, self.arrived);
        if self.arrived && state.end_of(self.phase) == Some(PhaseEnd::Complete) {
            self.move_on();
            self.close_span();
        }
        self.arrive().inspect_err(|_| (self.phase, self.arrived) = before)
    }

    /// See [`Waiter::try_pass`](crate::wait::Waiter::try_pass).
    #[inline]
    pub(super) fn try_pass<C: Contribution>(&mut self, contribution: &mut C) -> Option<Outcome> {
        let outcome = if self.arrived {
            self.pace.stop(self.group.engine(), self.phase);
            self.take_outcome()
        } else {
            match self.record_arrival(Arrival::Waiting, WaitPolicy::Park, contribution) {
                Ok(true) => self.take_outcome(),
                Ok(false) => None,
                Err(closed) => Some(Err(closed)),
            }
        };
        self.update_span::<C>(outcome.is_some());
        outcome
    }

    #[inline(always)]
    pub(crate) fn poll_pass<C: Contribution>(
        &mut self,
        contribution: &mut C,
        cx: &mut Context<'_>,
    ) -> Poll<Outcome> {
        let poll = self.poll_outcome(contribution, cx);
        self.update_span::<C>(poll.is_ready());
        poll
    }

    #[inline]
    fn update_span<C: Contribution>(&mut self, has_outcome: bool) {
        if !has_outcome {
            self.open_span(self.phase);
        } else if !C::AWAITS_STEP {
            self.close_span();
        }
    }

    #[inline(always)]
    fn poll_outcome(
        &mut self,
        contribution: &mut impl Contribution,
        cx: &mut Context<'_>,
    ) -> Poll<Outcome> {
        let policy = self.profile.wait_policy;
        if self.arrived || self.record_arrival(Arrival::Waiting, policy, contribution)? {
            if self.pace.pause(cx) {
                return Poll::Pending;
            }
            if let Some(outcome) = self.take_outcome() {
                return Poll::Ready(outcome);
            }
        }
        // A waker that was in the roster before the word was watched needs no second look.
        if (self.pace.parks() && self.will_wake(cx.waker())) || self.try_yield(self.phase, cx) {
            return Poll::Pending;
        }
        self.park(cx.waker())
    }

    /// See [`Pace::try_yield`](crate::wait::Pace::try_yield).
    #[inline]
    pub(crate) fn try_yield(&mut self, phase: u64, cx: &Context<'_>) -> bool {
        self.pace.try_yield(self.group.engine(), phase, cx)
    }

    #[cold]
    fn park(&mut self, waker: &Waker) -> Poll<Outcome> {
        self.set_waker(waker, Self::take_outcome).map_or(Poll::Pending, Poll::Ready)
    }

    /// Takes back its arrival, unless the phase is sealed: then the next wait takes the outcome.
    pub(super) fn withdraw(&mut self, contribution: &mut impl Contribution) {
        if self.arrived && self.group.engine().withdraw(self.phase) {
            self.note_withdrawal(contribution);
        }
    }

    /// Withdraws, and returns the status from just before. `None` if it is committed or fenced.
    pub(super) fn give_up(&mut self, contribution: &mut impl Contribution) -> Option<Status> {
        let status = self.group.engine().give_up(self.arrived_in())?;
        self.note_withdrawal(contribution).then_some(status)
    }

    /// Withdraws its arrival, if any, or forgoes the outcome if it is too late for that.
    pub(crate) fn withdraw_or_forgo(&mut self, contribution: &mut impl Contribution) {
        if self.arrived && self.give_up(contribution).is_none() && self.arrival_is_sealed() {
            self.move_on();
        }
    }

    /// Counts its arrival, and returns whether that sealed the phase.
    #[inline(always)]
    fn record_arrival(
        &mut self,
        arrival: Arrival,
        policy: WaitPolicy,
        contribution: &mut impl Contribution,
    ) -> Result<bool, Closed> {
        let earlier = self.mark.mark_arrived(self.phase).map_err(|fence| self.fenced(fence))?;
        contribution.give(self.phase);
        let (engine, others) = (self.group.engine(), self.group.waker_except(Some(self.id)));
        let Ok(change) = self.pace.arrive(policy, engine, arrival, &others) else {
            self.mark.restore(earlier);
            return Err(engine.cause());
        };
        self.arrived = true;
        self.leads = change.sealed() && arrival == Arrival::Waiting;
        Ok(change.sealed())
    }

    /// Returns `false` if the handle is fenced, which it can be only if it had not arrived.
    fn note_withdrawal(&mut self, contribution: &mut impl Contribution) -> bool {
        self.arrived = false;
        let _taken_back = contribution.take_back();
        self.mark.mark_withdrawn(self.phase).is_ok()
    }

    // Out of line, the outcome is written in halves and then copied whole, which stalls the CPU.
    #[inline(always)]
    fn take_outcome(&mut self) -> Option<Outcome> {
        if let Err(fenced) = self.check_seat() {
            return Some(Err(fenced));
        }
        let outcome = self.group.engine().take_outcome(self.phase, self.leads)?;
        // A phase that was closed unsealed stays the open one, and still counts the arrival.
        if outcome.is_ok() || self.arrival_is_sealed() {
            self.move_on();
        }
        Some(outcome)
    }

    fn arrival_is_sealed(&self) -> bool {
        self.arrived && self.phase < self.group.engine().load().phase()
    }

    #[inline]
    fn move_on(&mut self) {
        self.phase += 1;
        self.arrived = false;
    }
}
