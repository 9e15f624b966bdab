//! Phases that carry values in and a result out.

mod call;
mod coordinator;
mod member;
mod results;
mod rounds;
mod values;

use std::fmt;
use std::sync::Arc;
use std::vec::Vec;

pub use self::coordinator::{Coordinator, Round};
pub use self::member::Member;
use self::rounds::Rounds;
use crate::engine::Engine;
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{Group, RollCall, Runner, Seat, SeatError};
use crate::id::ParticipantId;
use crate::status::Status;
use crate::trace::Tracer;

/// Rounds in which every member gives a `T`, an async step runs on all the values, and each gets an
/// `R`.
///
/// [`reduce`](Member::reduce) gives them all the same result, and
/// [`reduce_scatter`](Member::reduce_scatter) gives each its own.
///
/// A round is *sealed* once every member has given its value, and *over* once its result is out.
///
/// A clone is another handle on the same collective, and is no member.
///
/// # Who runs the step
///
/// | If a worker's death should | Take | The step runs |
/// | --- | --- | --- |
/// | end the job | [`new`](Self::new) and [`reduce`](Member::reduce), which is shorter | in one of the members' tasks |
/// | not end it, because a supervisor [replaces](#recovery) the worker | [`coordinated`](Self::coordinated) and [`contribute`](Member::contribute) | in the task that has the [`Coordinator`] |
///
/// Under `reduce`, the round's values go with the member that runs the step. If that member dies, the
/// collective closes, even under [`Vacate`](crate::DropPolicy::Vacate). If the step hangs, the roll call
/// names that member, and only a close frees the others.
///
/// With a coordinator and `Vacate`, a member that dies or hangs can be replaced, and no round is lost.
/// The exception is a member that hangs in the result's `clone`. Members clone a shared result one at a
/// time, under a lock, so a stuck clone blocks the others' threads. Cloning an `Arc` cannot hang.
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
/// for (me, mine) in Collective::new().join_many(3)?.into_iter().zip(1..) {
///     tasks.push(tokio::spawn(me.run(async move |me| total(me, mine).await)));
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
///     for (me, mine) in members.into_iter().zip([3, 9, 4]) {
///         scope.spawn(move || {
///             let largest = |values: Vec<u32>| async { Ok(values.into_iter().max()) };
///             let result = block_on(me.run(async |me| me.reduce(mine, largest).await));
///             assert_eq!(result.unwrap(), Some(9));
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
        Self::with_runner(Runner::Leader, Tracer::at_caller())
    }

    /// Creates a collective with no members, whose steps are run by the [`Coordinator`]. Its members
    /// call [`contribute`](Member::contribute).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, u32>::coordinated();
    /// // Join the members first: a coordinator that finds no seats takes the job to be over.
    /// for me in collective.join_many(2)? {
    ///     tokio::spawn(me.run(async |me| me.contribute(1).await));
    /// }
    /// while let Some((round, values)) = coordinator.next_round().await? {
    ///     round.publish(values.iter().sum())?;
    /// }
    /// assert_eq!(collective.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn coordinated() -> (Self, Coordinator<T, R>) {
        let collective = Self::with_runner(Runner::Coordinator, Tracer::at_caller());
        (collective.clone(), Coordinator { collective })
    }

    /// Adds one member to the open round. To [start a group](crate::Phaser::join_many), use
    /// [`join_many`](Self::join_many).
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
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn join(&self) -> Result<Member<T, R>, CountError> {
        Ok(Member::new(self, self.group.join()?))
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
    /// let members = collective.join_many(3)?.into_iter();
    /// let workers = members.map(|me| me.run(async |me| me.reduce(1, sum).await));
    /// assert_eq!(futures::future::try_join_all(workers).await?, [3, 3, 3]);
    /// # Ok(()) }
    /// ```
    pub fn join_many(&self, count: usize) -> Result<Vec<Member<T, R>>, CountError> {
        self.group.join_many(count, |membership| Member::new(self, membership))
    }

    /// Closes the collective, unless it is closed already. It cannot be reopened. Any round whose
    /// result is not yet published fails, even if the round is sealed.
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
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        self.close_as(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with an error for the members to see. The first failure is kept,
    /// even if it comes after a plain `close`.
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
        self.close_as(Cause::given(cause.into()).for_all());
    }

    fn with_runner(runner: Runner, tracer: Tracer) -> Self {
        let group = Group::new(Engine::with_steps(tracer), runner);
        Self { group, rounds: Arc::new(Rounds::new()) }
    }

    /// Closes the collective, and returns its cause, which may be an earlier failure.
    fn close_as(&self, cause: Closed) -> Closed {
        self.group.close(cause);
        self.rounds.drop_failed_round(&self.group);
        self.group.engine().cause()
    }
}

