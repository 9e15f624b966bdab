//! A supervisor's calls on a `Phaser`.

use std::vec::Vec;

use super::{Participant, Phaser};
use crate::error::Closed;
use crate::group::{Seat, SeatError};

/// # Recovery
impl Phaser {
    /// Waits for a seat to be left vacant, under [`DropPolicy::Vacate`](crate::DropPolicy::Vacate),
    /// and returns the first such seat in join order. Returns `None` if it finds no seats at all.
    ///
    /// It reserves nothing, so until the seat is replaced or evicted every call returns it again.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, whether or not a seat is vacant.
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.0.wait_for_vacancy().await
    }

    /// Returns a new handle on a seat that is vacant, or whose holder has not arrived.
    ///
    /// The count does not change, so no phase passes without the seat. The new handle has the
    /// seat's id, name and policies, and starts in the open phase. Any old handle is
    /// [fenced](Participant::is_fenced). This call does not wait for it, so it may be stuck anywhere.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`]. If the holder is just
    /// arriving, either it is fenced or this is refused, never both.
    pub fn replace(&self, seat: &Seat) -> Result<Participant, SeatError> {
        Ok(self.participant(self.0.replace(seat)?))
    }

    /// Removes a seat that is vacant, or whose holder has not arrived, and
    /// [fences](Participant::is_fenced) that holder.
    ///
    /// If all the others are waiting, this seals the phase and runs its action.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    pub fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        self.0.evict(seat)
    }

    /// Enforces a deadline: evicts the seats that are missing from `phase` or vacant, provided that
    /// at least `quorum` others, and at least one, have arrived or withdrawn. Returns those evicted.
    ///
    /// It evicts nobody if `phase` is not the open one, or the action before it is still running. So
    /// a late call does no harm, and every waiter can make it when its own timeout fires.
    ///
    /// The quorum is checked once, and is no minimum size: those who made it can still leave. Those
    /// who have gone through [`arrive_and_leave`](Participant::arrive_and_leave) do not count.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], or [`SeatError::NoQuorum`].
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        self.0.evict_missing(phase, quorum, false)
    }
}
