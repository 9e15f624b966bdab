//! One call of `reduce`, from giving the value to letting go of the round.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::string::String;
use std::task::{Context, Poll};
use std::vec::Vec;

use super::Collective;
use super::round::Turn;
use crate::error::{BoxError, CloseKind, Closed};
use crate::phaser::{ParticipantWait, Presence};

/// A member's standing in the collective. It lives in the member rather than in the call, so that
/// a call that was leaked is cleaned up by the next one, or by the drop.
pub(super) struct Standing<T, R> {
    pub(super) collective: Collective<T, R>,
    pub(super) presence: Presence,
    /// The round that counts it as awaiting.
    entered: Option<u64>,
    stepping: bool,
}

impl<T, R> Standing<T, R> {
    pub(super) fn new(collective: Collective<T, R>, presence: Presence) -> Self {
        Self { collective, presence, entered: None, stepping: false }
    }

    /// Gives the value. That comes before arriving, so a sealed round has all its values.
    pub(super) fn enter(&mut self, value: T) -> Call<'_, T, R> {
        self.exit();
        let number = self.presence.phase();
        self.collective.round(number).enter(number, self.presence.id(), value);
        self.entered = Some(number);
        Call { standing: self, number }
    }

    fn exit(&mut self) {
        let Some(number) = self.entered.take() else { return };
        if std::mem::take(&mut self.stepping) {
            let what = std::format!("{} was dropped", self.step_name(number));
            self.presence.close(Closed::new(CloseKind::Abandoned, what, None));
        }
        self.presence.forgo();
        let sealed = self.presence.phase() > number;
        self.collective.round(number).exit(self.presence.id(), sealed);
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
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let values = match poll_fn(|cx| self.poll_turn(cx)).await? {
            Turn::RunStep(values) => values,
            Turn::Return(result) => return Ok(result),
        };
        self.standing.stepping = true;

        // Caught, because `thread::panicking` in a guard would also see a neighbour's panic.
        let mut step = pin!(async { step(values).await });
        let result = poll_fn(|cx| {
            let poll = panic::catch_unwind(AssertUnwindSafe(|| step.as_mut().poll(cx)));
            poll.unwrap_or_else(|payload| {
                self.fail(|step| Closed::panicked(step, &*payload));
                panic::resume_unwind(payload)
            })
        });
        match result.await {
            Ok(result) => self.publish(result),
            Err(error) => Err(self.fail(|step| Closed::failed(step, error))),
        }
    }

    fn poll_turn(&mut self, cx: &mut Context<'_>) -> Poll<Result<Turn<T, R>, Closed>> {
        let Standing { collective, presence, .. } = &mut *self.standing;
        presence.set_waker(cx.waker());
        collective.round(self.number).poll_turn(presence.id(), presence.engine())
    }

    fn publish(&mut self, result: R) -> Result<R, Closed> {
        let Standing { collective, presence, stepping, .. } = &mut *self.standing;
        let round = collective.round(self.number);
        let others_parked = round.publish(result, presence.engine())?;
        *stepping = false;
        if others_parked {
            presence.wake_others();
        }
        round.outcome(presence.engine())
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
