//! A participant's async waits.

use std::fmt;
use std::panic::UnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::FusedFuture;

use super::Participant;
use crate::error::{Closed, WaitError};
use crate::group::MembershipWait;
use crate::status::BarrierWaitResult;
use crate::wait::Race;

/// # Waiting
impl Participant {
    /// Arrives, on the first poll, and waits until the phase is complete.
    ///
    /// Once its peers have left it passes at once, so a loop of waits never yields to the executor,
    /// and no timeout or abort can end that loop. [`WaitPolicy::Spin`](crate::WaitPolicy::Spin) does
    /// yield.
    ///
    /// # Cancel safety
    ///
    /// Nothing is lost to a drop. Before the seal, it withdraws the arrival that this wait made.
    /// After the seal, the next wait returns this phase's result without arriving again. So a loop
    /// around `select!` or `timeout` never skips or repeats a phase.
    ///
    /// But participants that keep withdrawing may never all be there at once. In a busy loop,
    /// [`arrive`](Self::arrive) first, or pin one wait outside the loop.
    ///
    /// # Errors
    ///
    /// If the phaser is closed before the phase is sealed, or the phase's action fails. Also if this
    /// handle is [fenced](Self::is_fenced), as do all its other waits and arrivals.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// tokio::spawn(async move { while other.wait().await.is_ok_and(|passed| passed.phase() < 2) {} });
    ///
    /// for phase in 0..3 {
    ///     assert_eq!(me.wait().await?.phase(), phase);
    /// }
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn wait(&mut self) -> ParticipantWait<'_> {
        ParticipantWait(self.waiter())
    }

    /// Like [`wait`](Self::wait), but gives up when `signal` resolves, as exactly as
    /// [`Barrier::wait_or_cancel`](crate::Barrier::wait_or_cancel). A sealed phase that is still
    /// to be collected goes before the signal.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having taken back any arrival that this call made, or
    /// [`WaitError::Closed`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitError;
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, _late) = (phaser.join()?, phaser.join()?);
    /// let result = me.wait_or_cancel(sleep(Duration::from_millis(1))).await;
    /// assert!(matches!(result, Err(WaitError::Cancelled(_))));
    /// assert!(phaser.roll_call().withdrawn().eq(["#0"]));
    /// # Ok(()) }
    /// ```
    pub async fn wait_or_cancel(
        &mut self,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> Result<BarrierWaitResult, WaitError> {
        Race::new(self.waiter(), signal.into_future()).await
    }

    /// Like [`wait`](Self::wait), for hand-written futures and streams. Its arrival stays, as
    /// that of [`arrive`](Self::arrive) does.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Examples
    ///
    /// Streams that yield in step, and do not hold the others up when they end:
    ///
    /// ```
    /// use std::pin::Pin;
    /// use std::task::{Context, Poll, ready};
    ///
    /// use futures::{Stream, StreamExt};
    /// use phase_barrier::{Participant, Phaser};
    ///
    /// struct InStep(std::ops::Range<u32>, Option<Participant>);
    ///
    /// impl Stream for InStep {
    ///     type Item = u32;
    ///
    ///     fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<u32>> {
    ///         let Self(items, participant) = &mut *self;
    ///         if let Some(me) = participant {
    ///             if !items.is_empty() && ready!(me.poll_wait(cx)).is_ok() {
    ///                 return Poll::Ready(items.next());
    ///             }
    ///         }
    ///         // Leave now: a stream can be kept long after its end.
    ///         *participant = None;
    ///         Poll::Ready(None)
    ///     }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let mut both = Phaser::new().join_many(2)?;
    /// let (mut short, mut long) = (InStep(0..1, both.pop()), InStep(0..3, both.pop()));
    /// let counts = tokio::join!(short.by_ref().count(), long.by_ref().count());
    /// assert_eq!(counts, (1, 3));
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn poll_wait(&mut self, cx: &mut Context<'_>) -> Poll<Result<BarrierWaitResult, Closed>> {
        self.membership.poll_pass(&mut (), cx)
    }

    #[inline]
    pub(crate) fn waiter(&mut self) -> MembershipWait<'_> {
        MembershipWait::new(&mut self.membership, ())
    }
}

/// The future of [`Participant::wait`].
///
/// # Panics
///
/// If it is polled again after it has finished.
#[must_use = "a wait does not arrive until it is polled"]
pub struct ParticipantWait<'a>(MembershipWait<'a>);

impl Future for ParticipantWait<'_> {
    type Output = Result<BarrierWaitResult, Closed>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        assert!(!self.0.finished, "a `ParticipantWait` was polled after it had finished");
        Pin::new(&mut self.0).poll(cx)
    }
}

impl FusedFuture for ParticipantWait<'_> {
    fn is_terminated(&self) -> bool {
        self.0.finished
    }
}

// Only `&mut` stands in the way, and no panic leaves the participant half changed.
impl UnwindSafe for ParticipantWait<'_> {}

impl fmt::Debug for ParticipantWait<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParticipantWait")
            .field("phase", &self.0.membership.phase())
            .field("finished", &self.0.finished)
            .finish_non_exhaustive()
    }
}
