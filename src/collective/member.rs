//! The handle that takes part in a `Collective`.

use std::fmt;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use super::Collective;
use super::call::{Call, CallState};
use super::results::{Outbox, Results};
use super::values::Mode;
use crate::error::{BoxError, Closed, WaitError};
use crate::group::{self, DropPolicy, Handle, Membership};
use crate::id::ParticipantId;
use crate::wait::{Race, WaitPolicy};

/// One member of a [`Collective`]. Every round waits for its value, until it leaves.
///
/// Dropping it closes the collective, so that a lost value cannot pass as a smaller sum. To let the
/// others go on, return `Ok` from [`run`](Self::run), or call [`leave`](Self::leave).
#[must_use = "dropping a member closes the collective"]
pub struct Member<T, R> {
    pub(super) membership: Membership,
    pub(super) collective: Collective<T, R>,
    pub(super) call: CallState,
    /// The outboxes of the last two rounds, kept so that a round need not clone an `Arc`.
    pub(super) outboxes: [Option<Arc<Outbox<R>>>; 2],
}

/// # One result for all
impl<T, R: Clone> Member<T, R> {
    /// Gives `value` to the round when polled, and returns a clone of the round's result.
    ///
    /// Once every member has given its value, one of them runs its `step`, in its own task, on all
    /// the values in join order. It can be any of them, so all should pass equivalent steps, even
    /// one that has only just joined. Nobody returns before the step has, and steps never overlap.
    ///
    /// A job that must survive the member that runs the step
    /// [needs a coordinator](Collective#who-runs-the-step).
    ///
    /// The members clone the result one at a time, under a lock, so put a large one in an `Arc`.
    ///
    /// # Cancel safety
    ///
    /// | Dropped | Then |
    /// | --- | --- |
    /// | before the round is sealed | the value is withdrawn and dropped |
    /// | after the seal | the value counts, and this member does without the result |
    /// | while its own step runs, or as the last member left to run the step | the round's values are lost, so the collective closes, as [`Abandoned`](crate::CloseKind::Abandoned) |
    ///
    /// [`round`](Self::round) tells the first two apart, and
    /// [`reduce_or_cancel`](Self::reduce_or_cancel) avoids the last two.
    ///
    /// # Errors
    ///
    /// If the step fails or panics, or the collective is closed before the result is published.
    /// Either everyone who awaits the round fails, or nobody does. A step that is running at the close is
    /// still polled to its end, and its result discarded. A [fenced](Self::is_fenced) member fails
    /// alone.
    ///
    /// # Panics
    ///
    /// If this member runs the step and that panics, the panic continues here.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::new();
    /// let (mut a, mut b) = (collective.join()?, collective.join()?);
    /// let join = |words: Vec<&'static str>| async move { Ok(words.join(" ")) };
    ///
    /// let (for_b, for_a) = tokio::try_join!(b.reduce("world", join), a.reduce("hello", join))?;
    /// assert_eq!([for_a, for_b], ["hello world", "hello world"]);
    /// a.leave();
    /// b.leave();
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors in the step
    ///
    /// A step must return a [`BoxError`]. One with another error type, such as `anyhow::Error`, does
    /// not compile until you wrap it in `Ok(..?)`:
    ///
    /// ```
    /// async fn save(values: Vec<u32>) -> std::io::Result<usize> {
    ///     Ok(values.len())
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// # let mut me = phase_barrier::Collective::new().join()?;
    /// let saved = me.reduce(7, |values| async { Ok(save(values).await?) }).await?;
    /// assert_eq!(saved, 1);
    /// # me.leave();
    /// # Ok(()) }
    /// ```
    ///
    /// That error closes the collective. To fail one round and go on, return it inside `R`, in an
    /// `Arc` if it is not `Clone`:
    ///
    /// ```
    /// use std::{io, sync::Arc};
    /// # async fn save(_: Vec<u32>) -> io::Result<usize> { Err(io::Error::other("disk full")) }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, Result<usize, Arc<io::Error>>>::new();
    /// let mut me = collective.join()?;
    /// let saved = me.reduce(7, |values| async { Ok(save(values).await.map_err(Arc::new)) }).await?;
    /// assert!(saved.is_err() && !collective.is_closed());
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub async fn reduce<Fut>(
        &mut self,
        value: T,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let mut call = Call::with_step(self)?;
        let passed = call.offer(value, Mode::Reduce).await?;
        call.step_or_take(passed, step, Results::shared).await
    }

