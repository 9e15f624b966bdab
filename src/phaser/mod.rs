//! A barrier whose participants are owned handles.

mod participant;
mod recovery;
mod wait;

use std::fmt;
use std::vec::Vec;

use futures_core::FusedStream;

pub use self::participant::Participant;
pub use self::wait::ParticipantWait;
use crate::ActionContext;
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{DropPolicy, Group, Membership, RollCall};
use crate::status::Status;
use crate::trace::Tracer;

/// A reusable barrier whose participants are handles that join, leave and have names.
///
/// Where a [`Barrier`](crate::Barrier) trusts a number, a phaser knows who takes part. So a task
/// that ends, is aborted or panics never hangs the others, a cancelled wait loses nothing, and a
/// [roll call](Self::roll_call) says who is late. Its waits are also the faster.
///
/// A clone is another handle on the same phaser, and is no participant.
///
/// # Examples
///
/// Join everyone with [`join_many`](Self::join_many) before spawning anyone. If you join and spawn
/// one by one, the first worker can pass phases alone before the second has joined.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let phaser = phase_barrier::Phaser::new();
///
/// for (mut me, steps) in phaser.join_many(3)?.into_iter().zip([1, 2, 5]) {
///     tokio::spawn(async move {
///         for step in 0..steps {
///             assert_eq!(me.wait().await.unwrap().phase(), step);
///         }
///         // `me` is dropped here, and the others go on without it.
///     });
/// }
///
/// phaser.wait_until_empty().await?;
/// assert_eq!(phaser.phase(), 5);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Phaser(Group);

impl Phaser {
    /// Creates a phaser with no participants.
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn new() -> Self {
        Self(Group::new(Tracer::at_caller()))
    }

    /// Creates a phaser that runs `action` once per phase, after the last arrival and before
    /// anyone is released. The [crate docs](crate#actions) give the rules.
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn with_action(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self(Group::with_action(action, Tracer::at_caller()))
    }

    /// Adds one participant to the open phase. To start a group, use
    /// [`join_many`](Self::join_many).
    ///
    /// A participant that is alone passes every phase at once, so a loop of its waits never yields
    /// to the executor.
    ///
    /// # Errors
    ///
    /// As for [`join_many`](Self::join_many).
    pub fn join(&self) -> Result<Participant, CountError> {
        Ok(self.join_many(1)?.remove(0))
    }

    /// Adds `count` participants to the open phase, all at once.
    ///
    /// # Errors
    ///
    /// [`CountError::TooMany`] above [`Barrier::MAX_PARTICIPANTS`](crate::Barrier::MAX_PARTICIPANTS),
    /// or [`CountError::Closed`].
    pub fn join_many(&self, count: usize) -> Result<Vec<Participant>, CountError> {
        self.0.join(count, DropPolicy::CloseOnPanic, |membership| self.participant(membership))
    }

    /// Lists who the open phase is still waiting for. While an action runs, it describes that
    /// action's phase instead, from which nobody is missing.
    ///
    /// # Examples
    ///
    /// ```
    /// # fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut reader = phaser.join()?.with_name("reader");
    /// let _writer = phaser.join()?.with_name("writer");
    ///
    /// assert!(reader.wait_blocking_timeout(std::time::Duration::ZERO).is_err());
    /// assert_eq!(
    ///     phaser.roll_call().to_string(),
    ///     "phase 0: 1 missing (writer), 1 withdrawn (reader)",
    /// );
    /// # Ok(()) }
    /// ```
    pub fn roll_call(&self) -> RollCall {
        self.0.roll_call(|_| None)
    }

    /// Waits until it finds no participants, which may be at once. It can miss a moment of
    /// emptiness that a new participant ends before this is polled.
    ///
    /// The last phase's action may still be running, in the call of a participant that has left.
    /// [`wait_for_phase`](Self::wait_for_phase) waits for that.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, empty or not.
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.0.wait_until_empty().await
    }

    /// The open phase: the one after the last sealed phase, counting from 0.
    pub fn phase(&self) -> u64 {
        self.status().phase()
    }

    /// The number of participants.
    pub fn participants(&self) -> usize {
        self.status().participants()
    }

    /// The number of participants that have yet to arrive in the open phase.
    pub fn remaining(&self) -> usize {
        self.status().remaining()
    }

    /// The phase and all the counts, read at one instant.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Whether the phaser is closed.
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Closes the phaser for good, as [`Barrier::close`](crate::Barrier::close) does. Participants
    /// can still leave.
    pub fn close(&self) {
        self.0.close(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with a cause for the others to see. The first cause wins.
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.0.close(Cause::given(cause.into()).for_all());
    }

    /// Waits until the phaser is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    pub async fn closed(&self) -> Closed {
        self.0.closed().await
    }

    /// Waits until `phase` is complete, which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed and `phase` will never complete.
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.0.wait_for_phase(phase).await
    }

    /// A stream of every phase that completes after this call, in order. A slow reader misses
    /// nothing and holds nobody up.
    ///
    /// It ends when the phaser is closed, or when every handle and participant is gone. An empty
    /// phaser does not end it, since someone may yet join.
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        self.0.phases()
    }

    fn participant(&self, membership: Membership) -> Participant {
        Participant { phaser: self.clone(), membership }
    }
}

impl Default for Phaser {
    #[cfg_attr(feature = "tracing", track_caller)]
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Phaser").field(&self.status()).finish()
    }
}
