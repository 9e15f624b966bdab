//! The blocking waits.

mod backoff;
mod park;

use std::time::Duration;

use crate::error::{Closed, WaitError};
use crate::status::BarrierWaitResult;
use crate::{Barrier, Participant};

impl Barrier {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a barrier.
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
    #[track_caller]
    pub fn wait_blocking(&self) -> Result<BarrierWaitResult, Closed> {
        park::wait(self.waiter())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], having left no arrival behind, or [`WaitError::Closed`].
    ///
    /// # Panics
    ///
    /// If called from this barrier's own action.
    #[track_caller]
    pub fn wait_blocking_timeout(&self, timeout: Duration) -> Result<BarrierWaitResult, WaitError> {
        park::wait_timeout(self.waiter(), timeout)
    }
}

impl Participant {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a phaser.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action, where it could never return.
    #[track_caller]
    pub fn wait_blocking(&mut self) -> Result<BarrierWaitResult, Closed> {
        park::wait(self.waiter())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    ///
    /// # Errors
    ///
    /// As for [`wait_timeout`](Self::wait_timeout).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action.
    #[track_caller]
    pub fn wait_blocking_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        park::wait_timeout(self.waiter(), timeout)
    }
}
