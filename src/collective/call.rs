//! One call by a member: the call gives a value, and then either runs the round's step or waits for
//! the results of whoever does, which is another member or the coordinator.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::{Pin, pin};
use std::string::String;
use std::task::{Context, Poll};
use std::vec::Vec;
use std::{format, mem};

use super::results::{Outbox, Results};
use super::rounds::{AfterRelease, parity};
use super::values::{Mixture, Mode, Slot};
use super::{Collective, Member};
use crate::engine::Outcome;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::group::Runner;
use crate::id::ParticipantId;
use crate::status::{BarrierWaitResult, Status};
use crate::sys::discard;
use crate::wait::Waiter;

/// A call in progress. However the call ends, dropping this lets go of the round.
pub(super) struct Call<'a, T, R> {
    member: &'a mut Member<T, R>,
}

/// Where a member's call is in its round. The member keeps this state, so that the next call or the
/// member's drop can clean up after a call that was leaked.
#[derive(Clone, Copy)]
pub(super) enum CallState {
    /// The member has no part in any round.
    Idle,
    /// The member has given a value, and awaits the results.
    Awaiting(Slot),
    /// The member leads this round, and has not finished its step.
    Stepping(u64),
    /// The member has claimed its share of this round, and is taking the share from the outbox.
    Taking(u64),
}

impl<'a, T, R> Call<'a, T, R> {
    /// Starts a `reduce` or a `reduce_scatter`.
    #[inline]
    pub(super) fn with_step(member: &'a mut Member<T, R>) -> Result<Self, Closed> {
        member.let_go();
        if member.collective.group.runner() != Runner::Leader {
            return Err(member.fail_wrong_call(
                "called `reduce` or `reduce_scatter`, but this collective has a coordinator: \
                 use `contribute`",
            ));
        }
        Ok(Self { member })
    }

    /// Starts a `contribute`.
    #[inline]
    pub(super) fn for_coordinator(member: &'a mut Member<T, R>) -> Result<Self, Closed> {
        member.let_go();
        if member.collective.group.runner() != Runner::Coordinator {
            return Err(member.fail_wrong_call(
                "called `contribute`, but this collective has no coordinator: \
                 use `reduce` or `reduce_scatter`, or create it with `Collective::coordinated`",
            ));
        }
        Ok(Self { member })
    }

