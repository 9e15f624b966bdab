//! The async timeout.

use std::future::pending;
use std::pin::pin;
use std::time::{Duration, Instant};

use futures_timer::Delay;

use super::{Waiter, race::Race};
use crate::error::WaitError;
use crate::status::BarrierWaitResult;

/// Unlike a signal, a timer comes after arriving: zero succeeds for the last arriver, and a wait
/// that need not park arms nothing.
pub(crate) async fn with_timeout(
    waiter: impl Waiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let mut race = pin!(Race::new(waiter, sleep(timeout), WaitError::TimedOut));
    match race.as_mut().waiter().try_pass() {
        Some(outcome) => Ok(outcome?),
        None => race.await,
    }
}

async fn sleep(duration: Duration) {
    if duration.is_zero() {
        return;
    }
    // `Delay` would cut a duration that overflows the clock down to one that does not.
    match Instant::now().checked_add(duration) {
        Some(_) => Delay::new(duration).await,
        None => pending().await,
    }
}
