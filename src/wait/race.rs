//! A wait raced against a signal. The word decides who won, not the order of the polls.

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
        error: fn(Status) -> WaitError,
        fired: bool,
    }
}

impl<W: Waiter, S> Race<W, S> {
    pub(crate) fn or_cancel(waiter: W, signal: S) -> Self {
        Self { waiter, signal, error: WaitError::Cancelled, fired: false }
    }

    pub(crate) fn or_time_out(waiter: W, signal: S) -> Self {
        Self { waiter, signal, error: WaitError::TimedOut, fired: false }
    }

    pub(crate) fn waiter(self: Pin<&mut Self>) -> Pin<&mut W> {
        self.project().waiter
    }

    /// Gives up. If that is too late, the wait goes on, and its result will say that it tried.
    pub(crate) fn fire(self: Pin<&mut Self>) -> Result<(), WaitError> {
        let this = self.project();
        *this.fired = true;
        this.waiter.give_up().map(*this.error).map_or(Ok(()), Err)
    }
}

impl<W: Waiter, S: Future<Output = ()>> Future for Race<W, S> {
    type Output = Result<BarrierWaitResult, WaitError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        // A waiter that could not give up is committed, and stays so. So the signal is not polled
        // after it has fired, nor consumed when it can no longer matter.
        if !self.waiter.is_committed() && self.as_mut().project().signal.poll(cx).is_ready() {
            self.as_mut().fire()?;
        }
        let result = ready!(self.as_mut().waiter().poll(cx))?;
        Poll::Ready(Ok(if self.fired { result.signalled() } else { result }))
    }
}
