//! The future of a participant's wait.

use std::fmt;
use std::panic::UnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::FusedFuture;

use super::presence::Presence;
use crate::engine::{Engine, Outcome};
use crate::error::Closed;
use crate::status::{BarrierWaitResult, Status};
use crate::wait::Waiter;

/// The future of [`Participant::wait`](crate::Participant::wait).
///
/// # Panics
///
/// If it is polled again after it has finished.
#[must_use = "a wait does not arrive until it is polled"]
pub struct ParticipantWait<'a> {
    presence: &'a mut Presence,
    /// Whether the arrival is this wait's to take back, not that of `arrive` or `poll_wait`.
    owns_arrival: bool,
    finished: bool,
}

impl<'a> ParticipantWait<'a> {
    #[inline]
    pub(crate) fn new(presence: &'a mut Presence) -> Self {
        Self { owns_arrival: presence.arrived_in().is_none(), presence, finished: false }
    }
}

impl Future for ParticipantWait<'_> {
    type Output = Result<BarrierWaitResult, Closed>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        assert!(!self.finished, "a `ParticipantWait` was polled after it had finished");
        let poll = self.presence.poll_pass(cx);
        self.finished = poll.is_ready();
        poll
    }
}

impl FusedFuture for ParticipantWait<'_> {
    fn is_terminated(&self) -> bool {
        self.finished
    }
}

impl Waiter for ParticipantWait<'_> {
    fn engine(&self) -> &Engine {
        self.presence.engine()
    }

    fn arrived_in(&self) -> Option<u64> {
        self.presence.arrived_in()
    }

    #[inline]
    fn try_pass(mut self: Pin<&mut Self>) -> Option<Outcome> {
        let outcome = self.presence.try_pass();
        self.finished = outcome.is_some();
        outcome
    }

    fn give_up(mut self: Pin<&mut Self>) -> Option<Status> {
        if self.owns_arrival {
            self.presence.give_up()
        } else {
            self.engine().status_unless_bound(self.arrived_in())
        }
    }
}

impl Drop for ParticipantWait<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.finished && self.owns_arrival {
            self.presence.withdraw();
        }
    }
}

// Only `&mut` stands in the way, and no panic leaves the participant half changed.
impl UnwindSafe for ParticipantWait<'_> {}

impl fmt::Debug for ParticipantWait<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParticipantWait")
            .field("phase", &self.presence.phase())
            .field("finished", &self.finished)
            .finish_non_exhaustive()
    }
}
