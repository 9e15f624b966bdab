//! A collective's step, run in a task of the user's choosing.

use std::sync::Arc;
use std::vec::Vec;
use std::{fmt, format, thread};

use super::Collective;
use super::results::{Outbox, Results};
use super::rounds::Due;
use crate::error::{Cause, CloseKind, Closed};
use crate::id::ParticipantId;

/// Takes the values of each round of a [`coordinated`](Collective::coordinated) collective, and
/// publishes its result.
///
/// It is no member: it is in no count and no roll call. Since no member runs the step, none can lose
/// a round by dying or getting stuck: see [who runs the step](Collective#who-runs-the-step). Its task
/// is the natural owner of the job's state, and can be the supervisor too, as in
/// [`elastic_pool`](crate::guide::examples::elastic_pool).
///
/// Dropping it closes the collective: as [`Panicked`](CloseKind::Panicked) if its thread is
/// panicking, as [`Requested`](CloseKind::Requested) if no seats and no round are left, and otherwise
/// as [`Abandoned`](CloseKind::Abandoned). So end a job by looping until
/// [`next_round`](Self::next_round) gives `None`, or by calling [`close`](Collective::close) after
/// the last result. After a close, only a drop in a panic counts as a failure. A close is also the only
/// way to free the members from a coordinator that is stuck.
///
/// # Examples
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let (collective, mut coordinator) = phase_barrier::Collective::<u64, u64>::coordinated();
/// for me in collective.join_many(3)? {
///     tokio::spawn(me.run(async |me| {
///         while me.contribute(1).await? < 9 {}
///         Ok::<_, phase_barrier::Closed>(())
///     }));
/// }
///
/// let mut total = 0;
/// while let Some((round, values)) = coordinator.next_round().await? {
///     total += values.iter().sum::<u64>();
///     round.publish(total)?;
/// }
/// assert_eq!(total, 9);
/// # Ok(()) }
/// ```
#[must_use = "dropping a coordinator closes the collective"]
pub struct Coordinator<T, R> {
    pub(super) collective: Collective<T, R>,
}

impl<T, R> Coordinator<T, R> {
    /// Waits for the next round to be sealed, and returns it with its values in join order. Returns
    /// `None` if it finds no seats, as it does before the first join. To wait for new members then, call
    /// [`wait_for_participants`](Collective::wait_for_participants).
    ///
    /// Each round comes once, in order, even if all its members have gone since the seal. The next
    /// is not sealed until this one is published.
    ///
    /// # Cancel safety
    ///
    /// Dropping it loses nothing, so it can be a branch of a `select!`.
    ///
    /// # Errors
    ///
    /// If the collective is closed, even with a round due.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<&str, ()>::coordinated();
    /// assert!(coordinator.next_round().await?.is_none());
    ///
    /// tokio::spawn(collective.join()?.run(async |me| me.contribute("hello").await));
    /// let (round, values) = coordinator.next_round().await?.expect("there is a member");
    /// assert_eq!((round.number(), values), (0, vec!["hello"]));
    /// round.publish(())?;
    /// collective.drained().await?;
    /// # Ok(()) }
    /// ```
    pub async fn next_round(&mut self) -> Result<Option<(Round<'_, T, R>, Vec<T>)>, Closed> {
        let collective = &self.collective;
        let Collective { group, rounds } = collective;
        let due = loop {
            match rounds.take_due(group) {
                Some(due) => break due,
                None => group.wait_for_next_round().await,
            }
        };
        match due {
            Due::Round { number, values, outbox } => {
                let (values, members) = values.in_join_order();
                Ok(Some((Round { collective, number, members, outbox, published: false }, values)))
            }
            Due::NoSeats => Ok(None),
            // The last `Round` was leaked, so that round can never be published.
            Due::Lost(number) => Err(collective.close_as(dropped_round(number))),
            Due::Closed(closed) => {
                rounds.drop_failed_round(group);
                Err(closed)
            }
        }
    }
}

impl<T, R> Drop for Coordinator<T, R> {
    fn drop(&mut self) {
        let Collective { group, rounds } = &self.collective;
        group.close_for(|word| {
            if thread::panicking() {
                Cause::new(CloseKind::Panicked, "the coordinator panicked".into()).for_all()
            } else if word.participants() == 0 && !word.is_running() {
                Closed::REQUESTED
            } else {
                Cause::abandoned_unless_closed("the coordinator was dropped".into()).for_all()
            }
        });
        rounds.drop_failed_round(group);
    }
}

impl<T, R> fmt::Debug for Coordinator<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Coordinator").field(&self.collective.status()).finish()
    }
}