    /// Like [`reduce`](Self::reduce), but gives up if `signal` resolves before the round is sealed.
    ///
    /// It is exact: either the value is withdrawn, or it counts and the call returns the round's
    /// outcome. The signal is not polled once it has fired or the seal is seen. One that races the
    /// seal can be consumed with nothing to show for it, so use a signal that stays set, such as a
    /// cancellation token. [Wrap](crate::Barrier::wait_or_cancel) one that does not give `()`.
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
    ///
    /// # Examples
    ///
    /// ```
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let (mut a, mut b) = (collective.join()?, collective.join()?);
    ///
    /// assert!(a.reduce_or_cancel(100, sleep(Duration::from_millis(1)), sum).await.is_err());
    /// // That value is gone.
    /// assert_eq!(tokio::try_join!(a.reduce(1, sum), b.reduce(2, sum))?, (3, 3));
    /// a.leave();
    /// b.leave();
    /// # Ok(()) }
    /// ```
    pub async fn reduce_or_cancel<Fut>(
        &mut self,
        value: T,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, WaitError>
    where
        Fut: Future<Output = Result<R, BoxError>>,
    {
        let mut call = Call::with_step(self)?;
        let passed = Race::new(call.offer(value, Mode::Reduce), signal.into_future()).await?;
        Ok(call.step_or_take(passed, step, Results::shared).await?)
    }
}

/// # A result for each
impl<T, R> Member<T, R> {
    /// Like [`reduce`](Self::reduce), but the step returns one result for each value, in the same
    /// order, and each member gets its own. Nothing is cloned.
    ///
    /// # Cancel safety
    ///
    /// As for [`reduce`](Self::reduce). The result of a member that has gone is dropped.
    ///
    /// # Errors
    ///
    /// As for [`reduce`](Self::reduce). The collective also closes, as
    /// [`Failed`](crate::CloseKind::Failed), if the step returns any other number of results, or if
    /// the round is sealed with values from both this and `reduce`. In that case no step runs, and
    /// it closes when one of the round's calls is next polled or dropped.
    ///
    /// # Panics
    ///
    /// As for [`reduce`](Self::reduce).
    ///
    /// # Examples
    ///
    /// Each writer says how much it has, and learns where in the file to put it:
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::new();
    /// let (mut a, mut b) = (collective.join()?, collective.join()?);
    /// let offsets = |sizes: Vec<u64>| async move {
    ///     Ok((0..sizes.len()).map(|index| sizes[..index].iter().sum::<u64>()).collect())
    /// };
    ///
    /// let starts = tokio::try_join!(a.reduce_scatter(300, offsets), b.reduce_scatter(50, offsets))?;
    /// assert_eq!(starts, (0, 300));
    /// a.leave();
    /// b.leave();
    /// # Ok(()) }
    /// ```
    pub async fn reduce_scatter<Fut>(
        &mut self,
        value: T,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, Closed>
    where
        Fut: Future<Output = Result<Vec<R>, BoxError>>,
    {
        let mut call = Call::with_step(self)?;
        let passed = call.offer(value, Mode::Scatter).await?;
        call.step_or_take(passed, step, Results::scattered).await
    }

    /// Like [`reduce_scatter`](Self::reduce_scatter), but gives up if `signal` resolves before the
    /// round is sealed, as [`reduce_or_cancel`](Self::reduce_or_cancel) does.
    ///
    /// # Cancel safety
    ///
    /// As for [`reduce_scatter`](Self::reduce_scatter).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having withdrawn the value, or [`WaitError::Closed`] as for
    /// [`reduce_scatter`](Self::reduce_scatter).
    ///
    /// # Panics
    ///
    /// As for [`reduce`](Self::reduce).
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitError;
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let (mut me, late) = (collective.join()?, collective.join()?);
    /// let reverse = |values: Vec<u32>| async { Ok(values.into_iter().rev().collect()) };
    ///
    /// let result = me.reduce_scatter_or_cancel(7, sleep(Duration::from_millis(1)), reverse).await;
    /// assert!(matches!(result, Err(WaitError::Cancelled(_))));
    /// me.leave();
    /// late.leave();
    /// # Ok(()) }
    /// ```
    pub async fn reduce_scatter_or_cancel<Fut>(
        &mut self,
        value: T,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
        step: impl FnOnce(Vec<T>) -> Fut,
    ) -> Result<R, WaitError>
    where
        Fut: Future<Output = Result<Vec<R>, BoxError>>,
    {
        let mut call = Call::with_step(self)?;
        let passed = Race::new(call.offer(value, Mode::Scatter), signal.into_future()).await?;
        Ok(call.step_or_take(passed, step, Results::scattered).await?)
    }
}

/// # With a coordinator
impl<T, R> Member<T, R> {
    /// Gives `value` to the round of a [`coordinated`](Collective::coordinated) collective, on the
    /// first poll, and returns the result that the [`Coordinator`](crate::Coordinator) publishes.
    ///
    /// # Cancel safety
    ///
    /// Dropping it before the round is sealed withdraws the value. After that the value counts, and
    /// this member does without the result. [`round`](Self::round) tells which it was.
    ///
    /// # Errors
    ///
    /// If the collective is closed before the result is published, or this member is
    /// [fenced](Self::is_fenced).
    ///
    /// Calling this on a collective that has no coordinator closes it, as
    /// [`Failed`](crate::CloseKind::Failed). So does calling `reduce` or `reduce_scatter` on one that
    /// has a coordinator.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, u32>::coordinated();
    /// let (mut a, mut b) = (collective.join()?, collective.join()?);
    /// let job = tokio::spawn(async move {
    ///     while let Some((round, values)) = coordinator.next_round().await? {
    ///         round.publish(values.iter().sum())?;
    ///     }
    ///     Ok::<_, phase_barrier::Closed>(())
    /// });
    /// assert_eq!(tokio::try_join!(a.contribute(1), b.contribute(2))?, (3, 3));
    /// a.leave();
    /// b.leave();
    /// job.await??;
    /// # Ok(()) }
    /// ```
    pub async fn contribute(&mut self, value: T) -> Result<R, Closed> {
        let mut call = Call::for_coordinator(self)?;
        let published = call.offer(value, Mode::CONTRIBUTE).await?;
        call.take_result(published.phase())
    }

