//! One call of `reduce`, from giving the value to letting go of the round.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::string::String;
use std::task::{Context, Poll};
use std::vec::Vec;

use super::Collective;
use super::round::NextStep;
use super::values::Slot;
use crate::error::{BoxError, CloseKind, Closed};
use crate::group::{Membership, MembershipWait};
use crate::status::BarrierWaitResult;

/// A member's part in the collective. It lives in the member rather than in the call, so that
/// a call that was leaked is cleaned up by the next one, or by the drop.
pub(super) struct MemberState<T, R> {
    pub(super) collective: Collective<T, R>,
    pub(super) membership: Membership,
    /// The round that counts it as awaiting, and its value's slot there.
    entered: Option<(u64, Slot)>,
    stepping: bool,
}

impl<T, R> MemberState<T, R> {
    pub(super) fn new(collective: Collective<T, R>, membership: Membership) -> Self {
        Self { collective, membership, entered: None, stepping: false }
    }

    /// Gives the value. That comes before arriving, so a sealed round has all its values.
    pub(super) fn enter(&mut self, value: T) -> RoundGuard<'_, T, R> {
        self.let_go();
        let Self { collective, membership, .. } = self;
        let number = membership.phase();
        let slot =
            collective.round(number).enter(number, membership.id(), value, membership.group());
        self.entered = Some((number, slot));
        RoundGuard { member: self, number }
    }

    fn let_go(&mut self) {
        let Some((number, slot)) = self.entered.take() else { return };
        // If the step failed or was outrun by a close, there is a cause already, and that one wins.
        if std::mem::take(&mut self.stepping) {
            let what = std::format!("{} was dropped", self.step_name(number));
            self.membership.close(Closed::new(CloseKind::Abandoned, what, None));
        }
        self.membership.withdraw_or_forgo();
        let withdrawn = (self.membership.phase() == number).then_some(slot);
        self.collective.round(number).let_go(self.membership.id(), withdrawn);
    }

    fn step_name(&self, number: u64) -> String {
        std::format!("the step of round {number}, run by {},", self.membership.name())
    }
}

impl<T, R> Drop for MemberState<T, R> {
    fn drop(&mut self) {
        self.let_go();
    }
}

/// Lets go of the round when dropped, however the call ends.
pub(super) struct RoundGuard<'a, T, R> {
    member: &'a mut MemberState<T, R>,
    number: u64,
}

impl<T, R: Clone> RoundGuard<'_, T, R> {
    /// Arrives, and waits for the round to be sealed.
    pub(super) fn sealed(&mut self) -> MembershipWait<'_> {
        MembershipWait::new(&mut self.member.membership)
    }

    /// Gets the sealed round's result, running `step` for it if nobody else has started.
    pub(super) async fn result<Fut>(
        &mut self,
        sealed: BarrierWaitResult,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let values = match poll_fn(|cx| self.poll_next_step(cx, sealed.is_leader())).await? {
            NextStep::RunStep(values) => values,
            NextStep::Return(result) => {
                self.member.entered = None;
                return Ok(result);
            }
        };
        self.member.stepping = true;

        // Caught, because `thread::panicking` in a guard would also see a neighbour's panic.
        let mut step = pin!(async { step(values).await.map(|result| (result.clone(), result)) });
        let result = poll_fn(|cx| {
            let poll = panic::catch_unwind(AssertUnwindSafe(|| step.as_mut().poll(cx)));
            poll.unwrap_or_else(|payload| {
                self.fail(|step| Closed::panicked(step, &*payload));
                panic::resume_unwind(payload)
            })
        });
        match result.await {
            Ok((own, theirs)) => self.publish(theirs).map(|()| own),
            Err(error) => Err(self.fail(|step| Closed::failed(step, error))),
        }
    }

    fn poll_next_step(
        &mut self,
        cx: &mut Context<'_>,
        leads: bool,
    ) -> Poll<Result<NextStep<T, R>, Closed>> {
        let MemberState { collective, membership, .. } = &mut *self.member;
        let round = collective.round(self.number);
        // Only a short cut: the leader usually has the step to run, and the others a result waiting.
        if let Some(result) = if leads { None } else { round.take_result() } {
            return Poll::Ready(Ok(NextStep::Return(result)));
        }
        membership.set_waker(cx.waker());
        round.poll_next_step(membership.id(), membership.group())
    }

    fn publish(&mut self, result: R) -> Result<(), Closed> {
        let MemberState { collective, membership, entered, stepping } = &mut *self.member;
        let others_parked = collective.round(self.number).publish(result, membership.group())?;
        (*entered, *stepping) = (None, false);
        if others_parked {
            membership.wake_others();
        }
        Ok(())
    }

    /// Closes the collective, and returns the cause that won.
    fn fail(&self, cause: impl FnOnce(String) -> Closed) -> Closed {
        let membership = &self.member.membership;
        membership.close(cause(self.member.step_name(self.number)))
    }
}

impl<T, R> Drop for RoundGuard<'_, T, R> {
    fn drop(&mut self) {
        self.member.let_go();
    }
}
