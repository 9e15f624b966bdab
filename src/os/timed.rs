//! The async waits with a timeout.

use std::future::{Pending, pending, poll_fn};
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use super::alarm::Alarm;
use crate::error::{Closed, WaitError};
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
    /// - in a child that was forked after that thread had started, where the deadline wakes nobody;
    /// - on an executor whose wakers poll the task on the spot. After a timeout the task would run on
    ///   that thread, and delay every other timeout in the process.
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
        with_timeout(self.waiter(), timeout, Race::time_out).await
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but running out of time closes the barrier, as
    /// [`TimedOut`](crate::CloseKind::TimedOut). So everyone hears of it, and a latecomer cannot be
    /// paired with somebody's next wait.
    ///
    /// If the last participant arrives just ahead of that close, the phase passes for all, this
    /// caller included, and only later phases can find the barrier closed.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait). Dropping it closes nothing.
    ///
    /// # Errors
    ///
    /// If the barrier is closed, by this timeout or by an earlier cause.
    ///
    /// # Panics
    ///
    /// As for [`wait_timeout`](Self::wait_timeout).
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// let closed = barrier.wait_or_close(std::time::Duration::from_millis(1)).await.unwrap_err();
    /// assert!(closed.to_string().ends_with("after 1ms in phase 0: 1 of 2 participants had arrived"));
    ///
    /// let latecomer = barrier.wait().await.unwrap_err();
    /// assert_eq!(latecomer.kind(), phase_barrier::CloseKind::TimedOut);
    /// # });
    /// ```
    pub async fn wait_or_close(&self, timeout: Duration) -> Result<BarrierWaitResult, Closed> {
        let result = with_timeout(self.waiter(), timeout, Race::close_as_timed_out).await;
        result.map_err(WaitError::into_closed)
    }
}

/// # Waiting with a timeout
impl Participant {
    /// Like [`wait`](Self::wait), but gives up after `timeout` on the real clock. It either withdraws
    /// or returns the phase's outcome, as [`Barrier::wait_timeout`](crate::Barrier::wait_timeout) does.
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
    /// let (me, mut late) = (phaser.join()?, phaser.join()?);
    ///
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(me.run(async |me| me.wait_timeout(timeout).await).await.is_err());
    /// assert!(late.wait().await.unwrap_err().to_string().contains("timed out in phase 0"));
    /// late.leave();
    /// # Ok(()) }
    /// ```
    pub fn wait_timeout(
        &mut self,
        timeout: Duration,
    ) -> impl Future<Output = Result<BarrierWaitResult, WaitError>> {
        // Not an `async fn`, because `arrive` has to know of a wait that `select!` never polls.
        with_timeout(self.wait(), timeout, Race::time_out)
    }

    /// Like [`Barrier::wait_or_close`]: running out of time closes the phaser. The error names up to
    /// 32 of those who are missing, and as many who came and withdrew.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait). Dropping it closes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, by this timeout or by an earlier cause. Also if this handle is
    /// [fenced](Self::is_fenced), and then it closes nothing.
    ///
    /// # Panics
    ///
    /// As for [`wait_timeout`](Self::wait_timeout).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut client, server) = (phaser.join()?, phaser.join()?.with_name("server"));
    ///
    /// let closed = client.wait_or_close(std::time::Duration::from_millis(1)).await.unwrap_err();
    /// assert!(closed.to_string().ends_with("1 of 2 participants had arrived; 1 missing (server)"));
    /// client.leave();
    /// server.leave();
    /// # Ok(()) }
    /// ```
    pub fn wait_or_close(
        &mut self,
        timeout: Duration,
    ) -> impl Future<Output = Result<BarrierWaitResult, Closed>> {
        // Made out here, because `arrive` has to know of a wait that `select!` never polls.
        let wait = self.wait();
        async move {
            let result = with_timeout(wait, timeout, Race::close_as_timed_out).await;
            result.map_err(WaitError::into_closed)
        }
    }
}

/// Waits, and calls `run_out` if `timeout` passes first.
///
/// Unlike a signal, the timeout is checked only after arriving. So zero succeeds for the last to arrive, and a
/// wait that need not park sets no alarm.
async fn with_timeout<W: TimedWaiter>(
    waiter: W,
    timeout: Duration,
    run_out: impl Fn(Pin<&mut Race<W, Pending<()>>>, Duration) -> Result<(), WaitError>,
) -> Result<BarrierWaitResult, WaitError> {
    let mut race = pin!(Race::new(waiter, pending()));
    let mut alarm = Alarm::default();
    // The deadline is set once the wait has had to wait, unless it is too far off for the clock.
    let mut deadline: Option<Deadline> = None;
    poll_fn(move |cx| {
        // Time that passes during a lone wait's yield does not count against the wait.
        let has_passed = deadline.is_some_and(Deadline::has_passed)
            && !race.as_mut().waiter().pace().has_yet_to_arrive();
        if has_passed && !race.as_mut().waiter().is_committed() {
            run_out(race.as_mut(), timeout)?;
        }
        let poll = race.as_mut().poll(cx);
        if poll.is_ready() || race.as_mut().waiter().is_committed() {
            return poll;
        }
        if race.as_mut().waiter().pace().has_yet_to_arrive() {
            // The wait is alone and will pass at its next poll, however long the yield takes.
            return Poll::Pending;
        }
        if timeout.is_zero() {
            run_out(race.as_mut(), timeout)?;
            return race.as_mut().poll(cx);
        }
        if deadline.is_none() {
            deadline = Deadline::after(timeout);
        }
        // A wait that has yielded is polled again without the timer's help.
        if let (Some(deadline), true) = (deadline, race.as_mut().waiter().pace().parks()) {
            if let Err(error) = alarm.set(deadline, cx.waker()) {
                panic!(
                    "`wait_timeout` needs a timer thread, and could not start one: {error}. \
                     Use `wait_or_cancel` with your runtime's own sleep instead"
                );
            }
        }
        Poll::Pending
    })
    .await
}
