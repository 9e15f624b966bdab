//! Creating a `Phaser`, joining it and closing it.

use std::vec::Vec;

use super::{Participant, Phaser};
use crate::ActionContext;
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{DropPolicy, Group, Membership};
use crate::trace::Tracer;

impl Phaser {
    /// Creates a phaser with no participants.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// assert_eq!((phaser.phase(), phaser.participants()), (0, 0));
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn new() -> Self {
        Self(Group::new(Tracer::at_caller()))
    }

    /// Creates a phaser that runs `action` once per phase, after the last arrival and before
    /// anyone is released. It runs and fails as [a `Barrier`'s](crate::Barrier::with_action) does.
    ///
    /// While it runs, joining, leaving and arriving apply to the next phase. If that is full by the
    /// time the action ends, the same call seals it and runs its action too. This can happen to a
    /// call that leaves or evicts, and never to a wait, whose participant the next phase still needs.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (sender, saved) = std::sync::mpsc::channel();
    /// let phaser = phase_barrier::Phaser::with_action(move |context| Ok(sender.send(context.phase())?));
    ///
    /// let (mut a, mut b) = (phaser.join()?, phaser.join()?);
    /// tokio::try_join!(a.wait(), b.wait())?;
    /// assert_eq!(saved.try_recv(), Ok(0));
    /// # Ok(()) }
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn with_action(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self(Group::with_action(action, Tracer::at_caller()))
    }

    /// Adds one participant to the open phase. To start a group, use
    /// [`join_many`](Self::join_many), or the first to join can pass phases alone.
    ///
    /// # Errors
    ///
    /// As for [`join_many`](Self::join_many).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut first = phaser.join()?;
    /// first.wait().await?;
    ///
    /// let second = phaser.join()?;
    /// assert_eq!((second.phase(), phaser.participants()), (1, 2));
    /// # Ok(()) }
    /// ```
    pub fn join(&self) -> Result<Participant, CountError> {
        Ok(self.join_many(1)?.remove(0))
    }

    /// Adds `count` participants to the open phase, all at once.
    ///
    /// # Errors
    ///
    /// [`CountError::TooMany`] above [`Barrier::MAX_PARTICIPANTS`](crate::Barrier::MAX_PARTICIPANTS),
    /// or [`CountError::Closed`].
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut workers = phaser.join_many(3)?;
    /// futures::future::try_join_all(workers.iter_mut().map(|me| me.wait())).await?;
    /// assert_eq!(phaser.phase(), 1);
    /// # Ok(()) }
    /// ```
    pub fn join_many(&self, count: usize) -> Result<Vec<Participant>, CountError> {
        self.0.join(count, DropPolicy::CloseOnPanic, |membership| self.participant(membership))
    }

    /// Closes the phaser for good, as [`Barrier::close`](crate::Barrier::close) does. Participants
    /// can still leave.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut me = phaser.join()?;
    /// phaser.close();
    /// assert!(me.wait().await.is_err());
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        self.0.close(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with a cause for the others to see. The first cause wins.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut me = phaser.join()?;
    /// phaser.close_with("disk full");
    /// assert!(me.wait().await.unwrap_err().to_string().ends_with("disk full"));
    /// # Ok(()) }
    /// ```
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.0.close(Cause::given(cause.into()).for_all());
    }

    pub(super) fn participant(&self, membership: Membership) -> Participant {
        Participant { phaser: self.clone(), membership }
    }
}
