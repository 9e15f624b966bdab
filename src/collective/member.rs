//! The handle that takes part in a `Collective`.

use std::fmt;
use std::string::String;

use super::Collective;
use super::state::MemberState;
use crate::error::{BoxError, Closed};
use crate::group::DropPolicy;
use crate::id::ParticipantId;
use crate::wait::WaitPolicy;

/// One member of a [`Collective`]. Every round waits for its value, until it leaves.
///
/// Dropping it closes the collective, so that a lost value cannot pass as a smaller sum. Call
/// [`leave`](Self::leave) to let the others go on.
#[must_use = "dropping a member closes the collective"]
pub struct Member<T, R>(pub(super) MemberState<T, R>);

/// # Setting up and leaving
impl<T, R> Member<T, R> {
    /// Names it, for the [roll call](Collective::roll_call) and for the cause if it closes the
    /// collective.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?.with_name("shard 1");
    /// assert_eq!(me.name(), "shard 1");
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.0.membership.set_name(name.into());
        self
    }

    /// Sets what dropping it does. The default is [`DropPolicy::Close`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Leave));
    /// assert!(!collective.is_closed());
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_drop_policy(mut self, policy: DropPolicy) -> Self {
        self.0.membership.set_drop_policy(policy);
        self
    }

    /// Sets what it does while it awaits a round. The default is [`WaitPolicy::Park`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitPolicy;
    ///
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?.with_wait_policy(WaitPolicy::Adaptive);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.0.membership.set_wait_policy(policy);
        self
    }

    /// Leaves, whatever the drop policy. The open round goes on without it. If only one member
    /// remains, its rounds wait for nobody from now on, and [need not yield](Self::reduce).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let (mut me, other) = (collective.join()?, collective.join()?);
    /// other.leave();
    /// assert_eq!(me.reduce(5, sum).await?, 5);
    /// # Ok(()) }
    /// ```
    pub fn leave(mut self) {
        self.0.let_go();
        self.0.membership.leave();
    }

    /// Ends its part with the result of its work, as
    /// [`Participant::finish`](crate::Participant::finish) does: `Ok` leaves, and `Err` closes the
    /// collective with that error or, under [`DropPolicy::Vacate`], leaves the seat vacant.
    ///
    /// # Errors
    ///
    /// If `result` is an error, or the member is [fenced](Self::is_fenced).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let (mut me, other) = (collective.join()?, collective.join()?);
    /// tokio::spawn(async move { other.finish(Err::<(), _>("bad shard")) });
    /// assert!(me.reduce(5, sum).await.unwrap_err().to_string().ends_with("#1 failed: bad shard"));
    /// # Ok(()) }
    /// ```
    pub fn finish<V, E: Into<BoxError>>(mut self, result: Result<V, E>) -> Result<V, Closed> {
        self.0.let_go();
        self.0.membership.finish(result.map_err(Into::into))
    }

    /// The id of its [seat](crate::Seat).
    pub fn id(&self) -> ParticipantId {
        self.0.membership.id()
    }

    /// Its name, as the roll call gives it.
    pub fn name(&self) -> String {
        self.0.membership.name()
    }

    /// Whether its seat has been evicted or replaced. As with a
    /// [`Participant`](crate::Participant::is_fenced), its calls then fail and affect nobody.
    pub fn is_fenced(&self) -> bool {
        self.0.membership.is_fenced()
    }

    /// The collective it is a member of.
    pub fn collective(&self) -> &Collective<T, R> {
        &self.0.part.collective
    }

    /// The round that its next value goes to, counting from 0.
    pub fn round(&self) -> u64 {
        self.0.membership.next_phase()
    }
}

impl<T, R> fmt::Debug for Member<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.membership.describe("Member", f)
    }
}