/// # Observing
impl<T, R> Collective<T, R> {
    /// The open round and all the counts, read at one instant.
    ///
    /// [`completed`](Status::completed) counts the rounds that are *over*: those whose result has
    /// been published. A round that a close has failed is never over.
    /// While a step runs, [`phase`](Status::phase) is already the
    /// next round.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// me.reduce(1, sum).await?;
    /// assert_eq!(collective.status().completed(), 1);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn status(&self) -> Status {
        self.group.status()
    }

    /// Whether the collective is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// collective.close();
    /// assert!(collective.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.group.status().is_closed()
    }

    /// Lists who the current round is waiting for.
    ///
    /// From a round's seal to its result, that is only the member running the step, or nobody if
    /// the step has not started or is a coordinator's. To learn who held a round up, call this
    /// before closing.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?.with_name("shard 1");
    /// assert!(collective.roll_call().missing().eq(["shard 1"]));
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn roll_call(&self) -> RollCall {
        self.rounds.roll_call(&self.group)
    }

    /// Waits until the collective is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// drop(collective.join()?);
    /// assert_eq!(collective.closed().await.kind(), phase_barrier::CloseKind::Abandoned);
    /// # Ok(()) }
    /// ```
    pub async fn closed(&self) -> Closed {
        self.group.engine().closed().await
    }

    /// Waits until every member has gone, and then reports the first failure, as
    /// [`Phaser::drained`](crate::Phaser::drained) does. Until a close, it also waits for a sealed
    /// round to be over. A coordinator is no member, so after a close, await its task too.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// As for [`Phaser::drained`](crate::Phaser::drained).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?;
    /// collective.close();
    /// tokio::spawn(async move { me.leave() });
    /// collective.drained().await?;
    /// assert_eq!(collective.status().participants(), 0);
    /// # Ok(()) }
    /// ```
    pub async fn drained(&self) -> Result<(), Closed> {
        self.group.drained().await
    }

    /// Like [`drained`](Self::drained), but fails as soon as the collective is closed. It resolves when
    /// it finds no members and no round left to publish, which may be at once.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, empty or not.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// for me in collective.join_many(2)? {
    ///     tokio::spawn(async move { me.leave() });
    /// }
    /// collective.wait_until_empty().await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.group.wait_until_empty().await
    }

    /// Waits until there are at least `count` members, [vacant](crate::DropPolicy::Vacate) seats
    /// included, without taking part. With this, a coordinator can
    /// [outlive its members](crate::guide::recipes#a-room-that-outlives-its-players).
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, however many members it has.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let room = phase_barrier::Collective::<u32, u32>::new();
    /// let (enough, player) = tokio::join!(room.wait_for_participants(1), async { room.join() });
    /// enough?;
    /// player?.leave();
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_participants(&self, count: usize) -> Result<(), Closed> {
        self.group.wait_for_participants(count).await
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
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// for me in collective.join_many(2)? {
    ///     tokio::spawn(me.run(async move |me| me.reduce(1, sum).await));
    /// }
    /// collective.wait_for_round(0).await?;
    /// assert_eq!(collective.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_round(&self, round: u64) -> Result<(), Closed> {
        self.group.engine().wait_for_phase(round).await
    }
}

/// # Recovery
///
/// These work as [`Phaser`](crate::Phaser#recovery)'s do. Once a member has given its value, it
/// cannot be evicted or replaced until its call withdraws that value, or the round is over. The
/// value of one that has been evicted or replaced counts in no later round.
impl<T, R> Collective<T, R> {
    /// Waits for a vacant seat, as [`Phaser::wait_for_vacancy`](crate::Phaser::wait_for_vacancy)
    /// does. From a round's seal to its result it reports none, so that a replacement always
    /// starts from the last result.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the collective is closed, whether or not a seat is vacant.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.expect("the seat is still counted");
    /// assert_eq!(seat.cause().unwrap().kind(), phase_barrier::CloseKind::Abandoned);
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.group.wait_for_vacancy().await
    }

    /// Returns a new member on the same seat, as [`Phaser::replace`](crate::Phaser::replace) does.
    /// Its values take the same place in the order.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.unwrap();
    /// let mut fresh = collective.replace(&seat)?;
    /// assert_eq!(tokio::try_join!(me.reduce(1, sum), fresh.reduce(2, sum))?, (3, 3));
    /// me.leave();
    /// fresh.leave();
    /// # Ok(()) }
    /// ```
    pub fn replace(&self, seat: &Seat) -> Result<Member<T, R>, SeatError> {
        Ok(Member::new(self, self.group.replace(seat, self.share_dropper(seat.open_phase))?))
    }

    /// Removes a seat, as [`Phaser::evict`](crate::Phaser::evict) does.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::DropPolicy;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// drop(collective.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// let seat = collective.wait_for_vacancy().await?.unwrap();
    /// collective.evict(&seat)?;
    /// assert_eq!(me.reduce(1, sum).await?, 1);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        self.group.evict(seat, self.share_dropper(seat.open_phase))
    }

    /// Evicts those who are missing from the round `phase`, as
    /// [`Phaser::evict_missing`](crate::Phaser::evict_missing) does. It evicts nobody until the
    /// round before is over.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], or [`SeatError::NoQuorum`].
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let (mut me, stuck) = (collective.join()?, collective.join()?);
    ///
    /// let deadline = async { collective.evict_missing(0, 1) };
    /// let (total, evicted) = tokio::join!(biased; me.reduce(1, sum), deadline);
    /// assert_eq!((total?, evicted?[0].id()), (1, stuck.id()));
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        if self.group.engine().load_open()?.phase() < phase {
            // The outbox for such a round's shares may not be the one that is in place now.
            return Ok(Vec::new());
        }
        self.group.evict_missing(phase, quorum, self.share_dropper(phase))
    }

    /// Returns a function that drops the unread result of a member fenced in `open_round`, since a stuck
    /// member never would. Call this before fencing: afterwards the rounds may move to another outbox.
    fn share_dropper(&self, open_round: u64) -> impl Fn(ParticipantId) {
        let outbox = self.rounds.outbox_before(open_round);
        move |id| outbox.forgo(id)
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