    /// Like [`contribute`](Self::contribute), but gives up if `signal` resolves before the round is
    /// sealed, as [`reduce_or_cancel`](Self::reduce_or_cancel) does.
    ///
    /// # Cancel safety
    ///
    /// As for [`contribute`](Self::contribute).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having withdrawn the value, or [`WaitError::Closed`] as for
    /// [`contribute`](Self::contribute).
    ///
    /// # Examples
    ///
    /// ```
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, _coordinator) = phase_barrier::Collective::<u32, u32>::coordinated();
    /// let (mut me, late) = (collective.join()?, collective.join()?);
    ///
    /// let result = me.contribute_or_cancel(7, sleep(Duration::from_millis(1))).await;
    /// assert!(matches!(result, Err(phase_barrier::WaitError::Cancelled(_))));
    /// me.leave();
    /// late.leave();
    /// # Ok(()) }
    /// ```
    pub async fn contribute_or_cancel(
        &mut self,
        value: T,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> Result<R, WaitError> {
        let mut call = Call::for_coordinator(self)?;
        let published =
            Race::new(call.offer(value, Mode::CONTRIBUTE), signal.into_future()).await?;
        Ok(call.take_result(published.phase())?)
    }
}

/// # Running a worker
impl<T, R> Member<T, R> {
    /// Runs `work` with this handle, and tells the others how it ended, as
    /// [`Participant::run`](crate::Participant::run) does.
    ///
    /// # Errors
    ///
    /// As for [`Participant::run`](crate::Participant::run).
    ///
    /// # Panics
    ///
    /// If `work` panics.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let members = collective.join_many(3)?.into_iter();
    /// let workers = members.map(|me| tokio::spawn(me.run(async move |me| me.reduce(2, sum).await)));
    /// for total in futures::future::try_join_all(workers).await? {
    ///     assert_eq!(total?, 6);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # If it does not compile
    ///
    /// For "type annotations needed", see [`Participant::run`](crate::Participant::run).
    ///
    /// If `T` or `R` holds a `dyn` or a reference, awaiting `run` inside a spawned `async` block gets
    /// "implementation of `AsyncFnOnce` is not general enough". Spawn the future itself, as above, or
    /// box it:
    ///
    /// ```
    /// use futures::FutureExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let me = phase_barrier::Collective::<&'static str, usize>::new().join()?;
    /// let count = |words: Vec<&'static str>| async move { Ok(words.len()) };
    /// let task = tokio::spawn(async move {
    ///     me.run(async move |me| me.reduce("hello", count).await).boxed().await
    /// });
    /// assert_eq!(task.await??, 1);
    /// # Ok(()) }
    /// ```
    pub fn run<V, E: Into<BoxError>>(
        self,
        work: impl AsyncFnOnce(&mut Self) -> Result<V, E>,
    ) -> impl Future<Output = Result<V, Closed>> {
        group::run(self, work)
    }
}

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
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.membership.set_name(name.into());
        self
    }

