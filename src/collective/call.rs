//! One call by a member: it gives a value, waits for the seal, and then runs the step or waits for
//! whoever does: another member, or the coordinator.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::{Pin, pin};
use std::string::String;
use std::task::{Context, Poll};
use std::vec::Vec;
use std::{format, mem};

use super::results::{Outbox, Results};
use super::rounds::{AfterRelease, Leftovers, Mixture, Mode, NextStep, Slot, parity};
use super::{Collective, Member};
use crate::engine::Outcome;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::id::ParticipantId;
use crate::status::{BarrierWaitResult, Status};
use crate::wait::Waiter;

/// A call in progress. Dropping it lets go of the round, however the call ends.
pub(super) struct Call<'a, T, R> {
    member: &'a mut Member<T, R>,
}

/// Where a member's call is in its round. It is kept in the member, so that a call that was leaked
/// is cleaned up by the next one, or by the member's drop.
#[derive(Clone, Copy)]
pub(super) enum CallState {
    /// It has no part in any round.
    Idle,
    /// It has given a value, and awaits the seal and then the result.
    Awaiting(Slot),
    /// It is running the round's step.
    Stepping(Slot),
    /// It has claimed its share of this round, and is taking it from the outbox.
    Taking(u64),
}

impl<'a, T, R> Call<'a, T, R> {
    /// Starts a `reduce` or a `reduce_scatter`.
    #[inline]
    pub(super) fn with_step(member: &'a mut Member<T, R>) -> Result<Self, Closed> {
        member.let_go();
        if member.collective.rounds.coordinated {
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
        if !member.collective.rounds.coordinated {
            return Err(member.fail_wrong_call(
                "called `contribute`, but this collective has no coordinator: \
                 use `reduce` or `reduce_scatter`, or create it with `Collective::coordinated`",
            ));
        }
        Ok(Self { member })
    }

    /// The first half: gives `value` on the first poll, and waits for the round's phase to end. That
    /// is at the seal or, with a coordinator, when the result is published.
    pub(super) fn offer(&mut self, value: T, mode: Mode) -> Offer<'_, T, R> {
        Offer { member: self.member, value: Some((value, mode)), finished: false }
    }

