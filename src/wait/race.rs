//! A wait raced against a signal. The word decides who won, not the order of the polls.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::Waiter;
use crate::error::WaitError;
use crate::status::{BarrierWaitResult, Status};

pub(crate) fn or_cancel<W, S>(waiter: W, signal: S) -> Race<W, S> {
    Race::new(waiter, signal, WaitError::Cancelled)
}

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

impl<W, S> Race<W, S> {
    pub(super) fn new(waiter: W, signal: S, error: fn(Status) -> WaitError) -> Self {
        Self { waiter, signal, error, fired: false }
    }

    #[cfg(all(feature = "timer", not(target_os = "unknown")))]
    pub(super) fn waiter(self: Pin<&mut Self>) -> Pin<&mut W> {
        self.project().waiter
    }
}

impl<W: Waiter, S: Future<Output = ()>> Future for Race<W, S> {
    type Output = Result<BarrierWaitResult, WaitError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        // A waiter stays bound once it is, and it is after a failed `give_up`. So the signal is not
        // polled after it has fired, nor consumed when it can no longer matter.
        if !this.waiter.is_bound() && this.signal.poll(cx).is_ready() {
            if let Some(status) = this.waiter.as_mut().give_up() {
                return Poll::Ready(Err((this.error)(status)));
            }
            *this.fired = true;
        }
        let result = ready!(this.waiter.poll(cx))?;
        Poll::Ready(Ok(if *this.fired { result.signalled() } else { result }))
    }
}