    /// Sets what happens if it fails. The default is [`DropPolicy::Close`].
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
        self.membership.set_drop_policy(policy);
        self
    }

    /// Sets what it does while it awaits a round. The default is [`WaitPolicy::Adaptive`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitPolicy;
    ///
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?.with_wait_policy(WaitPolicy::Park);
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.membership.set_wait_policy(policy);
        self
    }

    /// Leaves, whatever the drop policy. The open round goes on without it.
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
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn leave(mut self) {
        self.ready_to_depart().leave();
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
    /// std::thread::spawn(move || other.finish(Err::<(), _>("bad shard")));
    /// assert!(me.reduce(5, sum).await.unwrap_err().to_string().ends_with("#1 failed: bad shard"));
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn finish<V, E: Into<BoxError>>(mut self, result: Result<V, E>) -> Result<V, Closed> {
        self.ready_to_depart().finish(result.map_err(Into::into))
    }

    /// The id of its [seat](crate::Seat).
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let members = collective.join_many(2)?;
    /// assert_eq!(members[1].id().number(), 1);
    /// members.into_iter().for_each(phase_barrier::Member::leave);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn id(&self) -> ParticipantId {
        self.membership.id()
    }

    /// Its name, as the roll call gives it.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let me = collective.join()?;
    /// assert_eq!(me.name(), "#0");
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn name(&self) -> String {
        self.membership.name()
    }

    /// Whether its seat has been evicted or replaced. As with a
    /// [`Participant`](crate::Participant::is_fenced), its calls then fail and affect nobody.
    ///
    /// # Examples
    ///
    /// ```
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// let slow = collective.join()?;
    /// for seat in collective.roll_call().seats() {
    ///     collective.evict(seat)?;
    /// }
    /// assert!(slow.is_fenced());
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn is_fenced(&self) -> bool {
        self.membership.is_fenced()
    }

    /// The collective it is a member of.
    ///
    /// # Examples
    ///
    /// ```
    /// let me = phase_barrier::Collective::<u32, u32>::new().join()?;
    /// assert_eq!(me.collective().status().participants(), 1);
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn collective(&self) -> &Collective<T, R> {
        &self.collective
    }

    /// The round that its next value goes to, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let collective = phase_barrier::Collective::<u32, u32>::new();
    /// # let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    /// let mut me = collective.join()?;
    /// me.reduce(1, sum).await?;
    /// assert_eq!(me.round(), 1);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn round(&self) -> u64 {
        self.membership.next_phase()
    }

    pub(super) fn new(collective: &Collective<T, R>, membership: Membership) -> Self {
        let collective = collective.clone();
        Self { membership, collective, call: CallState::Idle, outboxes: [None, None] }
    }
}

impl<T, R> Handle for Member<T, R> {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn ready_to_depart(&mut self) -> &mut Membership {
        self.let_go();
        &mut self.membership
    }
}

impl<T, R> Drop for Member<T, R> {
    fn drop(&mut self) {
        self.ready_to_depart().depart_as_dropped();
        // However it has gone, that may have closed the collective.
        self.collective.rounds.drop_failed_round(&self.collective.group);
    }
}

impl<T, R> fmt::Debug for Member<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.membership.describe("Member", f)
    }
}