    /// The first half of a call: gives `value` on the first poll, and waits until the results are
    /// published. The member that has to run the step returns at the seal instead, as the leader.
    pub(super) fn offer(&mut self, value: T, mode: Mode) -> Offer<'_, T, R> {
        Offer { member: self.member, value: Some((value, mode)), finished: false }
    }

    /// The second half of a `reduce`: the leader runs `step`, and any other member takes its share.
    /// `share_out` turns what the step returned into results for those who gave the values.
    pub(super) async fn step_or_take<Fut, Returned>(
        &mut self,
        passed: BarrierWaitResult,
        step: impl FnOnce(Vec<T>) -> Fut,
        share_out: impl FnOnce(Returned, Vec<ParticipantId>) -> Result<Results<R>, BoxError>,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<Returned, BoxError>>,
    {
        let (number, id) = (passed.phase(), self.member.id());
        if !passed.is_leader() {
            return self.take_result(number);
        }
        let (values, givers) = self.start_step(number)?;
        let mut step =
            pin!(async { Ok(share_out(step(values).await?, givers)?.split_off_share(id)) });
        // The panic is caught here. A drop could only ask `thread::panicking`, which is also true when
        // another future in the same task panics.
        let stepped =
            poll_fn(|cx| match panic::catch_unwind(AssertUnwindSafe(|| step.as_mut().poll(cx))) {
                Ok(poll) => poll,
                Err(payload) => {
                    self.member.fail_step(number, |step| Cause::panicked(step, &*payload));
                    panic::resume_unwind(payload)
                }
            });
        let own = match stepped.await {
            Ok((own, theirs)) => self.publish(number, own, theirs)?,
            Err(error) => {
                return Err(self.member.fail_step(number, |step| Cause::failed(step, error)));
            }
        };
        // A yield that the wait policy asks of the sealer was put off until now, so that a drop during
        // the yield cannot cost the round its step.
        poll_fn(|cx| self.member.membership.poll_pause(cx)).await?;
        Ok(own)
    }

    /// Ends the call with the member's share of a published round, unless the member has been fenced.
    #[inline(always)]
    pub(super) fn take_result(&mut self, number: u64) -> Result<R, Closed> {
        self.member.membership.claim_share(number)?;
        self.member.call = CallState::Taking(number);
        let result = self.member.outbox(number).take(self.member.id());
        self.member.call = CallState::Idle;
        Ok(result)
    }

    /// Takes the round's values, and returns them as `Values::in_join_order` does.
    // This and `publish` are inlined, because a call would copy values that were only just written,
    // which stalls the CPU.
    #[inline(always)]
    fn start_step(&mut self, number: u64) -> Result<(Vec<T>, Vec<ParticipantId>), Closed> {
        let Collective { group, rounds } = &self.member.collective;
        let Some(values) = rounds.start_step(group, number, self.member.id()) else {
            self.member.call = CallState::Idle;
            return Err(group.engine().cause());
        };
        self.member.membership.close_span();
        if let Some(mixture) = values.mixture() {
            self.member.call = CallState::Idle;
            let closed = self.member.fail_mixed(number, mixture);
            values.discard();
            return Err(closed);
        }
        Ok(values.in_join_order())
    }

    /// Publishes the others' results, and returns the runner's `own` share unless a close came first.
    #[inline(always)]
    fn publish(&mut self, number: u64, own: R, theirs: Results<R>) -> Result<R, Closed> {
        self.member.call = CallState::Idle;
        let Member { membership, collective: Collective { group, rounds }, .. } = &*self.member;
        // The runner has its share in hand. Claiming it keeps a supervisor that fences the runner later
        // from dropping a share that is not in the outbox.
        membership.claim_share(number).expect("nobody is fenced while a step runs");
        let (runner, outbox) = (Some(membership.id()), self.member.outbox(number));
        match rounds.publish(group, number, runner, outbox, theirs) {
            Ok(()) => Ok(own),
            Err(closed) => {
                discard(own);
                Err(closed)
            }
        }
    }
}

impl<T, R> Drop for Call<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        self.member.let_go();
        self.member.membership.close_span();
    }
}

/// The future of [`Call::offer`].
pub(super) struct Offer<'a, T, R> {
    member: &'a mut Member<T, R>,
    value: Option<(T, Mode)>,
    finished: bool,
}

// The value is only ever moved, never pinned.
impl<T, R> Unpin for Offer<'_, T, R> {}

impl<T, R> Future for Offer<'_, T, R> {
    type Output = Outcome;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        let Self { member, value, finished } = self.get_mut();
        let Member { membership, collective: Collective { group, rounds }, call, outboxes } =
            member;
        let id = membership.id();
        let give = |number| {
            let (value, mode) = value.take().expect("a call arrives once");
            let outbox = &mut outboxes[parity(number)];
            *call = CallState::Awaiting(rounds.enter(group, number, id, value, mode, outbox));
        };
        let poll = membership.poll_wait(give, cx);
        *finished = poll.is_ready();
        match &poll {
            Poll::Pending => membership.open_span(membership.phase()),
            // No other member can run the step now. So if the call ends before it gets to the step,
            // because a signal's destructor panics, the round has to fail.
            Poll::Ready(Ok(passed)) if passed.is_leader() && group.runner() == Runner::Leader => {
                *call = CallState::Stepping(passed.phase());
            }
            Poll::Ready(_) => {}
        }
        poll
    }
}

impl<T, R> Waiter for Offer<'_, T, R> {
    fn is_committed(&self) -> bool {
        self.member.membership.is_committed()
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let Member { membership, collective, call, .. } = self.get_mut().member;
        membership.give_up(|| call.take_back(collective))
    }
}

