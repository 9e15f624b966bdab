//! Phases that carry values in and a result out.

// The docs list the calls in the order of these modules.
mod basics;
mod observe;
mod recovery;
mod reduce;

mod guard;
mod member;
mod results;
mod rounds;
mod state;
mod values;

use std::fmt;
use std::sync::Arc;

pub use self::member::Member;
use self::rounds::Rounds;
use crate::group::Group;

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
