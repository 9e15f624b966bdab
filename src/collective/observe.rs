//! Looking at a `Collective` without taking part.

use super::Collective;
use crate::error::Closed;
use crate::group::RollCall;
use crate::status::Status;

/// # Observing
impl<T, R> Collective<T, R> {
    /// The open round and all the counts, read at one instant.
    ///
    /// [`completed`](Status::completed) counts the rounds that are *over*: those whose result is
    /// out, or that were sealed and that nobody is left awaiting. A round that a close has failed is
    /// never over. While a step runs, [`phase`](Status::phase) is already the next round.
    pub fn status(&self) -> Status {
        self.rounds.status(&self.group)
    }

    /// Whether the collective is closed.
    pub fn is_closed(&self) -> bool {
        self.group.status().is_closed()
    }

    /// Lists who the current round is waiting for.
    ///
    /// From a round's seal to its result, that is only the member running the step, or nobody if
    /// the step has not started. To learn who held a round up, call this before closing.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let _me = collective.join()?.with_name("shard 1");
    /// assert!(collective.roll_call().missing().eq(["shard 1"]));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn roll_call(&self) -> RollCall {
        self.rounds.roll_call(&self.group)
    }

    /// Waits until the collective is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// drop(collective.join()?);
    /// assert_eq!(collective.closed().await.kind(), phase_barrier::CloseKind::Abandoned);
    /// # Ok(()) }
    /// ```
    pub async fn closed(&self) -> Closed {
        self.group.closed().await
    }

    /// Waits until it finds no members, which may be at once.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, empty or not.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// for me in collective.join_many(2)? {
    ///     tokio::spawn(async move { me.leave() });
    /// }
    /// collective.wait_until_empty().await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.group.wait_until_empty().await
    }

    /// Waits until `round` is [over](Self::status), which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed and `round` will never be over.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// for mut me in collective.join_many(2)? {
    ///     tokio::spawn(async move {
    ///         let result = me.reduce(1, sum).await;
    ///         me.finish(result)
    ///     });
    /// }
    /// collective.wait_for_round(0).await?;
    /// assert_eq!(collective.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_round(&self, round: u64) -> Result<(), Closed> {
        let check = || match self.status() {
            status if round < status.completed() => Some(Ok(())),
            status => status.is_closed().then(|| self.group.check_open()),
        };
        self.group.observe_round(round, check).await
    }
}
