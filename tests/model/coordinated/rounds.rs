//! The model of a coordinated round, as its members and its coordinator meet it.

use std::task::{Poll, ready};

use phase_barrier::CloseKind;

use super::World;
use super::turn::{Gathered, Verdict};
use crate::outcome::{Cause, Outcome};
use crate::roster::Slot;

/// The last round to be published. Its members hold up the next seal until they have their results.
pub struct Published {
    pub round: Gathered,
    pub is_scattered: bool,
}

impl World<'_> {
    /// Notes the values of a round that has just been sealed, before any member can let go of it.
    pub(super) fn gather_if_sealed(&mut self) {
        let number = self.gathered;
        if number == self.model.counts.phase {
            return;
        }
        let givers = self.roster.seats().filter(|slot| slot.standing.arrival == Some(number));
        let (members, values) =
            givers.map(|slot| (slot.seat.who.id, slot.call.as_ref().unwrap().value)).unzip();
        self.due = Some(Gathered { number, members, values });
        self.gathered += 1;
    }

    /// How many members await the result of round `number`.
    pub(super) fn awaiting(&self, number: u64) -> usize {
        self.roster.seats().filter(|slot| slot.standing.arrival == Some(number)).count()
    }

    pub(super) fn expect_member_poll(&mut self, i: usize) -> Poll<Outcome> {
        let Slot { call, standing, .. } = &mut self.roster.slots[i];
        let (call, model) = (call.as_ref().unwrap(), &mut self.model);
        let number = match ready!(model.poll_seal(standing, call.call.wait)) {
            Ok(number) if model.is_running(number) => return Poll::Pending,
            Ok(number) => number,
            Err(outcome) => return Poll::Ready(outcome),
        };
        let Some(published) = self.published.as_ref().filter(|it| it.round.number == number) else {
            model.note("released by a close", true);
            return Poll::Ready(Outcome::Closed(model.tell(standing).unwrap_err()));
        };
        model.note("collected after the close", model.cause.is_some());
        let Published { round, is_scattered } = published;
        Poll::Ready(Outcome::Reduced(if *is_scattered {
            vec![call.value]
        } else {
            round.values.clone()
        }))
    }

    /// One poll of a turn that has no round yet.
    pub(super) fn expect_next_round(&mut self) -> Poll<Outcome> {
        if let Err(cause) = self.model.open() {
            self.model.note("round failed untaken", self.due.take().is_some());
            return Poll::Ready(Outcome::Closed(cause));
        }
        if let Some(round) = self.due.take() {
            self.model.note("took a round that nobody awaits", self.awaiting(round.number) == 0);
            self.model.note("took a round with no seats", self.model.counts.participants == 0);
            self.turn.as_mut().unwrap().round = Some(round);
        } else if self.model.counts.participants == 0 {
            self.model.note("found no seats", true);
            return Poll::Ready(Outcome::NoSeats);
        }
        Poll::Pending
    }

    pub(super) fn expect_verdict(&mut self, round: Gathered, verdict: Verdict) -> Outcome {
        let (awaiting, given) = (self.awaiting(round.number), round.values.len());
        let model = &mut self.model;
        if verdict == Verdict::Panic {
            model.note("the coordinator panicked", model.cause.is_none());
            model.note("the coordinator panicked after a request", model.is_closed_on_request());
            model.close(Cause::new(CloseKind::Panicked), &[]);
            return Outcome::Panicked;
        }
        if verdict == Verdict::ScatterOneTooMany {
            model.note("too many results", model.cause.is_none());
            let counts = [given + 1, given].map(|count| count.to_string());
            model.close(Cause::new(CloseKind::Failed), &[&counts[0], &counts[1]]);
        }
        if let Err(cause) = model.open() {
            model.note("published too late", verdict != Verdict::ScatterOneTooMany);
            return Outcome::Closed(cause);
        }
        model.note("published past a member that let go", (1..given).contains(&awaiting));
        model.note("published past a vacancy", !model.vacancies.is_empty());
        model.end_action();
        self.published = Some(Published { round, is_scattered: verdict == Verdict::Scatter });
        Outcome::Done
    }

    /// How many values are alive, in calls, in rounds or as results. `None` while that is open:
    /// a round that was closed untaken may be kept until its coordinator learns of the close.
    pub(super) fn expected_values(&self) -> Option<usize> {
        if self.due.is_some() && self.model.cause.is_some() {
            return None;
        }
        let has_own_value = |slot: &&Slot<_, super::Contribution>| {
            let is_counted = slot.is_seat() && self.model.is_counted(&slot.standing);
            slot.call.is_some() && (slot.standing.arrival.is_none() || is_counted)
        };
        let in_calls = self.roster.slots.iter().filter(has_own_value).count();
        let held = self.turn.iter().flat_map(|turn| &turn.round);
        let in_rounds: usize = held.chain(&self.due).map(|round| round.values.len()).sum();
        let in_results =
            self.published.as_ref().map_or(0, |it| match self.awaiting(it.round.number) {
                readers if it.is_scattered || readers == 0 => readers,
                _ => it.round.values.len(),
            });
        Some(in_calls + in_rounds + in_results)
    }
}
