//! A member's calls that take part in a round.

use std::vec::Vec;

use super::Member;
use super::guard::RoundGuard;
use super::results::Results;
use super::values::Mode;
use crate::error::{BoxError, Closed, WaitError};
use crate::wait::Race;

/// # One result for all
impl<T, R: Clone> Member<T, R> {
    /// Gives `value` to the round, on the first poll, and returns a clone of the round's result.
    ///
    /// Once every member has given its value, one of them runs its `step`, in its own task, on all
    /// the values in join order. It can be any of them, so all should pass equivalent steps, even
    /// one that has only just joined. Nobody returns before the step has, and steps never overlap.
    ///
    /// The members clone the result one at a time, under a lock, so put a large one in an `Arc`.
    ///
    /// A member that is alone waits for nobody. Unless its step yields, a loop of rounds then never
    /// yields to the executor, and no timeout or abort can end that loop.
    /// [`WaitPolicy::Spin`](crate::WaitPolicy::Spin) does yield.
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
        let mut guard = RoundGuard::new(&mut self.0);
        let sealed = guard.0.offer(value, Mode::Reduce).await?;
        guard.result(sealed, step, Results::shared).await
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
        let mut guard = RoundGuard::new(&mut self.0);
        let sealed = Race::new(guard.0.offer(value, Mode::Reduce), signal.into_future()).await?;
        Ok(guard.result(sealed, step, Results::shared).await?)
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
        let mut guard = RoundGuard::new(&mut self.0);
        let sealed = guard.0.offer(value, Mode::Scatter).await?;
        guard.result(sealed, step, Results::scattered).await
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
    /// let (mut me, _late) = (collective.join()?, collective.join()?);
    /// let reverse = |values: Vec<u32>| async { Ok(values.into_iter().rev().collect()) };
    ///
    /// let result = me.reduce_scatter_or_cancel(7, sleep(Duration::from_millis(1)), reverse).await;
    /// assert!(matches!(result, Err(WaitError::Cancelled(_))));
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
        let mut guard = RoundGuard::new(&mut self.0);
        let sealed = Race::new(guard.0.offer(value, Mode::Scatter), signal.into_future()).await?;
        Ok(guard.result(sealed, step, Results::scattered).await?)
    }
}
