//! The model of a round, from its seal until nobody awaits it.

use std::task::{Poll, ready};

use phase_barrier::CloseKind;

use super::World;
use crate::action::End;
use crate::model::Model;
use crate::outcome::{Cause, Outcome};
use crate::roster::Slot;

/// A sealed round that someone still awaits. Those members hold up the next seal, so there is
/// never more than one.
pub struct Round {
    number: u64,
    values: Vec<u32>,
    /// How many of those came from `reduce_scatter`.
    pub scattered: usize,
    pub started: bool,
    pub published: bool,
}

impl Round {
    /// As with a failed step, it takes a member of the round to notice.
    fn close_if_mixed(&self, model: &mut Model) {
        if (1..self.values.len()).contains(&self.scattered) && model.cause.is_none() {
            model.note("mixed round", true);
            let counts =
                [self.scattered, self.values.len() - self.scattered].map(|n| n.to_string());
            model.close(Cause::new(CloseKind::Failed), &[&counts[0], &counts[1]]);
        }
    }
}

impl World<'_> {
    /// Forgets a round that nobody awaits any more, and starts one that has just been sealed.
    pub(super) fn update_round(&mut self) {
        let Self { model, roster, round, .. } = self;
        let awaiting = |model: &Model, number| {
            let slots = roster.slots.iter().filter(|s| model.owed(&s.standing) == Some(number));
            Vec::from_iter(slots.flat_map(|slot| &slot.call))
        };
        if let Some(round) = round.take_if(|round| awaiting(model, round.number).is_empty()) {
            if !round.started {
                model.note("abandoned by all", model.cause.is_none());
                model.note("let go by all after a request", model.is_closed_on_request());
                if model.cause.is_none() {
                    model.close(Cause::new(CloseKind::Abandoned), &[]);
                }
            }
        }
        let Some(number) = model.counts.phase.checked_sub(1) else { return };
        let calls = awaiting(model, number);
        if round.is_none() && !calls.is_empty() {
            let values = calls.iter().map(|call| call.value).collect();
            let scattered = calls.iter().filter(|call| call.scatters).count();
            *round = Some(Round { number, values, scattered, started: false, published: false });
        }
    }

    pub(super) fn expect_poll(&mut self, i: usize) -> Poll<Outcome> {
        let Slot { call, standing, .. } = &mut self.roster.slots[i];
        let wait = call.as_ref().unwrap().call.wait;
        let may_wake = self.model.may_wake;
        if let Err(outcome) = ready!(self.model.poll_seal(standing, wait)) {
            return Poll::Ready(outcome);
        }
        // A member that seals the round runs the step itself, so the seal has nobody to wake.
        self.model.may_wake = may_wake;
        self.update_round();
        let (model, round) = (&mut self.model, self.round.as_mut().unwrap());
        let Slot { call, standing, seat, .. } = &mut self.roster.slots[i];
        let reduce = call.as_mut().unwrap();
        reduce.saw_seal = true;
        round.close_if_mixed(model);

        // Any member may run the step, but one that passed up the chance could leave it unrun.
        if !round.started && model.cause.is_none() {
            (round.started, reduce.running) = (true, true);
            self.steps.push((reduce.value, round.values.clone()));
        }
        if reduce.running {
            if reduce.step.paused {
                return Poll::Pending;
            }
            model.note("step outlived the close", model.cause.is_some());
            let (wanted, returned) =
                (round.values.len(), reduce.step.results_for(round.values.len()));
            if reduce.step.end != End::Succeed {
                model.note("failed step", true);
                let states = ["step answered the close", "step failed after a request"];
                model.report(reduce.step.end, Some(&seat.who), states);
            } else if reduce.scatters && returned != wanted {
                model.note(
                    if returned < wanted { "too few results" } else { "too many results" },
                    true,
                );
                let cause = Cause::new(CloseKind::Failed).naming(&seat.who);
                model.close(cause, &[&returned.to_string(), &wanted.to_string()]);
            }
            if reduce.step.end == End::Panic {
                return Poll::Ready(Outcome::Panicked);
            }
            if model.cause.is_none() {
                round.published = true;
                model.end_action();
            }
        }
        if round.published {
            model.note("collected after the close", model.cause.is_some());
            model.note("took its own share", reduce.scatters && !reduce.running);
            let result = if reduce.scatters { vec![reduce.value] } else { round.values.clone() };
            return Poll::Ready(Outcome::Reduced(result));
        }
        model.note("round failed unstarted", !round.started);
        model
            .tell(standing)
            .map_or_else(|cause| Poll::Ready(Outcome::Closed(cause)), |()| Poll::Pending)
    }

    pub(super) fn expect_drop(&mut self, i: usize) {
        let Slot { call, standing, seat, .. } = &mut self.roster.slots[i];
        let (reduce, model) = (call.as_ref().unwrap(), &mut self.model);
        model.note("dropped in its step", reduce.running);
        if reduce.running {
            model.note("dropped in its step after a request", model.is_closed_on_request());
            model.close(Cause::new(CloseKind::Abandoned).naming(&seat.who), &[]);
        }
        if let (Some(round), Some(_)) = (&self.round, model.owed(standing)) {
            model.note("forwent its share", reduce.scatters && round.started);
            round.close_if_mixed(model);
            // Another member may have to be woken to run the step instead.
            model.may_wake |= !round.started;
        }
        model.withdraw(standing);
    }

    /// Unlike a participant, a member does not come back for a round.
    pub(super) fn end_call(&mut self, i: usize) {
        let slot = &mut self.roster.slots[i];
        slot.call = None;
        if self.model.owed(&slot.standing).is_some() || !slot.is_seat() {
            slot.standing.move_on();
        }
        self.update_round();
    }
}
