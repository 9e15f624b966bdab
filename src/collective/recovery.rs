//! A supervisor's calls on a `Collective`.

use std::vec::Vec;

use super::{Collective, Member};
use crate::error::Closed;
use crate::group::{Seat, SeatError};

/// # Recovery
///
/// These work as [`Phaser`](crate::Phaser#recovery)'s do. A member cannot be evicted or replaced
/// while it awaits a round, and the value of one that has been counts in no later round.
impl<T, R> Collective<T, R> {
    /// Waits for a vacant seat, as [`Phaser::wait_for_vacancy`](crate::Phaser::wait_for_vacancy)
    /// does.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, whether or not a seat is vacant.
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.group.wait_for_vacancy().await
    }

    /// Returns a new member on the same seat, as [`Phaser::replace`](crate::Phaser::replace) does.
    /// Its values take the same place in the order.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`].
    pub fn replace(&self, seat: &Seat) -> Result<Member<T, R>, SeatError> {
        Ok(self.member(self.group.replace(seat)?))
    }

    /// Removes a seat, as [`Phaser::evict`](crate::Phaser::evict) does.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    pub fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        self.group.evict(seat)
    }

    /// Evicts those who are missing from the round `phase`, as
    /// [`Phaser::evict_missing`](crate::Phaser::evict_missing) does. It evicts nobody until the
    /// round before is over.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], or [`SeatError::NoQuorum`].
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        self.group.evict_missing(phase, quorum, self.status().completed() < phase)
    }
}
