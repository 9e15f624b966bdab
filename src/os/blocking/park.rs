//! Blocking waits: the same waiters, driven by a thread that parks.

use std::future::pending;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use super::backoff::backoff;
use crate::engine::Outcome;
use crate::error::WaitError;
use crate::status::BarrierWaitResult;
use crate::sys::Deadline;
use crate::sys::native::{self, Thread};
use crate::wait::{Race, Waiter};

#[track_caller]
pub(super) fn wait(waiter: impl Waiter) -> Outcome {
    let mut waiter = pin!(waiter);
    pass_awake(waiter.as_mut(), Duration::MAX).unwrap_or_else(|| block(waiter))
}

#[track_caller]
pub(super) fn wait_timeout(
    waiter: impl Waiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let deadline = Deadline::after(timeout);
    // This thread watches the clock itself, so the race needs no signal.
    let mut race = pin!(Race::new(waiter, pending()));
    if let Some(outcome) = pass_awake(race.as_mut().waiter(), timeout) {
        return Ok(outcome?);
    }
    block_until(race.as_mut(), deadline).unwrap_or_else(|| {
        race.as_mut().time_out(timeout)?;
        block(race)
    })
}

/// Arrives, and returns the outcome if it comes soon enough to save parking.
#[track_caller]
fn pass_awake(mut waiter: Pin<&mut impl Waiter>, timeout: Duration) -> Option<Outcome> {
    assert!(
        !waiter.engine().is_in_action(),
        "an action made a blocking wait on its own barrier, which would deadlock: \
         no phase can complete until the action returns"
    );
    let mut try_pass = || waiter.as_mut().try_pass();
    try_pass().or_else(|| backoff(timeout, try_pass))
}

fn block<F: Future>(future: Pin<&mut F>) -> F::Output {
    block_until(future, None).expect("only a deadline ends a wait early")
}

/// Returns `None` if the deadline comes first.
fn block_until<F: Future>(
    mut future: Pin<&mut F>,
    deadline: Option<Deadline>,
) -> Option<F::Output> {
    let waker = Unparker::for_this_thread();
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(output);
        }
        match deadline.map(Deadline::time_left) {
            Some(Duration::ZERO) => return None,
            Some(time_left) => native::park_timeout(time_left),
            None => native::park(),
        }
    }
}

struct Unparker(Thread);

impl Unparker {
    /// The same waker each time, so that a steady wait allocates nothing.
    fn for_this_thread() -> Waker {
        fn new() -> Waker {
            Arc::new(Unparker(native::current())).into()
        }
        native::thread_local!(static WAKER: Waker = new());
        // The cached one may be gone if this is a thread-local's destructor.
        WAKER.try_with(Waker::clone).unwrap_or_else(|_| new())
    }
}

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}
