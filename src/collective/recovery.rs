//! A supervisor's calls on a `Collective`.

use std::vec::Vec;

use super::{Collective, Member};
use crate::error::Closed;
use crate::group::{Seat, SeatError};

/// # Recovery
///
/// These work as [`Phaser`](crate::Phaser#recovery)'s do. Once a member has given its value, it
/// cannot be evicted or replaced until its call gives up or is dropped, or the round is over. The
/// value of one that has been evicted or replaced counts in no later round.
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.expect("the seat is still counted");
    /// assert_eq!(seat.cause().unwrap().to_string(), "participant #0 was dropped without leaving");
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.group.wait_for_vacancy().await
    }

    /// Returns a new member on the same seat, as [`Phaser::replace`](crate::Phaser::replace) does.
    /// Its values take the same place in the order.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.unwrap();
    /// let mut fresh = collective.replace(&seat)?;
    /// assert_eq!(tokio::try_join!(me.reduce(1, sum), fresh.reduce(2, sum))?, (3, 3));
    /// # Ok(()) }
    /// ```
    pub fn replace(&self, seat: &Seat) -> Result<Member<T, R>, SeatError> {
        Ok(self.member(self.group.replace(seat)?))
    }

    /// Removes a seat, as [`Phaser::evict`](crate::Phaser::evict) does.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.unwrap();
    /// collective.evict(&seat)?;
    /// assert_eq!(me.reduce(1, sum).await?, 1);
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let (mut me, stuck) = (collective.join()?, collective.join()?);
    ///
    /// let deadline = async { collective.evict_missing(0, 1) };
    /// let (total, evicted) = tokio::join!(biased; me.reduce(1, sum), deadline);
    /// assert_eq!((total?, evicted?[0].id()), (1, stuck.id()));
    /// # Ok(()) }
    /// ```
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        self.group.evict_missing(phase, quorum, self.status().completed() < phase)
    }
}
