//! The async waits with a timeout.

mod alarm;
mod race;

use std::time::Duration;

use crate::error::WaitError;
use crate::status::BarrierWaitResult;
use crate::{Barrier, Participant};

impl Barrier {
    /// Like [`wait`](Self::wait), but gives up `timeout` after the first poll.
    ///
    /// It is exact: either it withdraws, or the phase was sealed first and it returns that phase's
    /// outcome, after any running action. A zero timeout passes only as the last to arrive. One too
    /// large for the clock never fires. The clock is the real one, whatever the runtime's says.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], having left no arrival behind, or [`WaitError::Closed`].
    ///
    /// # Panics
    ///
    /// If the timer's thread is needed and cannot be started.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// let error = barrier.wait_timeout(std::time::Duration::from_millis(1)).await.unwrap_err();
    /// assert_eq!(error.to_string(), "timed out in phase 0: 1 of 2 participants had arrived");
    /// assert_eq!(barrier.remaining(), 2);
    /// # });
    /// ```
    pub async fn wait_timeout(&self, timeout: Duration) -> Result<BarrierWaitResult, WaitError> {
        race::with_timeout(self.waiter(), timeout).await
    }
}

impl Participant {
    /// Like [`wait`](Self::wait), but gives up after `timeout`, as exactly as
    /// [`Barrier::wait_timeout`](crate::Barrier::wait_timeout).
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], having taken back any arrival that this call made, or
    /// [`WaitError::Closed`].
    ///
    /// # Panics
    ///
    /// If the timer's thread is needed and cannot be started.
    pub async fn wait_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        race::with_timeout(self.waiter(), timeout).await
    }
}
