//! What a supervisor can do about a seat whose holder is gone or stuck.
//!
//! Each call fences the holder under the roster's lock, and only if the holder's mark shows that it
//! is not counted in the open phase. That phase cannot be sealed without the seat, so it is still
//! the open one when the seat is removed or handed on. The holder itself is never waited for.

use std::vec::Vec;

use super::mark::Fence;
use super::roster::{Entry, Roster};
use super::{Attendance, Group, Membership, Seat, SeatError};
use crate::engine::Topic;
use crate::error::Closed;
use crate::sys::discard;

impl Group {
    pub(crate) fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        let mut deferred = self.engine().defer();
        let old = self.edit(|roster| {
            let old = self.take_seat(roster, seat, Fence::Evicted)?;
            deferred.depart(|state| state.remove_absent(1));
            Ok::<_, SeatError>(old)
        })?;
        self.tracer().evicted(seat.open_phase, &seat.name);
        deferred.carry_out(&self.waker_except(None));
        wake_fenced(old);
        Ok(())
    }

    pub(crate) fn replace(&self, seat: &Seat) -> Result<Membership, SeatError> {
        let (old, new) = self.edit(|roster| {
            let old = self.take_seat(roster, seat, Fence::Replaced)?;
            let entry = roster.insert(Entry::new(old.id, old.joined_in, old.profile.clone()));
            Ok::<_, SeatError>((old, Membership::new(self, entry, seat.open_phase)))
        })?;
        self.tracer().replaced(seat.open_phase, &seat.name);
        wake_fenced(old);
        Ok(new)
    }

    /// `step_is_due` says that the phase before `phase` has a step that has not ended.
    pub(crate) fn evict_missing(
        &self,
        phase: u64,
        quorum: usize,
        step_is_due: bool,
    ) -> Result<Vec<Seat>, SeatError> {
        let mut deferred = self.engine().defer();
        let (seats, old): (Vec<Seat>, Vec<Entry>) = self.edit(|roster| {
            let state = self.engine().load_open()?;
            if state.phase() != phase || state.is_running() || step_is_due {
                return Ok::<_, SeatError>((Vec::new(), Vec::new()));
            }
            let seats = fence_missing(roster, phase, quorum.max(1))?;
            deferred.depart(|state| state.remove_absent(seats.len()));
            let old = seats.iter().filter_map(|seat| roster.remove(seat.id)).collect();
            Ok((seats, old))
        })?;
        seats.iter().for_each(|seat| self.tracer().evicted(phase, &seat.name));
        deferred.carry_out(&self.waker_except(None));
        old.into_iter().for_each(wake_fenced);
        Ok(seats)
    }

    pub(crate) async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        let check = |roster: &mut Roster| {
            let phase = self.engine().load_open()?.phase();
            let vacancy = roster.first_vacancy().map(|entry| entry.snapshot(phase));
            Ok((vacancy.is_some() || roster.is_empty()).then_some(vacancy))
        };
        self.engine().observe(Topic::Vacancy, || self.roster().with(check).transpose()).await
    }

    /// Fences the holder of `seat` and takes its entry out, if the snapshot still allows that.
    fn take_seat(
        &self,
        roster: &mut Roster,
        seat: &Seat,
        fence: Fence,
    ) -> Result<Entry, SeatError> {
        let phase = self.engine().load_open()?.phase();
        let entry = roster.held_by(seat.id, &seat.mark).filter(|_| phase == seat.open_phase);
        let entry = entry.ok_or(SeatError::Stale(seat.id))?;

        // The marks say nothing of the phase before. But while that is incomplete, `roll_call` gives
        // only snapshots that say `Arrived` or `Stepping`.
        let is_absent = |it| !matches!(it, Attendance::Arrived | Attendance::Stepping);
        let fenced = is_absent(seat.attendance)
            && (entry.is_vacant() || entry.mark.fence_if(fence, phase, is_absent));
        fenced.then(|| roster.remove(seat.id)).flatten().ok_or(SeatError::Present(seat.id))
    }
}

/// Fences every holder that has not reached `phase`, and returns their seats and the vacant ones.
fn fence_missing(roster: &Roster, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
    let has_reached = |it| matches!(it, Attendance::Arrived | Attendance::Withdrawn);
    let reached = roster.entries().filter(|entry| has_reached(entry.attendance(phase))).count();
    if reached < quorum {
        return Err(SeatError::NoQuorum { reached, quorum });
    }
    let fence = |entry: &Entry| {
        let seat = entry.snapshot(phase);
        let missing = |now| !has_reached(now);
        (entry.is_vacant() || entry.mark.fence_if(Fence::Evicted, phase, missing)).then_some(seat)
    };
    let absent = roster.entries().filter(|entry| !has_reached(entry.attendance(phase)));
    Ok(absent.filter_map(fence).collect())
}

/// Wakes a fenced holder. It may be parked on the phase before, whose sealer can no longer find it.
fn wake_fenced(old: Entry) {
    old.waker.iter().for_each(|waker| waker.wake());
    discard(old);
}
