//! A barrier for a count of anonymous participants.

mod wait;
mod wait_list;

use core::fmt;

use futures_core::FusedStream;

use self::wait_list::WaitList;
use crate::engine::{Engine, Phases};
use crate::error::{Closed, CountError, WaitError};
use crate::state::MAX_PARTICIPANTS;
use crate::status::{BarrierWaitResult, Status};
use crate::sys::const_fn;
use crate::trace::Tracer;
use crate::wait::{Race, WaitPolicy, Waiter};
#[cfg(feature = "std")]
use crate::{
    engine::{Action, ActionContext},
    error::{BoxError, Cause},
};

/// A reusable barrier for a number of anonymous participants, which may change at any time.
///
/// It counts waits and does not know who makes them, so it needs only `&self` and fits in a
/// `static`. For the same reason it cannot notice a task that dies: if yours can, use a
/// [`Phaser`](crate::Phaser).
///
/// More waiters than participants is fine: they pass in groups.
///
/// # Examples
///
/// ```
/// use phase_barrier::Barrier;
///
/// static BARRIER: Barrier = Barrier::new(3);
///
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let tasks = [(); 3].map(|()| tokio::spawn(BARRIER.wait()));
///
/// let mut leaders = 0;
/// for task in tasks {
///     leaders += u32::from(task.await??.is_leader());
/// }
/// assert_eq!(leaders, 1);
/// # Ok(()) }
/// ```
pub struct Barrier {
    engine: Engine,
    wait_list: WaitList,
    policy: WaitPolicy,
}

impl Barrier {
    /// The most participants that any barrier of this crate can have.
    pub const MAX_PARTICIPANTS: usize = MAX_PARTICIPANTS;

    const_fn! {
        /// Creates a barrier for `participants` participants.
        ///
        /// With 0 or 1, each wait leads a phase of its own without waiting for anyone, so a loop
        /// of such waits never yields to the executor, except under [`WaitPolicy::Spin`].
        ///
        /// # Panics
        ///
        /// If `participants` exceeds [`MAX_PARTICIPANTS`](Self::MAX_PARTICIPANTS).
        #[track_caller]
        pub const fn new(participants: usize) -> Self {
            let engine = Engine::new(within_limit(participants), Tracer::at_caller());
            Self { engine, wait_list: WaitList::new(participants), policy: WaitPolicy::Adaptive }
        }
    }

