//! Looking at a `Phaser` without taking part.

use futures_core::FusedStream;

use super::Phaser;
use crate::error::Closed;
use crate::group::RollCall;
use crate::status::Status;

/// # Observing
impl Phaser {
    /// The open phase: the one after the last sealed phase, counting from 0.
    pub fn phase(&self) -> u64 {
        self.status().phase()
    }

    /// The number of participants.
    pub fn participants(&self) -> usize {
        self.status().participants()
    }

    /// The number of participants that have yet to arrive in the open phase.
    pub fn remaining(&self) -> usize {
        self.status().remaining()
    }

    /// The phase and all the counts, read at one instant.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Whether the phaser is closed.
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Lists who the open phase is still waiting for. While an action runs, it describes that
    /// action's phase instead, from which nobody is missing.
    ///
    /// # Examples
    ///
    /// ```
    /// # fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut reader = phaser.join()?.with_name("reader");
    /// let _writer = phaser.join()?.with_name("writer");
    ///
    /// assert!(reader.wait_blocking_timeout(std::time::Duration::ZERO).is_err());
    /// assert_eq!(
    ///     phaser.roll_call().to_string(),
    ///     "phase 0: 1 missing (writer), 1 withdrawn (reader)",
    /// );
    /// # Ok(()) }
    /// ```
    pub fn roll_call(&self) -> RollCall {
        self.0.roll_call(|_| None)
    }

    /// Waits until the phaser is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let loader = phaser.join()?.with_name("loader");
    /// tokio::spawn(async move { loader.finish(Err::<(), _>("no input")) });
    /// assert_eq!(phaser.closed().await.participant_name(), Some("loader"));
    /// # Ok(()) }
    /// ```
    pub async fn closed(&self) -> Closed {
        self.0.closed().await
    }

    /// Waits until it finds no participants, which may be at once. It can miss a moment of
    /// emptiness that a new participant ends before this is polled.
    ///
    /// The last phase's action may still be running, in the call of a participant that has left.
    /// [`wait_for_phase`](Self::wait_for_phase) waits for that.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, empty or not.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(3)? {
    ///     tokio::spawn(async move { me.leave() });
    /// }
    /// phaser.wait_until_empty().await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.0.wait_until_empty().await
    }

    /// Waits until `phase` is complete, which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed and `phase` will never complete.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for mut me in phaser.join_many(2)? {
    ///     tokio::spawn(async move { me.wait().await });
    /// }
    /// phaser.wait_for_phase(0).await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.0.wait_for_phase(phase).await
    }

    /// A stream of every phase that completes after this call, in order. A slow reader misses
    /// nothing and holds nobody up.
    ///
    /// It ends when the phaser is closed, or when every handle and participant is gone. An empty
    /// phaser does not end it, since someone may yet join.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::StreamExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, phases) = (phaser.join()?, phaser.phases());
    /// drop(phaser);
    /// tokio::spawn(async move { (me.wait().await, me.wait().await) });
    /// assert_eq!(phases.collect::<Vec<_>>().await, [0, 1]);
    /// # Ok(()) }
    /// ```
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        self.0.phases()
    }
}
