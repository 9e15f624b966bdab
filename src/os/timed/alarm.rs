//! The async timeout.

use std::future::{pending, poll_fn};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use futures_timer::Delay;

use crate::engine::wake::wake;
use crate::error::WaitError;
use crate::status::BarrierWaitResult;
use crate::wait::{Race, Waiter};

/// Unlike a signal, a timer comes after arriving: zero succeeds for the last arriver, and a wait
/// that need not park arms nothing.
pub(super) async fn with_timeout(
    waiter: impl Waiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let mut race = pin!(Race::or_time_out(waiter, sleep(timeout)));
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
    if Instant::now().checked_add(duration).is_none() {
        return pending().await;
    }
    let mut delay = Delay::new(duration);
    poll_fn(|cx| {
        let waker = Arc::new(Contained(cx.waker().clone())).into();
        Pin::new(&mut delay).poll(&mut Context::from_waker(&waker))
    })
    .await;
}

/// The whole process shares the timer's thread, which a waker's panic would end for good.
struct Contained(Waker);

impl Wake for Contained {
    fn wake(self: Arc<Self>) {
        wake(&self.0);
    }
}
