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
        if let Some(deadline) = deadline.filter(|_| race.as_mut().waiter().is_parked()) {
            alarm.set(deadline, cx.waker());
        }
        Poll::Pending
    })
    .await
}
