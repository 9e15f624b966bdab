//! Blocking waits: the same waiters, driven by a thread that parks.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::Waiter;
use super::linger::linger;
use crate::engine::Outcome;
use crate::error::WaitError;
use crate::status::BarrierWaitResult;

#[track_caller]
pub(crate) fn wait(waiter: impl Waiter) -> Outcome {
    block(pin!(waiter))
}

#[track_caller]
pub(crate) fn wait_timeout(
    waiter: impl Waiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    let mut waiter = pin!(waiter);
    if let Some(outcome) = block_until(waiter.as_mut(), Instant::now().checked_add(timeout)) {
        return Ok(outcome?);
    }
    match waiter.as_mut().give_up() {
        Some(status) => Err(WaitError::TimedOut(status)),
        None => Ok(block(waiter)?.signalled()),
    }
}

#[track_caller]
fn block(waiter: Pin<&mut impl Waiter>) -> Outcome {
    block_until(waiter, None).expect("only a deadline ends a wait early")
}

/// Returns `None` if the deadline comes first.
#[track_caller]
fn block_until(mut waiter: Pin<&mut impl Waiter>, deadline: Option<Instant>) -> Option<Outcome> {
    assert!(
        !waiter.engine().is_in_action(),
        "an action made a blocking wait on its own barrier, which would deadlock: \
         no phase can complete until the action returns"
    );
    let mut try_pass = || waiter.as_mut().try_pass();
    if let Some(outcome) = try_pass().or_else(|| linger(deadline, try_pass)) {
        return Some(outcome);
    }

    let waker = Unparker::for_this_thread();
    loop {
        if let Poll::Ready(outcome) = waiter.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(outcome);
        }
        match deadline {
            Some(deadline) => {
                thread::park_timeout(deadline.checked_duration_since(Instant::now())?)
            }
            None => thread::park(),
        }
    }
}

struct Unparker(Thread);

impl Unparker {
    /// The same waker each time, so that a steady wait allocates nothing.
    fn for_this_thread() -> Waker {
        fn new() -> Waker {
            Arc::new(Unparker(thread::current())).into()
        }
        std::thread_local!(static WAKER: Waker = new());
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
