//! What a supervisor can do about a seat whose holder is gone or stuck.
//!
//! Each call fences the holder under the roster's lock, and only if the holder's mark shows no arrival
//! in the open phase. That phase cannot be sealed without the seat, so the phase is still open when the
//! seat is removed or handed on. No call waits for the holder.
//!
//! `drop_share` is called, under no lock, for each fenced holder that had yet to claim its share of
//! the phase before. Only a collective has shares.

use std::error::Error;
use std::vec::Vec;
use std::{fmt, mem};

use super::mark::Fence;
use super::roster::{Entry, Roster};
use super::{Attendance, Group, Membership, Seat};
use crate::engine::queue::Due;
use crate::error::{Closed, wraps_closed};
use crate::id::ParticipantId;
use crate::sys::{contain, discard};

/// The entry of a seat that has been taken from its holder.
struct Taken {
    entry: Entry,
    has_unclaimed_share: bool,
    /// The `run` that began with this seat, if there is one.
    run: Due,
}

impl Taken {
    /// Wakes the holder's `run`, which then drops its work. This comes before any action that an
    /// eviction starts, so that the work does not go on for as long as the action takes.
    fn stop_work(&mut self) {
        mem::take(&mut self.run).wake();
    }

    /// Drops the holder's share, and wakes its wait. The wait may still be parked on the phase before,
    /// and that phase's sealer can no longer find it in the roster.
    fn dismiss(self, drop_share: impl Fn(ParticipantId)) {
        if self.has_unclaimed_share {
            contain(|| drop_share(self.entry.id));
        }
        if let Some(waker) = &self.entry.waker {
            waker.wake();
        }
        discard(self.entry);
    }
}

impl Group {
    pub(crate) fn evict(
        &self,
        seat: &Seat,
        drop_share: impl Fn(ParticipantId),
    ) -> Result<(), SeatError> {
        let mut deferred = self.engine().defer();
        let (mut taken, watchers) = self.edit(|roster| {
            let taken = self.take_seat(roster, seat, Fence::Evicted)?;
            deferred.depart(|state| state.remove_absent(1));
            Ok::<_, SeatError>((taken, self.due_watchers(roster)))
        })?;
        self.tracer().evicted(seat.open_phase, &seat.name);
        taken.stop_work();
        deferred.carry_out(&self.waker_except(None));
        watchers.wake();
        taken.dismiss(drop_share);
        Ok(())
    }

    pub(crate) fn replace(
        &self,
        seat: &Seat,
        drop_share: impl Fn(ParticipantId),
    ) -> Result<Membership, SeatError> {
        let (mut taken, new) = self.edit(|roster| {
            let taken = self.take_seat(roster, seat, Fence::Replaced)?;
            let old = &taken.entry;
            let entry = roster.insert(Entry::new(old.id, old.joined_in, old.profile.clone()));
            Ok::<_, SeatError>((taken, Membership::new(self, entry, seat.open_phase)))
        })?;
        self.tracer().replaced(seat.open_phase, &seat.name);
        taken.stop_work();
        taken.dismiss(drop_share);
        Ok(new)
    }

    pub(crate) fn evict_missing(
        &self,
        phase: u64,
        quorum: usize,
        drop_share: impl Fn(ParticipantId),
    ) -> Result<Vec<Seat>, SeatError> {
        let (mut deferred, mut seats, mut taken) = (self.engine().defer(), Vec::new(), Vec::new());
        let watchers = self.edit(|roster| {
            let word = self.engine().load_open()?;
            if word.phase() != phase || word.is_running() {
                return Ok(Due::default());
            }
            let (reached, quorum) = (roster.reached(word), quorum.max(1));
            if reached < quorum {
                return Err(SeatError::NoQuorum { reached, quorum });
            }
            for seat in roster.absent_seats(phase) {
                let is_missing = |now| now == Attendance::Missing;
                if let Some(old) = fence_and_remove(roster, &seat, Fence::Evicted, is_missing) {
                    taken.push(old);
                    seats.push(seat);
                }
            }
            deferred.depart(|state| state.remove_absent(seats.len()));
            Ok(self.due_watchers(roster))
        })?;
        for seat in &seats {
            self.tracer().evicted(phase, &seat.name);
        }
        for old in &mut taken {
            old.stop_work();
        }
        deferred.carry_out(&self.waker_except(None));
        watchers.wake();
        for old in taken {
            old.dismiss(&drop_share);
        }
        Ok(seats)
    }

    /// Takes `seat` from its holder, unless the snapshot is out of date or the holder is present.
    fn take_seat(
        &self,
        roster: &mut Roster,
        seat: &Seat,
        fence: Fence,
    ) -> Result<Taken, SeatError> {
        let phase = self.engine().load_open()?.phase();
        if roster.held_by(seat.id, &seat.mark).is_none() || phase != seat.open_phase {
            return Err(SeatError::Stale(seat.id));
        }
        // The holder's mark cannot tell whether the phase before is still running its action. But every
        // snapshot taken during an action says `Arrived` or `Stepping`, so the snapshot is checked too.
        let may_be_taken = |it| !matches!(it, Attendance::Arrived | Attendance::Stepping);
        if !may_be_taken(seat.attendance) {
            return Err(SeatError::Present(seat.id));
        }
        fence_and_remove(roster, seat, fence, may_be_taken).ok_or(SeatError::Present(seat.id))
    }
}

/// Takes `seat` out of the roster if it is vacant, or if `allowed` accepts its holder's attendance.
fn fence_and_remove(
    roster: &mut Roster,
    seat: &Seat,
    fence: Fence,
    allowed: impl Fn(Attendance) -> bool,
) -> Option<Taken> {
    let entry = roster.held_by(seat.id, &seat.mark)?;
    // A vacant seat is fenced too. If the work of a `run` swapped its handle for another, that `run` is
    // still going, and the fence stops it.
    let is_vacant = entry.is_vacant();
    let earlier = entry.mark.fence_if(fence, seat.open_phase, |now| is_vacant || allowed(now))?;
    let has_unclaimed_share = !is_vacant && earlier.left_unclaimed(seat.open_phase);
    let topic = entry.mark.topic();
    let entry = roster.remove(seat.id)?;
    Some(Taken { entry, has_unclaimed_share, run: roster.watchers.take(topic..=topic) })
}

/// An eviction or a replacement was refused, and nothing was changed.
///
/// If several reasons apply, the error is `Closed` rather than `Stale`, and `Stale` rather than `Present`.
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
