//! The async waits with a timeout.

use std::future::{pending, poll_fn};
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use super::alarm::Alarm;
use crate::error::WaitError;
use crate::status::BarrierWaitResult;
use crate::sys::Deadline;
use crate::wait::{Race, TimedWaiter};
use crate::{Barrier, Participant};

/// # Waiting with a timeout
impl Barrier {
    /// Like [`wait`](Self::wait), but gives up `timeout` after the first poll.
    ///
    /// It is exact: either it withdraws, or the phase was sealed first and it returns that phase's
    /// outcome, after any running action. A zero timeout passes only as the last to arrive. One too
    /// large for the clock never fires.
    ///
    /// It goes by the real clock, and is woken by one thread that the whole process shares, which
    /// starts when a timed wait first has to park. Use [`wait_or_cancel`](Self::wait_or_cancel) with
    /// your runtime's own sleep instead:
    ///
    /// - under simulated time, such as tokio's paused clock or turmoil, where this can return `Ok`
    ///   for a peer that was far later than `timeout`;
    /// - where no thread can be started, as on WASI without threads;
    /// - in a child that was forked after that thread had started, where the deadline wakes nobody.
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
        with_timeout(self.waiter(), timeout).await
    }
}

/// # Waiting with a timeout
impl Participant {
    /// Like [`wait`](Self::wait), but gives up after `timeout`, as exactly as
    /// [`Barrier::wait_timeout`](crate::Barrier::wait_timeout) and by the same real clock.
    ///
    /// If you return on a timeout, the drop leaves the phaser. Once all who timed out have left, the
    /// latecomer passes alone, with `Ok`. To fail it too, pass the error to
    /// [`finish`](Self::finish), or use [`DropPolicy::Close`](crate::DropPolicy::Close).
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
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut late) = (phaser.join()?, phaser.join()?);
    ///
    /// let result = me.wait_timeout(std::time::Duration::from_millis(1)).await;
    /// assert!(me.finish(result).is_err());
    /// assert!(late.wait().await.unwrap_err().to_string().contains("timed out in phase 0"));
    /// # Ok(()) }
    /// ```
    pub async fn wait_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        with_timeout(self.wait(), timeout).await
    }
}

/// Unlike a signal, a timeout comes after arriving. So zero succeeds for the last to arrive, and a
/// wait that need not park sets no alarm.
async fn with_timeout(
    waiter: impl TimedWaiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let mut race = pin!(Race::new(waiter, pending()));
    let mut alarm = Alarm::default();
    // `None` until the first poll has had to wait.
    let mut started: Option<Option<Deadline>> = None;
    poll_fn(|cx| {
        let has_passed = started.flatten().is_some_and(Deadline::has_passed);
        if has_passed && !race.as_mut().waiter().is_committed() {
            race.as_mut().time_out(timeout)?;
        }
        let poll = race.as_mut().poll(cx);
        if poll.is_ready() || race.as_mut().waiter().is_committed() {
            return poll;
        }
        if timeout.is_zero() {
            race.as_mut().time_out(timeout)?;
            return race.as_mut().poll(cx);
        }
        let deadline = *started.get_or_insert_with(|| Deadline::after(timeout));
        // A wait that yielded is polled again without help.
        match deadline {
            Some(deadline) if race.as_mut().waiter().is_parked() => alarm.set(deadline, cx.waker()),
            _ => {}
        }
        Poll::Pending
    })
    .await
}
