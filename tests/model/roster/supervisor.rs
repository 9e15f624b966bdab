//! Evicting and replacing, with snapshots of any age and origin.

use phase_barrier::{Attendance, CloseKind, Phaser, Seat};
use proptest::prelude::*;

use super::{Handle, Roster, SeatRecord, Slot};
use crate::model::Model;
use crate::outcome::{Cause, Listing, Refusal, number};
use crate::{pick, target};

#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Keeps the roll call's snapshots for later.
    Keep,
    Evict(usize, Source),
    Replace(usize, Source),
    /// The phase is an offset from the open one.
    EvictMissing {
        offset: i64,
        quorum: usize,
    },
}

/// Where a snapshot comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// A vacancy if there is one, since it holds everything up, or else a new roll call.
    Fresh,
    /// A kept one that was usable when taken, and whose phase is still open.
    Recent,
    Kept,
    Foreign,
}

pub fn ops() -> impl Strategy<Value = Op> {
    let source = || {
        prop_oneof![
            6 => Just(Source::Fresh),
            4 => Just(Source::Recent),
            2 => Just(Source::Kept),
            1 => Just(Source::Foreign),
        ]
    };
    let offset = prop_oneof![4 => Just(0), 1 => -1..=1_i64];
    prop_oneof![
        4 => Just(Op::Keep),
        2 => (target(), source()).prop_map(|(n, source)| Op::Evict(n, source)),
        5 => (target(), source()).prop_map(|(n, source)| Op::Replace(n, source)),
        2 => (offset, 0..4_usize).prop_map(|(offset, quorum)| Op::EvictMissing { offset, quorum }),
    ]
}

/// A real snapshot, and what the model knew when it was taken.
#[derive(Clone)]
pub struct Snapshot {
    seat: Seat,
    open_phase: u64,
    /// How often the seat had been replaced. `None` if it is not one of this group's seats.
    replacements: Option<usize>,
}

impl Snapshot {
    fn says_present(&self) -> bool {
        matches!(self.seat.attendance(), Attendance::Arrived | Attendance::Stepping)
    }
}

impl<H: Handle, C> Roster<H, C> {
    pub(super) fn supervise(&mut self, model: &mut Model, op: Op) -> Option<()> {
        match op {
            Op::Keep => {
                for seat in H::roll_call(&self.group).seats() {
                    self.keep(model, seat);
                }
            }
            Op::Evict(n, source) => {
                let (seat, verdict) = self.choose(model, n, source)?;
                let expected = verdict.map(|i| self.expect_evictions(model, &[i]));
                assert_eq!(H::evict(&self.group, &seat).map_err(Refusal::from), expected);
            }
            Op::Replace(n, source) => {
                let (seat, verdict) = self.choose(model, n, source)?;
                let result = H::replace(&self.group, &seat).map_err(Refusal::from);
                assert_eq!(result.as_ref().err(), verdict.as_ref().err());
                self.seat_replacement(model, verdict.ok()?, result.ok()?);
            }
            Op::EvictMissing { offset, quorum } => {
                let phase = model.counts.phase.wrapping_add_signed(offset);
                let result = H::evict_missing(&self.group, phase, quorum).map_err(Refusal::from);
                for seat in result.iter().flatten() {
                    self.keep(model, seat);
                }
                let listed = result.map(|seats| seats.iter().map(Listing::from).collect());
                assert_eq!(listed, self.expect_evict_missing(model, phase, quorum));
            }
        }
        Some(())
    }

    fn position_of(&self, seat: &Seat) -> Option<usize> {
        let id = number(seat.id());
        self.slots.iter().position(|slot| slot.is_seat() && slot.seat.who.id == id)
    }

    fn keep(&mut self, model: &Model, seat: &Seat) -> Snapshot {
        let replacements = self.position_of(seat).map(|i| self.slots[i].seat.replacements);
        let snapshot =
            Snapshot { seat: seat.clone(), open_phase: model.counts.phase, replacements };
        self.snapshots.push(snapshot.clone());
        snapshot
    }

    /// Picks a snapshot. Returns it with the slot that it may take, or why it is refused.
    fn choose(
        &mut self,
        model: &mut Model,
        n: usize,
        source: Source,
    ) -> Option<(Seat, Result<usize, Refusal>)> {
        let snapshot = match source {
            Source::Fresh => {
                let roll = H::roll_call(&self.group);
                let seats = Vec::from_iter(roll.seats());
                let listed = pick(&seats, n, |_| true).map(|i| seats[i].clone());
                self.keep(model, &H::vacancy(&self.group).or(listed)?)
            }
            Source::Recent => {
                let is_open = |it: &Snapshot| it.open_phase == model.counts.phase;
                let i = pick(&self.snapshots, n, |it| is_open(it) && !it.says_present())?;
                self.snapshots[i].clone()
            }
            Source::Kept => self.snapshots.iter().rev().cycle().nth(n)?.clone(),
            Source::Foreign => {
                let i = pick(&self.slots, n, Slot::is_seat)?;
                lookalike(self.slots[i].seat.who.id, model.counts.phase)
            }
        };
        let verdict = self.judge(model, &snapshot);
        model.note("old snapshot accepted", source != Source::Fresh && verdict.is_ok());
        Some((snapshot.seat, verdict))
    }

