//! One call of `reduce`, from giving the value to letting go of the round.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::string::String;
use std::task::{Context, Poll};
use std::vec::Vec;

use super::Collective;
use super::round::Turn;
use super::values::Slot;
use crate::error::{BoxError, CloseKind, Closed};
use crate::phaser::{ParticipantWait, Presence};
use crate::status::BarrierWaitResult;

/// A member's standing in the collective. It lives in the member rather than in the call, so that
/// a call that was leaked is cleaned up by the next one, or by the drop.
pub(super) struct Standing<T, R> {
    pub(super) collective: Collective<T, R>,
    pub(super) presence: Presence,
    /// The round that counts it as awaiting, and its value's slot there.
    entered: Option<(u64, Slot)>,
    stepping: bool,
}

impl<T, R> Standing<T, R> {
    pub(super) fn new(collective: Collective<T, R>, presence: Presence) -> Self {
        Self { collective, presence, entered: None, stepping: false }
    }

    /// Gives the value. That comes before arriving, so a sealed round has all its values.
    pub(super) fn enter(&mut self, value: T) -> Call<'_, T, R> {
        self.exit();
        let Self { collective, presence, .. } = self;
        let number = presence.phase();
        let slot = collective.round(number).enter(number, presence.id(), value, presence.engine());
        self.entered = Some((number, slot));
        Call { standing: self, number }
    }

    fn exit(&mut self) {
        let Some((number, slot)) = self.entered.take() else { return };
        // If the step failed or was outrun by a close, there is a cause already, and that one wins.
        if std::mem::take(&mut self.stepping) {
            let what = std::format!("{} was dropped", self.step_name(number));
            self.presence.close(Closed::new(CloseKind::Abandoned, what, None));
        }
        self.presence.forgo();
        let withdrawn = (self.presence.phase() == number).then_some(slot);
        self.collective.round(number).exit(self.presence.id(), withdrawn);
    }

    fn step_name(&self, number: u64) -> String {
        std::format!("the step of round {number}, run by {},", self.presence.name())
    }
}

impl<T, R> Drop for Standing<T, R> {
    fn drop(&mut self) {
        self.exit();
    }
}

/// Lets go of the round when dropped, however the call ends.
pub(super) struct Call<'a, T, R> {
    standing: &'a mut Standing<T, R>,
    number: u64,
}

impl<T, R: Clone> Call<'_, T, R> {
    /// Arrives, and waits for the round to be sealed.
    pub(super) fn sealed(&mut self) -> ParticipantWait<'_> {
        ParticipantWait::new(&mut self.standing.presence)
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
        let values = match poll_fn(|cx| self.poll_turn(cx, sealed.is_leader())).await? {
            Turn::RunStep(values) => values,
            Turn::Return(result) => {
                self.standing.entered = None;
                return Ok(result);
            }
        };
        self.standing.stepping = true;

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

    fn poll_turn(&mut self, cx: &mut Context<'_>, leads: bool) -> Poll<Result<Turn<T, R>, Closed>> {
        let Standing { collective, presence, .. } = &mut *self.standing;
        let round = collective.round(self.number);
        // Only a short cut: the leader usually has the step to run, and the others a result waiting.
        if let Some(result) = if leads { None } else { round.take_result() } {
            return Poll::Ready(Ok(Turn::Return(result)));
        }
        presence.set_waker(cx.waker());
        round.poll_turn(presence.id(), presence.engine())
    }

    fn publish(&mut self, result: R) -> Result<(), Closed> {
        let Standing { collective, presence, entered, stepping } = &mut *self.standing;
        let others_parked = collective.round(self.number).publish(result, presence.engine())?;
        (*entered, *stepping) = (None, false);
        if others_parked {
            presence.wake_others();
        }
        Ok(())
    }

    /// Closes the collective, and returns the cause that won.
    fn fail(&self, cause: impl FnOnce(String) -> Closed) -> Closed {
        let presence = &self.standing.presence;
        presence.close(cause(self.standing.step_name(self.number)));
        presence.engine().cause()
    }
}

impl<T, R> Drop for Call<'_, T, R> {
    fn drop(&mut self) {
        self.standing.exit();
    }
}