    /// The second half: gets this member's result, running `step` if nobody else has started.
    /// `share_out` turns what the step returned into results for those who gave the values.
    pub(super) async fn step_or_wait<Fut, Returned>(
        &mut self,
        sealed: BarrierWaitResult,
        step: impl FnOnce(Vec<T>) -> Fut,
        share_out: impl FnOnce(Returned, Vec<ParticipantId>) -> Result<Results<R>, BoxError>,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<Returned, BoxError>>,
    {
        let (number, id) = (sealed.phase(), self.member.id());
        // Only a short cut: the leader usually has the step to run, and the others a result waiting.
        if !sealed.is_leader() && self.member.outbox(number).has_results() {
            return self.take_result(number);
        }
        let NextStep::Run(values) = poll_fn(|cx| self.poll_next_step(number, cx)).await? else {
            return self.take_result(number);
        };
        self.start_stepping();
        if let Some(mixture) = values.mixture() {
            return Err(self.member.fail_mixed(number, mixture));
        }

        let (values, givers) = values.in_join_order();
        let mut step = pin!(async {
            let mut results = share_out(step(values).await?, givers)?;
            Ok((results.share(id), results))
        });
        // A panic is caught, since `thread::panicking` in a drop would also see a neighbour's.
        let stepped =
            poll_fn(|cx| match panic::catch_unwind(AssertUnwindSafe(|| step.as_mut().poll(cx))) {
                Ok(poll) => poll,
                Err(payload) => {
                    self.member.fail_step(number, |step| Cause::panicked(step, &*payload));
                    panic::resume_unwind(payload)
                }
            });
        let stepped = stepped.await;
        self.stop_stepping();
        match stepped {
            Ok((own, theirs)) => {
                self.finish_stepping(number, theirs)?;
                Ok(own)
            }
            Err(error) => Err(self.member.fail_step(number, |step| Cause::failed(step, error))),
        }
    }

    /// Ends the call with its share of a round that is over, unless it has been fenced.
    #[inline(always)]
    pub(super) fn take_result(&mut self, number: u64) -> Result<R, Closed> {
        self.member.membership.claim_share(number)?;
        self.member.call = CallState::Taking(number);
        let result = self.member.outbox(number).take(self.member.id());
        self.member.call = CallState::Idle;
        Ok(result)
    }

    // Here and in `finish_stepping`, a call would copy values that were only just written, and stall
    // the CPU.
    #[inline(always)]
    fn poll_next_step(
        &mut self,
        number: u64,
        cx: &mut Context<'_>,
    ) -> Poll<Result<NextStep<T>, Closed>> {
        let Member { membership, collective: Collective { group, rounds }, .. } = self.member;
        membership.check_seat()?;
        membership.set_waker(cx.waker());
        let next = rounds.next_step(group, number, membership.id());
        if next.is_pending() {
            // Whether or not it yields, its waker is in the roster and the poll is pending.
            membership.try_yield(number, cx);
            membership.open_span(number);
        }
        next
    }

    fn start_stepping(&mut self) {
        self.member.membership.close_span();
        if let CallState::Awaiting(slot) = self.member.call {
            self.member.call = CallState::Stepping(slot);
        }
    }

    /// The step has ended, so a drop from now on does not abandon it.
    fn stop_stepping(&mut self) {
        if let CallState::Stepping(slot) = self.member.call {
            self.member.call = CallState::Awaiting(slot);
        }
    }

    #[inline(always)]
    fn finish_stepping(&mut self, number: u64, results: Results<R>) -> Result<(), Closed> {
        // It has its share already, which nobody must drop for it once the round is over.
        self.member.membership.claim_share(number)?;
        let Collective { group, rounds } = &self.member.collective;
        let published = rounds.publish(group, number, self.member.outbox(number), results)?;
        self.member.call = CallState::Idle;
        if published.others_parked {
            self.member.membership.wake_others();
        }
        group.announce_round(number);
        Ok(())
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
        if !*finished {
            membership.open_span(membership.phase());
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
    /// Withdraws at once, before a signal that it was raced against is dropped. Whatever is left is
    /// for the `Call`'s drop.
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
    /// Takes its value, if it gave one, out of a round that is still open.
    fn take_back<T, R>(&mut self, collective: &Collective<T, R>) -> Option<Leftovers<T>> {
        let Self::Awaiting(slot) = mem::replace(self, Self::Idle) else { return None };
        Some(collective.rounds.take_back(slot))
    }
}

/// What a call leaves to its member, because it has to be done even if the call is leaked.
impl<T, R> Member<T, R> {
    /// Ends its part in any round: withdraws its value, or forgoes the result if that is too late.
    #[inline]
    pub(super) fn let_go(&mut self) {
        match self.call {
            CallState::Idle => {}
            CallState::Awaiting(slot) | CallState::Stepping(slot) => self.let_go_of(slot.round),
            // The result's `clone` has panicked.
            CallState::Taking(number) => {
                self.call = CallState::Idle;
                self.outbox(number).forgo(self.id());
            }
        }
    }

    #[cold]
    fn let_go_of(&mut self, number: u64) {
        // If the step failed or was outrun by a close, there is a cause already, and that one wins.
        if let CallState::Stepping(slot) = self.call {
            self.call = CallState::Awaiting(slot);
            let dropped = |step| Cause::new(CloseKind::Abandoned, format!("{step} was dropped"));
            self.fail_step(number, dropped);
        }
        self.membership.withdraw_or_forgo(|| self.call.take_back(&self.collective));

        let Collective { group, rounds } = &self.collective;
        if let Some(mixture) = rounds.due_mixture(group, number) {
            self.fail_mixed(number, mixture);
        }
        let CallState::Awaiting(slot) = mem::replace(&mut self.call, CallState::Idle) else {
            return;
        };
        if self.membership.claim_share(number).is_err() {
            // The round is over, and whoever fenced this member has dropped its share.
            return;
        }
        let (next, _leftovers) = rounds.release(group, slot, self.id());
        match next {
            AfterRelease::Nothing => {}
            AfterRelease::Forgo => self.outbox(number).forgo(self.id()),
            AfterRelease::Announce => group.announce_round(number),
        }
    }

    fn outbox(&self, number: u64) -> &Outbox<R> {
        self.outboxes[parity(number)].as_deref().expect("entering a round gives its outbox")
    }

    /// Closes the collective with a cause made from a name for the step. Returns the first cause.
    fn fail_step(&self, number: u64, cause: impl FnOnce(String) -> Cause) -> Closed {
        let cause = |name: &str| cause(format!("the step of round {number}, run by {name},"));
        self.membership.close(self.membership.blame(cause))
    }

    #[cold]
    fn fail_wrong_call(&self, what: &str) -> Closed {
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