    fn judge(&self, model: &mut Model, snapshot: &Snapshot) -> Result<usize, Refusal> {
        model.open().map_err(Refusal::Closed)?;
        let Snapshot { seat, open_phase, replacements } = snapshot;
        let (stale, present) =
            (Refusal::Stale(number(seat.id())), Refusal::Present(number(seat.id())));
        let (state, refusal) = match (self.position_of(seat), *replacements) {
            (_, None) => ("stale from elsewhere", stale),
            (None, _) => ("stale without a seat", stale),
            (Some(i), Some(then)) if then < self.slots[i].seat.replacements => {
                ("stale by a replacement", stale)
            }
            _ if *open_phase < model.counts.phase => ("stale by the seal", stale),
            _ if snapshot.says_present() => ("present by the snapshot", present),
            (Some(i), _) if model.is_present(&self.slots[i].standing) => {
                ("present since the snapshot", present)
            }
            (Some(i), _) => return Ok(i),
        };
        model.note(state, true);
        Err(refusal)
    }

    fn expect_evict_missing(
        &mut self,
        model: &mut Model,
        phase: u64,
        quorum: usize,
    ) -> Result<Vec<Listing>, Refusal> {
        model.open().map_err(Refusal::Closed)?;
        if phase != model.counts.phase {
            model.note("missing spared in another phase", true);
            return Ok(Vec::new());
        }
        if model.unfinished().is_some() {
            model.note("missing spared before the last phase ended", true);
            return Ok(Vec::new());
        }
        let seats = (0..self.slots.len()).filter(|&i| self.slots[i].is_seat());
        let (slots, missing): (Vec<_>, Vec<_>) = seats
            .map(|i| (i, self.slots[i].listing(model)))
            .filter(|(_, seat)| matches!(seat.attendance, Attendance::Missing | Attendance::Vacant))
            .unzip();
        let (reached, quorum) = (model.counts.participants - missing.len(), quorum.max(1));
        if reached < quorum {
            model.note("no quorum", true);
            return Err(Refusal::NoQuorum { reached, quorum });
        }
        model.note("evicted the missing", missing.len() > 1);
        model.note("withdrawn spared", reached > model.counts.arrived);
        self.expect_evictions(model, &slots);
        Ok(missing)
    }

    /// `slots` is in ascending order.
    fn expect_evictions(&mut self, model: &mut Model, slots: &[usize]) {
        for &i in slots.iter().rev() {
            let held = self.unseat(model, i, CloseKind::Evicted);
            model.note(if held { "evicted a holder" } else { "evicted a vacancy" }, true);
        }
        let phase = model.counts.phase;
        model.remove_seats(slots.len());
        model.note("sealed by eviction", phase < model.counts.phase);
    }

    fn seat_replacement(&mut self, model: &mut Model, i: usize, handle: H) {
        let old = self.slots[i].seat.clone();
        let held = self.unseat(model, i, CloseKind::Replaced);
        model.note(if held { "replaced a holder" } else { "replaced a vacancy" }, true);
        assert_eq!(model.unfinished(), None, "a replacement starts before the last result");
        let seat = SeatRecord { replacements: old.replacements + 1, ..old };
        self.slots.insert(i, Slot::new(handle, seat));
    }

    /// Fences the holder of a seat, and tells whether it had one. If not, the slot is removed.
    fn unseat(&mut self, model: &mut Model, i: usize, kind: CloseKind) -> bool {
        let Slot { call, worker, standing, seat, .. } = &mut self.slots[i];
        if model.vacancies.remove(&seat.who).is_some() {
            self.slots.remove(i);
            return false;
        }
        model.note("fenced a pending call", call.is_some() && standing.arrival.is_some());
        model.note("fenced a worker", worker.is_some());
        model.may_wake |= call.is_some();
        let cause = Cause::new(kind).naming(&seat.who).without_closing();
        standing.fence = Some((cause, model.counts.phase));
        true
    }
}

/// A missing seat of another phaser, with this `id` and in this `open_phase`.
fn lookalike(id: usize, open_phase: u64) -> Snapshot {
    let other = Phaser::new();
    let mut first = other.join().unwrap();
    for _ in 0..open_phase {
        first.arrive().unwrap();
    }
    let _rest = other.join_many(id).unwrap();
    let seat = other.roll_call().seats().last().unwrap().clone();
    Snapshot { seat, open_phase, replacements: None }
}
