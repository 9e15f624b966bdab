//! A wait raced against a signal. The word decides whether the signal or the seal came first.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::Waiter;
use crate::error::WaitError;
use crate::status::{BarrierWaitResult, Status};

pin_project! {
    pub(crate) struct Race<W, S> {
        #[pin]
        waiter: W,
        #[pin]
        signal: S,
        fired: bool,
    }
}

impl<W: Waiter, S> Race<W, S> {
    pub(crate) fn new(waiter: W, signal: S) -> Self {
        Self { waiter, signal, fired: false }
    }

    pub(crate) fn waiter(self: Pin<&mut Self>) -> Pin<&mut W> {
        self.project().waiter
    }

    /// Has the waiter give up. If the waiter is committed, the wait goes on instead, and its result
    /// will say that the signal fired.
    fn fire(self: Pin<&mut Self>) -> Option<Status> {
        let this = self.project();
        *this.fired = true;
        this.waiter.give_up()
    }
}

/// For a caller that watches the clock itself, in place of a signal.
#[cfg(feature = "std")]
#[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
impl<W: super::TimedWaiter, S> Race<W, S> {
    /// Gives up, as a signal would make the wait do.
    pub(crate) fn time_out(
        mut self: Pin<&mut Self>,
        timeout: core::time::Duration,
    ) -> Result<(), WaitError> {
        let Some(status) = self.as_mut().fire() else { return Ok(()) };
        self.waiter.report_timeout(status, timeout);
        Err(WaitError::TimedOut(status))
    }

    /// Like `time_out`, but closes the barrier instead. The wait goes on, to take its outcome: the
    /// close, or a pass if the seal came first.
    #[cfg(feature = "timer")]
    pub(crate) fn close_as_timed_out(
        self: Pin<&mut Self>,
        timeout: core::time::Duration,
    ) -> Result<(), WaitError> {
        let this = self.project();
        *this.fired = true;
        this.waiter.close_as_timed_out(timeout);
        Ok(())
    }
}

impl<W: Waiter, S: Future<Output = ()>> Future for Race<W, S> {
    type Output = Result<BarrierWaitResult, WaitError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        // A committed waiter does not poll the signal, which could no longer cancel it. That also keeps
        // a signal that fired too late from being polled again.
        if !self.waiter.is_committed() && self.as_mut().project().signal.poll(cx).is_ready() {
            if let Some(status) = self.as_mut().fire() {
                return Poll::Ready(Err(WaitError::Cancelled(status)));
            }
        }
        let result = ready!(self.as_mut().waiter().poll(cx))?;
        Poll::Ready(Ok(if self.fired { result.signalled() } else { result }))
    }
}
