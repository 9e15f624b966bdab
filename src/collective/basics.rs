//! Creating a `Collective`, joining it and closing it.

use std::sync::Arc;
use std::vec::Vec;

use super::rounds::Rounds;
use super::state::MemberState;
use super::{Collective, Member};
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{DropPolicy, Group, Membership};
use crate::trace::Tracer;

impl<T, R> Collective<T, R> {
    /// Creates a collective with no members.
    ///
    /// # Examples
    ///
    /// ```
    /// // Members give an `f64`, and get a `String`.
    /// let collective = phase_barrier::Collective::<f64, String>::new();
    /// assert_eq!(collective.status().participants(), 0);
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn new() -> Self {
        Self {
            group: Group::new(Tracer::at_caller().with_rounds()),
            rounds: Arc::new(Rounds::new()),
        }
    }

    /// Adds one member to the open round. To start a group, use [`join_many`](Self::join_many), or
    /// the first member can finish rounds alone.
    ///
    /// # Errors
    ///
    /// As for [`join_many`](Self::join_many).
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?;
    /// assert_eq!(me.round(), 0);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn join(&self) -> Result<Member<T, R>, CountError> {
        Ok(self.join_many(1)?.remove(0))
    }

    /// Adds `count` members to the open round, all at once. While a step runs, that is the round
    /// after the step's.
    ///
    /// # Errors
    ///
    /// As for [`Phaser::join_many`](crate::Phaser::join_many).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut members = collective.join_many(3)?;
    /// let sums = futures::future::try_join_all(members.iter_mut().map(|me| me.reduce(1, sum))).await?;
    /// assert_eq!(sums, [3, 3, 3]);
    /// # Ok(()) }
    /// ```
    pub fn join_many(&self, count: usize) -> Result<Vec<Member<T, R>>, CountError> {
        self.group.join(count, DropPolicy::Close, |membership| self.member(membership))
    }

    /// Closes the collective for good, unless it is closed already. Any round whose result is not
    /// yet published fails, even if it is sealed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// collective.close();
    /// assert!(me.reduce(1, sum).await.is_err());
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        self.group.close(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with a cause for the members to see. The first cause wins.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// collective.close_with("out of memory");
    /// assert!(collective.closed().await.to_string().ends_with("out of memory"));
    /// # Ok(()) }
    /// ```
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.group.close(Cause::given(cause.into()).for_all());
    }

    pub(super) fn member(&self, membership: Membership) -> Member<T, R> {
        Member(MemberState::new(self.clone(), membership))
    }
}
