//! A wait raced against the clock.

use std::future::{pending, poll_fn};
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use super::alarm::Alarm;
use crate::error::WaitError;
use crate::status::BarrierWaitResult;
use crate::sys::Deadline;
use crate::wait::{Race, Waiter};

/// Unlike a signal, a timeout comes after arriving. So zero succeeds for the last to arrive, and a
/// wait that need not park sets no alarm.
pub(super) async fn with_timeout(
    waiter: impl Waiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let mut race = pin!(Race::or_time_out(waiter, pending()));
    if let Some(outcome) = race.as_mut().waiter().try_pass() {
        return Ok(outcome?);
    }
    let Some(deadline) = Deadline::after(timeout) else { return race.await };
    let mut alarm = Alarm::default();
    // The first poll follows at once, and needs no second look at the clock.
    let mut may_be_due = timeout.is_zero();
    poll_fn(|cx| {
        let mut undecided = !race.as_mut().waiter().is_committed();
        if undecided && may_be_due && deadline.has_passed() {
            race.as_mut().fire()?;
            undecided = false;
        }
        may_be_due = true;
        let poll = race.as_mut().poll(cx);
        if undecided && matches!(poll, Poll::Pending) {
            alarm.set(deadline, cx.waker());
        }
        poll
    })
    .await
}
