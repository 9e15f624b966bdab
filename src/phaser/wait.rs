//! The future of a participant's wait.

use std::fmt;
use std::panic::UnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::FusedFuture;

use crate::error::Closed;
use crate::group::MembershipWait;
use crate::status::BarrierWaitResult;

/// The future of [`Participant::wait`](crate::Participant::wait).
///
/// # Panics
///
/// If it is polled again after it has finished.
#[must_use = "a wait does not arrive until it is polled"]
pub struct ParticipantWait<'a>(pub(super) MembershipWait<'a>);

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
