//! What the roll call should say.

use phase_barrier::{Attendance, RollCall};

use super::{Handle, Roster, Slot};
use crate::model::Model;
use crate::outcome::{Listing, number};

impl<H, C> Slot<H, C> {
    /// Where a seat stands in the open phase.
    pub(super) fn listing(&self, model: &Model) -> Listing {
        let cause = model.vacancies.get(&self.seat.who).cloned();
        let attendance = if cause.is_some() {
            Attendance::Vacant
        } else if model.is_counted(&self.standing) {
            Attendance::Arrived
        } else if self.standing.gave_up_in == Some(model.counts.phase) {
            Attendance::Withdrawn
        } else {
            Attendance::Missing
        };
        Listing { who: self.seat.who.clone(), attendance, cause }
    }
}

impl<H: Handle, C> Roster<H, C> {
    pub(super) fn check_roll(&self, model: &mut Model, runner: Option<usize>) {
        let real = H::roll_call(&self.group);
        if model.cause.is_some() {
            // After a close, nothing is promised but that those who go have gone.
            for id in real.seats().map(|seat| number(seat.id())) {
                assert!(self.seats().any(|slot| slot.seat.who.id == id), "#{id} has not left");
            }
        } else if let Some(phase) = model.unfinished() {
            let has_newcomer = self.seats().any(|slot| slot.seat.joined_in > phase);
            model.note("sealed roll without a newcomer", has_newcomer);
            self.check_sealed_roll(&real, phase, runner);
        } else {
            let seats = self.seats().map(|slot| slot.listing(model)).collect();
            compare(&real, (model.counts.phase, false), seats);
        }
    }

    /// Checks a roll call that was made while `phase` awaited its action or step.
    pub fn check_sealed_roll(&self, real: &RollCall, phase: u64, runner: Option<usize>) {
        let counted = self.seats().map(|slot| &slot.seat).filter(|seat| seat.joined_in <= phase);
        let seats = counted.map(|seat| {
            let steps = runner == Some(seat.who.id);
            let attendance = if steps { Attendance::Stepping } else { Attendance::Arrived };
            Listing { who: seat.who.clone(), attendance, cause: None }
        });
        compare(real, (phase, true), seats.collect());
    }
}

fn compare(real: &RollCall, phase_and_sealed: (u64, bool), seats: Vec<Listing>) {
    assert_eq!((real.phase(), real.is_sealed()), phase_and_sealed, "the roll of another phase");
    assert_eq!(Vec::from_iter(real.seats().map(Listing::from)), seats);
    assert!(real.seats().is_sorted_by_key(|seat| seat.id()), "ids are not in join order");

    let names = |wanted: &[Attendance]| {
        let chosen = seats.iter().filter(|seat| wanted.contains(&seat.attendance));
        Vec::from_iter(chosen.map(|seat| seat.who.name.as_str()))
    };
    let missing = names(&[Attendance::Missing, Attendance::Vacant, Attendance::Stepping]);
    assert_eq!(Vec::from_iter(real.missing()), missing);
    assert_eq!(Vec::from_iter(real.withdrawn()), names(&[Attendance::Withdrawn]));
}
