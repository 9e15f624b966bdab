//! One call of `reduce` or `reduce_scatter`: running the step or waiting for it.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::task::{Context, Poll};
use std::vec::Vec;

use super::Collective;
use super::results::Results;
use super::rounds::NextStep;
use super::state::MemberState;
use crate::error::{BoxError, Cause, Closed};
use crate::id::ParticipantId;
use crate::status::BarrierWaitResult;

/// Lets go of the round when dropped, however the call ends.
pub(super) struct RoundGuard<'a, T, R>(pub(super) &'a mut MemberState<T, R>);

impl<'a, T, R> RoundGuard<'a, T, R> {
    pub(super) fn new(member: &'a mut MemberState<T, R>) -> Self {
        member.let_go();
        Self(member)
    }

    /// Gets this member's result of the sealed round, running `step` if nobody else has started.
    /// `share_out` turns what the step returned into results for those who gave the values.
    pub(super) async fn result<Fut, Returned>(
        &mut self,
        sealed: BarrierWaitResult,
        step: impl FnOnce(Vec<T>) -> Fut,
        share_out: impl FnOnce(Returned, Vec<ParticipantId>) -> Result<Results<R>, BoxError>,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<Returned, BoxError>>,
    {
        let (number, id) = (sealed.phase(), self.0.membership.id());
        // Only a short cut: the leader usually has the step to run, and the others a result waiting.
        if let Some(result) = if sealed.is_leader() { None } else { self.take_result(number) } {
            return Ok(result);
        }
        let NextStep::Run(values) = poll_fn(|cx| self.poll_next_step(number, cx)).await? else {
            return Ok(self.take_result(number).expect("it is kept for every reader"));
        };
        self.0.membership.close_span();
        self.0.stepping = true;
        if let Some(mixture) = values.mixture() {
            return Err(self.0.fail_mixed(number, mixture));
        }

        let (values, givers) = values.in_join_order();
        let mut step = pin!(async {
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

    /// Lets go of the round with its share, if the results are out.
    #[inline]
    fn take_result(&mut self, number: u64) -> Option<R> {
        let result = self.0.part.outbox(number).take(self.0.membership.id())?;
        self.0.part.entered = None;
        Some(result)
    }

    // Here and in `publish`, a call would copy values that were only just written, and stall the CPU.
    #[inline(always)]
    fn poll_next_step(
        &mut self,
        number: u64,
        cx: &mut Context<'_>,
    ) -> Poll<Result<NextStep<T>, Closed>> {
        let MemberState { membership, part, .. } = self.0;
        let (Collective { group, rounds }, id) = (&part.collective, membership.id());
        membership.check_seat()?;
        let next = membership.set_waker(cx.waker(), |_| rounds.poll_next_step(group, (number, id)));
        if next.is_pending() {
            membership.try_yield(number, cx);
            membership.open_span(number);
        }
        next
    }

    #[inline(always)]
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
