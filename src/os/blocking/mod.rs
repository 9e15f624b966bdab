//! The blocking waits.

mod backoff;
mod park;

use std::time::Duration;

use crate::error::{Closed, WaitError};
use crate::status::BarrierWaitResult;
use crate::{Barrier, Participant};

/// # Waiting on a thread
impl Barrier {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a barrier.
    ///
    /// **Do not call it from an async task.** It holds one of the executor's threads, which the peer
    /// that it waits for may need. Two such calls hang a runtime with two workers.
    ///
    /// The thread spins and yields for up to 0.1 ms before it parks, unless the cores are busy.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// If called from this barrier's own action, where it could never return.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| barrier.wait_blocking());
    ///     barrier.wait_blocking()
    /// })?;
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking(&self) -> Result<BarrierWaitResult, Closed> {
        park::wait(self.waiter())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    /// As with [`wait_blocking`](Self::wait_blocking), do not call it from an async task.
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], having left no arrival behind, or [`WaitError::Closed`].
    ///
    /// # Panics
    ///
    /// If called from this barrier's own action.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{Barrier, WaitError};
    /// use std::time::Duration;
    ///
    /// let result = Barrier::new(2).wait_blocking_timeout(Duration::from_millis(1));
    /// assert!(matches!(result, Err(WaitError::TimedOut(status)) if status.remaining() == 1));
    /// ```
    #[track_caller]
    pub fn wait_blocking_timeout(&self, timeout: Duration) -> Result<BarrierWaitResult, WaitError> {
        park::wait_timeout(self.waiter(), timeout)
    }
}

/// # Waiting on a thread
impl Participant {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a phaser.
    ///
    /// **Do not call it from an async task**, where it can hang the runtime, as
    /// [`Barrier::wait_blocking`] can.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action, where it could never return.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// std::thread::spawn(move || other.wait_blocking());
    /// assert_eq!(me.wait_blocking()?.phase(), 0);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking(&mut self) -> Result<BarrierWaitResult, Closed> {
        park::wait(self.waiter())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    /// As with [`wait_blocking`](Self::wait_blocking), do not call it from an async task.
    ///
    /// # Errors
    ///
    /// As for [`wait_timeout`](Self::wait_timeout).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, _slow) = (phaser.join()?, phaser.join()?.with_name("slow"));
    /// assert!(me.wait_blocking_timeout(std::time::Duration::from_millis(1)).is_err());
    /// assert!(phaser.roll_call().missing().eq(["slow"]));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        park::wait_timeout(self.waiter(), timeout)
    }
}