    /// Creates a barrier that runs `action` once per phase, after the last arrival and before
    /// anyone is released. The [crate docs](crate#actions) give the rules.
    ///
    /// # Panics
    ///
    /// If `participants` exceeds [`MAX_PARTICIPANTS`](Self::MAX_PARTICIPANTS).
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let barrier = phase_barrier::Barrier::with_action(1, |context| {
    ///     if context.phase() == 2 {
    ///         context.close();
    ///     }
    ///     Ok(())
    /// });
    /// while barrier.wait().await.is_ok() {}
    /// assert_eq!(barrier.status().completed(), 3);
    /// # });
    /// ```
    #[cfg(feature = "std")]
    #[track_caller]
    pub fn with_action(
        participants: usize,
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        let (action, tracer) = (Action::new(action), Tracer::at_caller());
        let engine = Engine::with_action(within_limit(participants), action, tracer);
        Self { engine, wait_list: WaitList::new(participants), policy: WaitPolicy::Adaptive }
    }

    /// Sets what its async waits do while a phase is incomplete. The default is
    /// [`WaitPolicy::Adaptive`].
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// use phase_barrier::{Barrier, WaitPolicy};
    ///
    /// const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_micros(100));
    /// static BARRIER: Barrier = Barrier::new(2).with_wait_policy(SPIN);
    /// ```
    #[must_use]
    pub const fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.policy = policy;
        self
    }

    /// Adds `count` participants to the open phase, all at once, and returns that phase.
    ///
    /// # Errors
    ///
    /// [`CountError::TooMany`] above the limit, or [`CountError::Closed`].
    pub fn add_participants(&self, count: usize) -> Result<u64, CountError> {
        let state = self.engine.add(count)?;
        self.engine.tracer.added(count, state);
        Ok(state.phase())
    }

    /// Removes `count` participants that have not arrived.
    ///
    /// If all the others are waiting, this seals the phase and runs its action. A failure of that
    /// action goes to the waiters, not to this call. A phase that nobody has arrived in is never
    /// sealed, so an emptied barrier can be used again.
    ///
    /// # Errors
    ///
    /// [`CountError::TooFew`] if there are not that many, [`CountError::AlreadyArrived`] if too
    /// many of them are waiting, or [`CountError::Closed`].
    pub fn remove_participants(&self, count: usize) -> Result<(), CountError> {
        self.engine.remove(count, &self.wait_list)
    }

    /// Arrives, on the first poll, and waits until the phase is complete.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future withdraws its arrival, so the count stays right. If the phase was
    /// sealed just before, the arrival has counted and its result is lost: a second wait is for the
    /// next phase. To know which happened, use [`wait_or_cancel`](Self::wait_or_cancel) or
    /// [`wait_timeout`](Self::wait_timeout), or a [`Participant`](crate::Participant), which
    /// remembers.
    ///
    /// # Errors
    ///
    /// If the barrier is closed before the phase is sealed, or the phase's action fails.
    #[inline]
    pub async fn wait(&self) -> Result<BarrierWaitResult, Closed> {
        self.waiter().await
    }

    /// Like [`wait`](Self::wait), but gives up when `signal` resolves.
    ///
    /// It is exact: either it withdraws, or the phase was sealed first and it returns that phase's
    /// outcome, with [`signal_fired`](BarrierWaitResult::signal_fired) telling whether the signal
    /// was consumed. A signal that is ready on entry cancels even the last participant.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having left no arrival behind, or [`WaitError::Closed`], which
    /// goes first.
    ///
    /// # Examples
    ///
    /// Any future will do, such as the runtime's own timer:
    ///
    /// ```
    /// use phase_barrier::{Barrier, WaitError};
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() {
    /// let barrier = Barrier::new(2);
    /// let result = barrier.wait_or_cancel(sleep(Duration::from_millis(1))).await;
    /// assert!(matches!(result, Err(WaitError::Cancelled(_))));
    /// # }
    /// ```
    // The second `impl` demands nothing more. Without it, here and on `Participant` and `Member`,
    // rustc cannot prove the call `Send` if the signal holds a closure over a reference or a `dyn`.
    pub async fn wait_or_cancel(
        &self,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> Result<BarrierWaitResult, WaitError> {
        Race::new(self.waiter(), signal.into_future()).await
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
        self.engine.status()
    }

    /// Whether the barrier is closed.
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Closes the barrier for good, unless it is closed already.
    ///
    /// Waiters of the open phase get [`Closed`], as does every later wait or change of count. A
    /// phase that is already sealed keeps its outcome.
    pub fn close(&self) {
        self.engine.close(Closed::REQUESTED, &self.wait_list);
    }

    /// Like [`close`](Self::close), with a cause for the others to see. The first cause wins.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::{error::Error, io};
    ///
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.close_with(io::Error::other("disk full"));
    ///
    /// let closed = barrier.wait_blocking().unwrap_err();
    /// assert!(closed.source().is_some_and(|cause| cause.is::<io::Error>()));
    /// ```
    #[cfg(feature = "std")]
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.engine.close(Cause::given(cause.into()).for_all(), &self.wait_list);
    }

    /// Waits until the barrier is closed, and returns why. After a `close` from outside, an action
    /// may still be running: [`wait_for_phase`](Self::wait_for_phase) waits for that.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    pub async fn closed(&self) -> Closed {
        self.engine.closed().await
    }

    /// Waits until `phase` is complete, which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the barrier is closed and `phase` will never complete.
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.engine.wait_for_phase(phase).await
    }

    /// A stream of every phase that completes after this call, in order, until the barrier is
    /// closed. A slow reader misses nothing and holds nobody up.
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin {
        Phases::new(&self.engine)
    }

    #[inline]
    pub(crate) fn waiter(&self) -> impl Waiter {
        wait::new(self)
    }
}

#[track_caller]
const fn within_limit(participants: usize) -> usize {
    // A `const fn` cannot format, so the number is spelled out.
    assert!(
        participants <= MAX_PARTICIPANTS,
        "too many participants: Barrier::MAX_PARTICIPANTS is 16777216"
    );
    participants
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Barrier").field(&self.status()).finish()
    }
}
