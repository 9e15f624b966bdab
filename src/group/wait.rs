//! One wait by a participant.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use super::{Contribution, Membership};
use crate::engine::{Engine, Outcome};
use crate::status::Status;
use crate::wait::Waiter;

pub(crate) struct MembershipWait<'a, C: Contribution = ()> {
    pub(crate) membership: &'a mut Membership,
    contribution: C,
    /// Whether the arrival is this wait's to withdraw, not that of `arrive` or `poll_wait`.
    owns_arrival: bool,
    pub(crate) finished: bool,
}

// The contribution is only ever moved, never pinned.
impl<C: Contribution> Unpin for MembershipWait<'_, C> {}

impl<'a, C: Contribution> MembershipWait<'a, C> {
    #[inline]
    pub(crate) fn new(membership: &'a mut Membership, contribution: C) -> Self {
        Self {
            owns_arrival: membership.arrived_in().is_none(),
            membership,
            contribution,
            finished: false,
        }
    }
}

impl<C: Contribution> Future for MembershipWait<'_, C> {
    type Output = Outcome;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        let this = self.get_mut();
        let poll = this.membership.poll_pass(&mut this.contribution, cx);
        this.finished = poll.is_ready();
        poll
    }
}

impl<C: Contribution> Waiter for MembershipWait<'_, C> {
    fn engine(&self) -> &Engine {
        self.membership.group.engine()
    }

    fn arrived_in(&self) -> Option<u64> {
        self.membership.arrived_in()
    }

    fn is_parked(&self) -> bool {
        self.membership.pace.parks()
    }

    #[inline]
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome> {
        let this = self.get_mut();
        let outcome = this.membership.try_pass(&mut this.contribution);
        this.finished = outcome.is_some();
        outcome
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let this = self.get_mut();
        if this.owns_arrival {
            this.membership.give_up(&mut this.contribution)
        } else {
            this.engine().status_unless_committed(this.arrived_in())
        }
    }

    fn report_timeout(&self, status: Status, timeout: Duration) {
        let Membership { group, span, .. } = &*self.membership;
        let (name, roll_call) =
            (self.membership.shown_name(), |limit| group.roll_call_summary(limit));
        span.in_scope(|| {
            group.tracer().participant_timed_out(status.phase(), name, timeout, roll_call)
        });
    }

    fn is_committed(&self) -> bool {
        self.membership.is_fenced() || self.engine().load().is_committed(self.arrived_in())
    }
}

impl<C: Contribution> Drop for MembershipWait<'_, C> {
    #[inline]
    fn drop(&mut self) {
        if !self.finished {
            if self.owns_arrival {
                self.membership.withdraw(&mut self.contribution);
            }
            self.membership.close_span();
        }
    }
}
