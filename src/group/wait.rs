//! One wait by a participant.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::Membership;
use crate::engine::{Engine, Outcome};
use crate::status::Status;
use crate::wait::Waiter;

pub(crate) struct MembershipWait<'a> {
    pub(crate) membership: &'a mut Membership,
    /// Whether the arrival is this wait's to withdraw, not that of `arrive` or `poll_wait`.
    owns_arrival: bool,
    pub(crate) finished: bool,
}

impl<'a> MembershipWait<'a> {
    #[inline]
    pub(crate) fn new(membership: &'a mut Membership) -> Self {
        Self { owns_arrival: membership.arrived_in().is_none(), membership, finished: false }
    }
}

impl Future for MembershipWait<'_> {
    type Output = Outcome;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        let poll = self.membership.poll_pass(cx);
        self.finished = poll.is_ready();
        poll
    }
}

impl Waiter for MembershipWait<'_> {
    fn engine(&self) -> &Engine {
        self.membership.engine()
    }

    fn arrived_in(&self) -> Option<u64> {
        self.membership.arrived_in()
    }

    #[inline]
    fn try_pass(mut self: Pin<&mut Self>) -> Option<Outcome> {
        let outcome = self.membership.try_pass();
        self.finished = outcome.is_some();
        outcome
    }

    fn give_up(mut self: Pin<&mut Self>) -> Option<Status> {
        if self.owns_arrival {
            self.membership.give_up()
        } else {
            self.engine().status_unless_committed(self.arrived_in())
        }
    }
}

impl Drop for MembershipWait<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.finished && self.owns_arrival {
            self.membership.withdraw();
        }
    }
}
