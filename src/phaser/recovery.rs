//! A supervisor's calls on a `Phaser`.

use std::vec::Vec;

use super::{Participant, Phaser};
use crate::error::Closed;
use crate::group::{Seat, SeatError};

/// # Recovery
///
/// Each participant holds a [`Seat`]. A supervisor can hand the seat to a new worker, or remove it,
/// whether its holder has died or is stuck.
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let worker = phaser.join()?.with_name("worker").with_drop_policy(DropPolicy::Vacate);
    /// tokio::spawn(async move { worker.finish(Err::<(), _>("connection reset")) });
    ///
    /// let seat = phaser.wait_for_vacancy().await?.expect("the seat is still counted");
    /// assert_eq!(seat.cause().unwrap().to_string(), "participant worker failed: connection reset");
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.0.wait_for_vacancy().await
    }

    /// Returns a new handle on a seat that is vacant, or whose holder has not arrived.
    ///
    /// The count does not change, so no phase passes without the seat. The new handle has the
    /// seat's id, name and policies, and starts in the open phase. Any old handle is
    /// [fenced](Participant::is_fenced). This call does not wait for it, so it may be stuck anywhere.
    ///
    /// The action of the phase before may still be running. A new worker that starts from what that
    /// action saves should first [wait for that phase](Self::wait_for_phase).
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`]. If the holder is just
    /// arriving, either it is fenced or this is refused, never both.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, stuck) = (phaser.join()?, phaser.join()?.with_name("parser"));
    ///
    /// let roll_call = phaser.roll_call();
    /// let seat = roll_call.seats().find(|seat| seat.name() == "parser").unwrap();
    /// let mut fresh = phaser.replace(seat)?;
    ///
    /// assert_eq!(fresh.id(), stuck.id());
    /// tokio::try_join!(me.wait(), fresh.wait())?;
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let mut me = phaser.join()?;
    /// drop(phaser.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// if let Some(seat) = phaser.wait_for_vacancy().await? {
    ///     phaser.evict(&seat)?;
    /// }
    /// me.wait().await?;
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, _stuck) = (phaser.join()?, phaser.join()?.with_name("stuck"));
    /// let phase = me.arrive()?;
    ///
    /// assert!(phaser.evict_missing(phase, 2).is_err());
    /// assert_eq!(phaser.evict_missing(phase, 1)?[0].name(), "stuck");
    /// assert_eq!(me.wait().await?.phase(), phase);
    /// # Ok(()) }
    /// ```
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        self.0.evict_missing(phase, quorum, false)
    }
}
