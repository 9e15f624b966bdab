//! Phases that carry values in and a result out.

mod guard;
mod reduce;
mod results;
mod rounds;
mod state;
mod values;

// Last, so that the docs list `reduce` first.
mod member;

use std::fmt;
use std::sync::Arc;
use std::vec::Vec;

pub use self::member::Member;
use self::rounds::Rounds;
use self::state::MemberState;
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{DropPolicy, Group, Membership};
use crate::trace::Tracer;

/// Rounds in which every member gives a `T`, one of them runs an async step on all the values, and
/// each gets an `R`: the same one from [`reduce`](Member::reduce), or its own from
/// [`reduce_scatter`](Member::reduce_scatter).
///
/// A round is *sealed* once every member has given its value, and *over* once its result is out.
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
///
/// It needs no runtime, so a plain thread can take part through any `block_on`:
///
/// ```
/// use futures::executor::block_on;
///
/// let members = phase_barrier::Collective::new().join_many(3)?;
/// std::thread::scope(|scope| {
///     for (mut me, mine) in members.into_iter().zip([3, 9, 4]) {
///         scope.spawn(move || {
///             let largest = |values: Vec<u32>| async { Ok(values.into_iter().max()) };
///             assert_eq!(block_on(me.reduce(mine, largest)).unwrap(), Some(9));
///             me.leave();
///         });
///     }
/// });
/// # Ok::<(), phase_barrier::BoxError>(())
/// ```
pub struct Collective<T, R> {
    group: Group,
    rounds: Arc<Rounds<T, R>>,
}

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

// Down here, so that the docs list their calls after those above.
mod observe;
mod recovery;
