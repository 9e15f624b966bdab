//! Looking at a `Barrier` without taking part.

use futures_core::FusedStream;

use super::Barrier;
use crate::engine::Phases;
use crate::error::Closed;
use crate::status::Status;

/// # Observing
impl Barrier {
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
        self.engine.status()
    }

    /// Whether the barrier is closed.
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Waits until the barrier is closed, and returns why. After a `close` from outside, an action
    /// may still be running: [`wait_for_phase`](Self::wait_for_phase) waits for that.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{Barrier, CloseKind};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// let (why, ()) = tokio::join!(barrier.closed(), async { barrier.close() });
    /// assert_eq!(why.kind(), CloseKind::Requested);
    /// # Ok(()) }
    /// ```
    pub async fn closed(&self) -> Closed {
        self.engine.closed().await
    }

    /// Waits until `phase` is complete, which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the barrier is closed and `phase` will never complete.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// tokio::try_join!(barrier.wait_for_phase(0), barrier.wait(), barrier.wait())?;
    /// assert_eq!(barrier.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.engine.wait_for_phase(phase).await
    }

    /// A stream of every phase that completes after this call, in order, until the barrier is
    /// closed. A slow reader misses nothing and holds nobody up.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::StreamExt;
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(1);
    /// let phases = barrier.phases();
    /// barrier.wait().await?;
    /// barrier.wait().await?;
    /// barrier.close();
    /// assert_eq!(phases.collect::<Vec<_>>().await, [0, 1]);
    /// # Ok(()) }
    /// ```
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin {
        Phases::new(&self.engine)
    }
}