/// A sealed round, whose members wait until it is [published](Self::publish) or
/// [scattered](Self::scatter).
///
/// Dropping it instead closes the collective, as [`Abandoned`](CloseKind::Abandoned), or as
/// [`Panicked`](CloseKind::Panicked) if its thread is panicking. A `?` drops the round so, and the members
/// then learn that it was abandoned, but not why. To tell them your error, pass it to
/// [`close_with`](Collective::close_with) before the round is dropped. To fail only this round,
/// publish the error [inside `R`](crate::Member#errors-in-the-step).
///
/// # Examples
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// # async fn save(_: &[u32]) -> std::io::Result<()> { Err(std::io::Error::other("disk full")) }
/// let (collective, mut coordinator) = phase_barrier::Collective::<u32, ()>::coordinated();
/// let worker = tokio::spawn(collective.join()?.run(async |me| me.contribute(7).await));
///
/// if let Some((round, values)) = coordinator.next_round().await? {
///     match save(&values).await {
///         Ok(()) => round.publish(())?,
///         Err(error) => collective.close_with(error),
///     }
/// }
/// assert!(worker.await?.unwrap_err().to_string().ends_with("disk full"));
/// # Ok(()) }
/// ```
#[must_use = "dropping a round closes the collective: publish or scatter it"]
pub struct Round<'a, T, R> {
    collective: &'a Collective<T, R>,
    number: u64,
    members: Vec<ParticipantId>,
    outbox: Arc<Outbox<R>>,
    published: bool,
}

impl<T, R> Round<'_, T, R> {
    /// Gives a clone of `result` to each member that still awaits the round, and ends it. It waits
    /// for nobody: the members make their own clones, one at a time and under a lock. So put a large
    /// result in an `Arc`.
    ///
    /// # Errors
    ///
    /// If the collective has been closed, which has released the members already.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, u32>::coordinated();
    /// let worker = tokio::spawn(collective.join()?.run(async |me| me.contribute(21).await));
    ///
    /// let (round, values) = coordinator.next_round().await?.expect("there is a member");
    /// round.publish(2 * values[0])?;
    /// assert_eq!(worker.await??, 42);
    /// # Ok(()) }
    /// ```
    pub fn publish(self, result: R) -> Result<(), Closed>
    where
        R: Clone,
    {
        self.end_with(Results::Shared(result, R::clone))
    }

    /// Like [`publish`](Self::publish), but with one result for each value, in the same order.
    /// Nothing is cloned. The result of a member that has gone is dropped, and whoever takes over its
    /// seat does not get it.
    ///
    /// # Errors
    ///
    /// As for [`publish`](Self::publish). Any other number of results closes the collective, as
    /// [`Failed`](CloseKind::Failed).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<(), String>::coordinated();
    /// let members = collective.join_many(2)?.into_iter();
    /// let workers = Vec::from_iter(members.map(|me| tokio::spawn(me.run(async |me| me.contribute(()).await))));
    ///
    /// let (round, _) = coordinator.next_round().await?.expect("there are members");
    /// let shards = round.members().iter().map(|id| format!("shard {}", id.number())).collect();
    /// round.scatter(shards)?;
    /// for (worker, shard) in workers.into_iter().zip(["shard 0", "shard 1"]) {
    ///     assert_eq!(worker.await??, shard);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn scatter(mut self, results: Vec<R>) -> Result<(), Closed> {
        match Results::scattered(results, std::mem::take(&mut self.members)) {
            Ok(results) => self.end_with(results),
            Err(error) => {
                let who = format!("the coordinator's step of round {}", self.number);
                Err(self.collective.close_as(Cause::failed(who, error).for_all()))
            }
        }
    }

    /// The round's number, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, ()>::coordinated();
    /// let me = collective.join()?;
    /// tokio::spawn(me.run(async |me| me.contribute(7).await));
    ///
    /// let (round, _) = coordinator.next_round().await?.expect("there is a member");
    /// assert_eq!(round.number(), 0);
    /// round.publish(())?;
    /// collective.drained().await?;
    /// # Ok(()) }
    /// ```
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Who gave each of the values. Some of them may have gone since.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, ()>::coordinated();
    /// let me = collective.join()?;
    /// let id = me.id();
    /// tokio::spawn(me.run(async |me| me.contribute(7).await));
    ///
    /// let (round, _) = coordinator.next_round().await?.expect("there is a member");
    /// assert_eq!(round.members(), [id]);
    /// round.publish(())?;
    /// collective.drained().await?;
    /// # Ok(()) }
    /// ```
    pub fn members(&self) -> &[ParticipantId] {
        &self.members
    }

    fn end_with(mut self, results: Results<R>) -> Result<(), Closed> {
        let Collective { group, rounds } = self.collective;
        // If publishing fails, the collective is closed already, so the drop has nothing to report.
        self.published = true;
        rounds.publish(group, self.number, None, &self.outbox, results)
    }
}

impl<T, R> Drop for Round<'_, T, R> {
    fn drop(&mut self) {
        if !self.published {
            self.collective.close_as(dropped_round(self.number));
        }
    }
}

/// The cause for a round that will never be published.
fn dropped_round(number: u64) -> Closed {
    let cause = if thread::panicking() {
        Cause::new(CloseKind::Panicked, format!("the coordinator panicked in round {number}"))
    } else {
        let what = format!("the coordinator dropped round {number} unpublished");
        Cause::abandoned_unless_closed(what)
    };
    cause.for_all()
}

impl<T, R> fmt::Debug for Round<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Round")
            .field("number", &self.number)
            .field("members", &self.members)
            .finish_non_exhaustive()
    }
}
