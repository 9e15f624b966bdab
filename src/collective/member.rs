//! The handle that takes part in a `Collective`.

use std::fmt;
use std::string::String;
use std::vec::Vec;

use super::Collective;
use super::guard::MemberState;
use crate::error::{BoxError, Closed, WaitError};
use crate::group::DropPolicy;
use crate::wait::Race;

/// One member of a [`Collective`]. Every round waits for its value, until it leaves.
///
/// Dropping it closes the collective, so that a lost value cannot pass as a smaller sum. RoundGuard
/// [`leave`](Self::leave) to let the others go on.
#[must_use = "dropping a member closes the collective"]
pub struct Member<T, R>(pub(super) MemberState<T, R>);

impl<T, R: Clone> Member<T, R> {
    /// Names it, for the [roll call](Collective::roll_call) and for the cause if it closes the
    /// collective.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.0.membership.set_name(name.into());
        self
    }

    /// Sets what dropping it does. The default is [`DropPolicy::Close`].
    pub fn with_drop_policy(mut self, policy: DropPolicy) -> Self {
        self.0.membership.policy = policy;
        self
    }

    /// Leaves, whatever the drop policy. The open round goes on without it.
    pub fn leave(self) {
        drop(self.with_drop_policy(DropPolicy::Leave));
    }

    /// The collective it is a member of.
    pub fn collective(&self) -> &Collective<T, R> {
        &self.0.collective
    }

    /// The round that its next value goes to, counting from 0.
    pub fn round(&self) -> u64 {
        // The open round cannot be sealed without that value.
        self.0.membership.group().status().phase()
    }

    /// Gives `value` to the round, on the first poll, and returns a clone of the round's result.
    ///
    /// Once every member has given its value, one of them runs its `step`, in its own task, on all
    /// the values in join order. It can be any of them, so all should pass equivalent steps. Nobody
    /// returns before the step has, and steps never overlap.
    ///
    /// The members clone the result one at a time, under a lock, so put a large one in an `Arc`.
    ///
    /// # Cancel safety
    ///
    /// | Dropped | Then |
    /// | --- | --- |
    /// | before the round is sealed | the value is withdrawn and dropped |
    /// | after the seal | the value counts and this member forgoes the result; if all do, no step runs |
    /// | while its own step runs | the collective closes, as [`Abandoned`](crate::CloseKind::Abandoned) |
    ///
    /// [`round`](Self::round) tells the first two apart, and
    /// [`reduce_or_cancel`](Self::reduce_or_cancel) avoids the last two.
    ///
    /// # Errors
    ///
    /// If the step fails or panics, or the collective is closed before the result is published.
    /// Everyone who awaits the round gets the same outcome. A step that is running at the close is
    /// still polled to its end, and its result discarded.
    ///
    /// # Panics
    ///
    /// If this member runs the step and that panics, the panic continues here.
    pub async fn reduce<Fut>(
        &mut self,
        value: T,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let mut call = self.0.enter(value);
        let sealed = call.sealed().await?;
        call.result(sealed, step).await
    }

    /// Like [`reduce`](Self::reduce), but gives up if `signal` resolves before the round is sealed.
    ///
    /// It is exact: either the value is withdrawn, or it counts and the call returns the round's
    /// outcome. The signal is not polled once it has fired or the seal is seen. One that races the
    /// seal can be consumed with nothing to show for it, so use a signal that stays set, such as a
    /// cancellation token.
    ///
    /// # Cancel safety
    ///
    /// As for [`reduce`](Self::reduce).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having withdrawn the value, or [`WaitError::Closed`] as for
    /// [`reduce`](Self::reduce).
    ///
    /// # Panics
    ///
    /// As for [`reduce`](Self::reduce).
    pub async fn reduce_or_cancel<Fut>(
        &mut self,
        value: T,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, WaitError>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let mut call = self.0.enter(value);
        let sealed = Race::or_cancel(call.sealed(), signal.into_future()).await?;
        Ok(call.result(sealed, step).await?)
    }
}

impl<T, R> fmt::Debug for Member<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.membership.describe("Member", f)
    }
}
