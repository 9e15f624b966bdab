//! Phases that carry values in and a result out.

mod guard;
mod member;
mod recovery;
mod reduce;
mod results;
mod rounds;
mod state;
mod values;

use std::fmt;
use std::sync::Arc;
use std::vec::Vec;

pub use self::member::Member;
use self::rounds::Rounds;
use self::state::MemberState;
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{DropPolicy, Group, Membership, RollCall};
use crate::status::Status;
use crate::trace::Tracer;

/// Rounds in which every member gives a `T`, one of them runs an async step on all the values, and
/// each gets the resulting `R`.
///
/// A clone is another handle on the same collective, and is no member.
///
/// # Examples
///
/// With a plain barrier, sharing a result takes two waits, a mutex and a place for the error, and
/// a leader that panics or is cancelled between the waits hangs everyone:
///
/// ```
/// # use std::sync::Mutex;
/// # use tokio::sync::Barrier;
/// # async fn save(_: u64) -> Result<(), String> { Ok(()) }
/// struct Shared {
///     barrier: Barrier,
///     values: Mutex<Vec<u64>>,
///     result: Mutex<Result<u64, String>>,
/// }
///
/// async fn total(shared: &Shared, mine: u64) -> Result<u64, String> {
///     shared.values.lock().unwrap().push(mine);
///     if shared.barrier.wait().await.is_leader() {
///         let sum = shared.values.lock().unwrap().drain(..).sum();
///         let saved = save(sum).await;
///         *shared.result.lock().unwrap() = saved.map(|()| sum);
///     }
///     shared.barrier.wait().await;
///     shared.result.lock().unwrap().clone()
/// }
/// ```
///
/// Here it is one call, and every failure reaches every member:
///
/// ```
/// use phase_barrier::{Closed, Collective, Member};
/// # async fn save(_: u64) -> Result<(), String> { Ok(()) }
///
/// async fn total(me: &mut Member<u64, u64>, mine: u64) -> Result<u64, Closed> {
///     me.reduce(mine, |values| async move {
///         let sum = values.iter().sum();
///         save(sum).await?;
///         Ok(sum)
///     })
///     .await
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let mut tasks = Vec::new();
/// for (mut me, mine) in Collective::new().join_many(3)?.into_iter().zip(1..) {
///     tasks.push(tokio::spawn(async move {
///         let sum = total(&mut me, mine).await;
///         me.leave();
///         sum
///     }));
/// }
/// for task in tasks {
///     assert_eq!(task.await??, 6);
/// }
/// # Ok(()) }
/// ```
pub struct Collective<T, R> {
    group: Group,
    rounds: Arc<Rounds<T, R>>,
}

impl<T, R> Collective<T, R> {
    /// Creates a collective with no members.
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
    pub fn join(&self) -> Result<Member<T, R>, CountError> {
        Ok(self.join_many(1)?.remove(0))
    }

    /// Adds `count` members to the open round, all at once. While a step runs, that is the round
    /// after the step's.
    ///
    /// # Errors
    ///
    /// As for [`Phaser::join_many`](crate::Phaser::join_many).
    pub fn join_many(&self, count: usize) -> Result<Vec<Member<T, R>>, CountError> {
        self.group.join(count, DropPolicy::Close, |membership| self.member(membership))
    }

    /// Lists who the current round is waiting for.
    ///
    /// From a round's seal to its result, that is only the member running the step, or nobody if
    /// the step has not started. To learn who held a round up, call this before closing.
    pub fn roll_call(&self) -> RollCall {
        self.rounds.roll_call(&self.group)
    }

    /// The open round and all the counts, read at one instant.
    ///
    /// [`completed`](Status::completed) counts the rounds that are *over*: those whose result is
    /// out, or that were sealed and that nobody is left awaiting. A round that a close has failed is
    /// never over.
    pub fn status(&self) -> Status {
        self.rounds.status(&self.group)
    }

    /// Whether the collective is closed.
    pub fn is_closed(&self) -> bool {
        self.group.status().is_closed()
    }

    /// Waits until `round` is [over](Self::status), which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed and `round` will never be over.
    pub async fn wait_for_round(&self, round: u64) -> Result<(), Closed> {
        let check = || match self.status() {
            status if round < status.completed() => Some(Ok(())),
            status => status.is_closed().then(|| self.group.check_open()),
        };
        self.group.observe_round(round, check).await
    }

    /// Waits until it finds no members, which may be at once.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, empty or not.
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.group.wait_until_empty().await
    }

    /// Closes the collective for good, unless it is closed already. Any round whose result is not
    /// yet published fails, even if it is sealed.
    pub fn close(&self) {
        self.group.close(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with a cause for the members to see. The first cause wins.
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.group.close(Cause::given(cause.into()).for_all());
    }

    /// Waits until the collective is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    pub async fn closed(&self) -> Closed {
        self.group.closed().await
    }

    fn member(&self, membership: Membership) -> Member<T, R> {
        Member(MemberState::new(self.clone(), membership))
    }
}

impl<T, R> Clone for Collective<T, R> {
    fn clone(&self) -> Self {
        Self { group: self.group.clone(), rounds: self.rounds.clone() }
    }
}

impl<T, R> Default for Collective<T, R> {
    #[cfg_attr(feature = "tracing", track_caller)]
    fn default() -> Self {
        Self::new()
    }
}

impl<T, R> fmt::Debug for Collective<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Collective").field(&self.status()).finish()
    }
}