impl<T, R> Drop for Offer<'_, T, R> {
    /// Withdraws the value now, before the destructor of a cancellation signal can run. If the round is
    /// sealed already, the `Call`'s drop lets go of it.
    #[inline]
    fn drop(&mut self) {
        if !self.finished {
            let Member { membership, collective, call, .. } = self.member;
            membership.withdraw(|| call.take_back(collective));
            membership.close_span();
        }
    }
}

impl CallState {
    /// Takes the member's value, if it gave one, out of a round that is not sealed. Returns the value
    /// for the caller to drop, unless a close has failed the round.
    fn take_back<T, R>(&mut self, collective: &Collective<T, R>) -> Option<T> {
        let Self::Awaiting(slot) = mem::replace(self, Self::Idle) else { return None };
        let value = collective.rounds.take_back(slot);
        if collective.is_closed() {
            discard(value);
            return None;
        }
        value
    }
}

/// The clean-up after a call. These are the member's methods, since the call may have been leaked.
impl<T, R> Member<T, R> {
    /// Ends the member's part in any round: withdraws its value, or forgoes the result if the round is
    /// sealed.
    #[inline]
    pub(super) fn let_go(&mut self) {
        if !matches!(self.call, CallState::Idle) {
            self.end_call();
        }
    }

    #[cold]
    fn end_call(&mut self) {
        if let CallState::Awaiting(_) = self.call {
            self.membership.withdraw_or_forgo(|| self.call.take_back(&self.collective));
        }
        match mem::replace(&mut self.call, CallState::Idle) {
            CallState::Idle => {}
            CallState::Awaiting(slot) => self.forgo(slot),
            CallState::Stepping(number) => {
                let what = |step| format!("{step} was dropped");
                self.fail_step(number, |step| Cause::new(CloseKind::Abandoned, what(step)));
                self.collective.rounds.drop_failed_round(&self.collective.group);
            }
            // The result's `clone` has panicked.
            CallState::Taking(number) => self.outbox(number).forgo(self.id()),
        }
    }

    /// Does without the result of a round that it is too late to withdraw from.
    fn forgo(&self, slot: Slot) {
        let (Collective { group, rounds }, number) = (&self.collective, slot.round);
        if self.membership.claim_share(number).is_err() {
            // The results are out, and whoever fenced this member has dropped its share.
            return;
        }
        match rounds.release(group, slot, self.id()) {
            AfterRelease::Nothing => {}
            AfterRelease::Forgo => self.outbox(number).forgo(self.id()),
            AfterRelease::Discard(value) => discard(value),
            AfterRelease::Mixed(mixture) => drop(self.fail_mixed(number, mixture)),
            AfterRelease::Abandoned => {
                let what = format!(
                    "every member let go of round {number} before its step had started, \
                     so its values are lost"
                );
                self.membership.close(Cause::abandoned_unless_closed(what));
            }
        }
        rounds.drop_failed_round(group);
    }

    fn outbox(&self, number: u64) -> &Outbox<R> {
        self.outboxes[parity(number)].as_deref().expect("entering a round gives its outbox")
    }

    /// Ends this member's step by closing the collective. `cause` is given the step's description.
    /// Returns the collective's cause, which may be an earlier failure.
    fn fail_step(&mut self, number: u64, cause: impl FnOnce(String) -> Cause) -> Closed {
        self.call = CallState::Idle;
        let cause = |name: &str| cause(format!("the step of round {number}, run by {name},"));
        self.membership.close(self.membership.blame(cause))
    }

    #[cold]
    fn fail_wrong_call(&mut self, what: &str) -> Closed {
        self.membership.has_met_close = true;
        let what = format!("member {} {what}", self.name());
        let closed = self.membership.close(Cause::new(CloseKind::Failed, what));
        self.collective.rounds.drop_failed_round(&self.collective.group);
        closed
    }

    fn fail_mixed(&self, number: u64, Mixture { reduced, scattered }: Mixture) -> Closed {
        let what = format!(
            "round {number} mixed two calls: {reduced} of its values came from `reduce` \
             and {scattered} from `reduce_scatter`"
        );
        self.membership.close(Cause::new(CloseKind::Failed, what))
    }
}
