//! One call of `reduce` or `reduce_scatter`: running the step or waiting for it.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::task::{Context, Poll, ready};
use std::vec::Vec;

use super::Collective;
use super::results::Results;
use super::rounds::NextStep;
use super::state::MemberState;
use super::values::Values;
use crate::error::{BoxError, Cause, Closed};
use crate::id::ParticipantId;
use crate::status::BarrierWaitResult;

/// Lets go of the round when dropped, however the call ends.
pub(super) struct RoundGuard<'a, T, R>(pub(super) &'a mut MemberState<T, R>);

/// Turns what a step returned into results for those who gave the values.
type ShareOut<Returned, R> = fn(Returned, Vec<ParticipantId>) -> Result<Results<R>, BoxError>;

enum Turn<T, R> {
    Step(Values<T>),
    Return(R),
}

impl<'a, T, R> RoundGuard<'a, T, R> {
    pub(super) fn new(member: &'a mut MemberState<T, R>) -> Self {
        member.let_go();
        Self(member)
    }

    /// Gets this member's result of the sealed round, running `step` if nobody else has started.
    pub(super) async fn result<Fut, Returned>(
        &mut self,
        sealed: BarrierWaitResult,
        step: impl FnOnce(Vec<T>) -> Fut,
        share_out: ShareOut<Returned, R>,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<Returned, BoxError>>,
    {
        let (number, id) = (sealed.phase(), self.0.membership.id());
        let turn = poll_fn(|cx| self.poll_turn(sealed, cx)).await?;
        self.0.membership.close_span();
        let values = match turn {
            Turn::Step(values) => values,
            Turn::Return(result) => {
                self.0.part.entered = None;
                return Ok(result);
            }
        };
        self.0.stepping = true;
        if let Some(mixture) = values.mixture() {
            return Err(self.0.fail_mixed(number, mixture));
        }

        let mut step = pin!(async {
            let (values, givers) = values.in_join_order();
            let mut results = share_out(step(values).await?, givers)?;
            Ok((results.share(id), results))
        });
        let result = poll_fn(|cx| {
            // Caught, because `thread::panicking` in a guard would also see a neighbour's panic.
            let poll = panic::catch_unwind(AssertUnwindSafe(|| step.as_mut().poll(cx)));
            poll.unwrap_or_else(|payload| {
                self.0.fail_step(number, |step| Cause::panicked(step, &*payload));
                panic::resume_unwind(payload)
            })
        });
        match result.await {
            Ok((own, theirs)) => self.publish(number, theirs).map(|()| own),
            Err(error) => Err(self.0.fail_step(number, |step| Cause::failed(step, error))),
        }
    }

    fn poll_turn(
        &mut self,
        sealed: BarrierWaitResult,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Turn<T, R>, Closed>> {
        let MemberState { membership, part, .. } = self.0;
        let (number, id) = (sealed.phase(), membership.id());
        let (Collective { group, rounds }, outbox) = (&part.collective, part.outbox(number));
        membership.check_seat()?;
        // Only a short cut: the leader usually has the step to run, and the others a result waiting.
        if let Some(result) = if sealed.is_leader() { None } else { outbox.take(id) } {
            return Poll::Ready(Ok(Turn::Return(result)));
        }
        let next = membership.set_waker(cx.waker(), |_| rounds.poll_next_step(group, (number, id)));
        if next.is_pending() {
            membership.try_yield(number, cx);
            membership.open_span(number);
        }
        Poll::Ready(Ok(match ready!(next)? {
            NextStep::Run(values) => Turn::Step(values),
            NextStep::TakeResult => Turn::Return(outbox.take(id).expect("kept for every reader")),
        }))
    }

    fn publish(&mut self, number: u64, results: Results<R>) -> Result<(), Closed> {
        let MemberState { membership, part, stepping } = self.0;
        let Collective { group, rounds } = &part.collective;
        let (others_parked, _unwanted) =
            rounds.publish(group, number, part.outbox(number), results)?;
        (part.entered, *stepping) = (None, false);
        if others_parked {
            membership.wake_others();
        }
        group.announce_round(number);
        Ok(())
    }
}

impl<T, R> Drop for RoundGuard<'_, T, R> {
    fn drop(&mut self) {
        self.0.let_go();
        self.0.membership.close_span();
    }
}
