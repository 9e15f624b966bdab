//! What a supervisor can do about a seat whose holder is gone or stuck.
//!
//! Each call fences the holder under the roster's lock, and only if the holder's mark shows that it
//! is not counted in the open phase. That phase cannot be sealed without the seat, so it is still
//! the open one when the seat is removed or handed on. The holder itself is never waited for.

use std::error::Error;
use std::fmt;
use std::vec::Vec;

use super::mark::Fence;
use super::roster::{Entry, Roster};
use super::{Attendance, Group, Membership, Seat};
use crate::engine::Topic;
use crate::error::{Closed, wraps_closed};
use crate::id::ParticipantId;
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
        self.wake_fenced(old);
        Ok(())
    }

    pub(crate) fn replace(&self, seat: &Seat) -> Result<Membership, SeatError> {
        let (old, new) = self.edit(|roster| {
            let old = self.take_seat(roster, seat, Fence::Replaced)?;
            let entry = roster.insert(Entry::new(old.id, old.joined_in, old.profile.clone()));
            Ok::<_, SeatError>((old, Membership::new(self, entry, seat.open_phase)))
        })?;
        self.tracer().replaced(seat.open_phase, &seat.name);
        self.wake_fenced(old);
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
        for seat in &seats {
            self.tracer().evicted(phase, &seat.name);
        }
        deferred.carry_out(&self.waker_except(None));
        for entry in old {
            self.wake_fenced(entry);
        }
        Ok(seats)
    }

    pub(crate) async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        let check = |roster: &mut Roster| {
            let word = match self.engine().load_open() {
                Ok(word) => word,
                Err(closed) => return Some(Err(closed)),
            };
            match roster.first_vacancy() {
                // A replacement is to start from the result that the coordinator is working on.
                Some(_) if word.is_running() && word.is_coordinated() => None,
                Some(entry) => Some(Ok(Some(entry.snapshot(word.phase())))),
                // The job has not ended well until its last action has.
                None if roster.is_empty() && !word.is_running() => Some(Ok(None)),
                None => None,
            }
        };
        self.engine().observe(Topic::Vacancy, || self.roster().with(check)).await
    }

    /// Fences the holder of `seat` and takes its entry out, if the snapshot still allows that.
    fn take_seat(
        &self,
        roster: &mut Roster,
        seat: &Seat,
        fence: Fence,
    ) -> Result<Entry, SeatError> {
        let phase = self.engine().load_open()?.phase();
        let entry = match roster.held_by(seat.id, &seat.mark) {
            Some(entry) if phase == seat.open_phase => entry,
            _ => return Err(SeatError::Stale(seat.id)),
        };

        // The marks say nothing of the phase before. But while that is incomplete, `roll_call` gives
        // only snapshots that say `Arrived` or `Stepping`.
        let is_absent = |it| !matches!(it, Attendance::Arrived | Attendance::Stepping);
        let fenced = is_absent(seat.attendance)
            && (entry.is_vacant() || entry.mark.fence_if(fence, phase, is_absent));
        if !fenced {
            return Err(SeatError::Present(seat.id));
        }
        Ok(roster.remove(seat.id).expect("it was just found"))
    }

    /// Wakes a fenced holder's `run`, and its wait. That may be parked on the phase before, whose
    /// sealer can no longer find it.
    fn wake_fenced(&self, old: Entry) {
        if let Some(waker) = &old.waker {
            waker.wake();
        }
        self.engine().announce(old.mark.topic());
        discard(old);
    }
}

/// Fences every holder that has not reached `phase`, and returns their seats and the vacant ones.
fn fence_missing(roster: &Roster, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
    let has_reached = |it| matches!(it, Attendance::Arrived | Attendance::Withdrawn);
    let reached = roster.entries().filter(|entry| has_reached(entry.attendance(phase))).count();
    if reached < quorum {
        return Err(SeatError::NoQuorum { reached, quorum });
    }
    let mut seats = Vec::new();
    for entry in roster.entries().filter(|entry| !has_reached(entry.attendance(phase))) {
        let (seat, is_missing) = (entry.snapshot(phase), |now| !has_reached(now));
        if entry.is_vacant() || entry.mark.fence_if(Fence::Evicted, phase, is_missing) {
            seats.push(seat);
        }
    }
    Ok(seats)
}

/// An eviction or a replacement was refused, and nothing was changed.
///
/// Where several reasons apply, `Closed` goes first and then `Stale`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SeatError {
    /// The snapshot is out of date: the seat has since been replaced, evicted or left, or the phase
    /// that was open has been sealed. Or it is a snapshot from another phaser or collective.
    Stale(ParticipantId),
    /// The seat's holder has arrived, or had when the snapshot was taken.
    Present(ParticipantId),
    /// Too few have reached the phase for the rest to be evicted.
    #[non_exhaustive]
    NoQuorum {
        /// How many had arrived or withdrawn.
        reached: usize,
        /// How many were needed, which is at least 1.
        quorum: usize,
    },
    /// The barrier is closed.
    Closed(Closed),
}

impl fmt::Display for SeatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stale(id) => {
                write!(f, "the snapshot of seat {id} is out of date, or from another barrier")
            }
            Self::Present(id) => write!(f, "the holder of seat {id} is present: it has arrived"),
            Self::NoQuorum { reached, quorum } => {
                write!(f, "no quorum: {reached} of the {quorum} needed had reached the phase")
            }
            Self::Closed(closed) => closed.fmt(f),
        }
    }
}

wraps_closed!(SeatError);
