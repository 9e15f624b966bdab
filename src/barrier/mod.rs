//! A barrier for a count of anonymous participants.

mod wait;
mod wait_list;

use core::fmt;

use futures_core::FusedStream;

use self::wait_list::WaitList;
use crate::engine::{Engine, Phases};
use crate::error::{Closed, CountError, WaitError};
use crate::state::{Arrival, MAX_PARTICIPANTS};
use crate::status::{BarrierWaitResult, Status};
use crate::sys::const_fn;
use crate::trace::Tracer;
use crate::wait::{Adaptive, Race, TimedWaiter, WaitPolicy};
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
/// | To | Call |
/// | --- | --- |
/// | wait | [`wait`](Self::wait), or on a thread [`wait_blocking`](Self::wait_blocking) |
/// | give up, and let the others wait on | [`wait_timeout`](Self::wait_timeout), [`wait_or_cancel`](Self::wait_or_cancel) |
/// | give up for everyone | [`wait_or_close`](Self::wait_or_close), [`close`](Self::close) |
/// | resize | [`add_participants`](Self::add_participants), [`remove_participants`](Self::remove_participants) |
/// | arrive without waiting | [`count_down`](Self::count_down) |
/// | look on | [`wait_for_phase`](Self::wait_for_phase), [`wait_for_arrivals`](Self::wait_for_arrivals), [`status`](Self::status) |
/// | run something between phases | [`with_action`](Self::with_action) |
///
/// More waiters than participants is fine: they pass in groups. The [front page](crate#terms)
/// explains *open*, *sealed* and the other terms.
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
///
/// # Without `std`
///
/// A barrier needs only `alloc`. It then has no action, no `close_with`, no `wait_for_arrivals`, and
/// no blocking or timed waits, and it cannot catch a waker's panic.
///
/// A barrier allocates up to ten lists of waiters, of 36 bytes each on a 32-bit chip, as it first needs
/// them, and keeps them until it is dropped. So an early wait, a call that ends an early phase, and
/// `close` may allocate, and later waits do not. An observer allocates each time it
/// parks.
///
/// # Interrupt handlers
///
/// Turn on the `critical-section` feature before an interrupt handler, or a task that can preempt
/// another user, touches a barrier or a [`Latch`](crate::Latch). Without the feature and without
/// `std`, their locks are spin locks, on which a handler can spin for ever, even to read the status.
/// The feature also lets the crate build for a chip without compare-and-swap. Such a chip needs one
/// more line among the program's dependencies:
///
/// | Chip | Line |
/// | --- | --- |
/// | Cortex-M4 | none |
/// | Cortex-M0 | `portable-atomic = { version = "1.11", features = ["critical-section"] }` |
/// | ESP32-C3 | `portable-atomic = { version = "1.11", features = ["unsafe-assume-single-core"] }`, unless the HAL turns that on, as esp-hal does |
///
/// Only a final binary should turn the feature on, never a library. The program has to supply an
/// implementation for the [`critical-section`](https://docs.rs/critical-section) crate, and fails to
/// link without one. And since Cargo unifies features, the feature puts every user of `event-listener`
/// in the program, such as smol or async-lock, on one global lock.
///
/// Handlers may then use the getters, `close`, the changes of count, `count_down`, `wait` and
/// `wait_or_cancel`, if the allocator and the wakers allow it. A phase's waiters are woken with
/// interrupts held off, for a time that grows with their number.
pub struct Barrier {
    engine: Engine,
    wait_list: WaitList,
    pub(crate) policy: WaitPolicy,
    adaptive: Adaptive,
}

impl Barrier {
    /// The most participants that any barrier of this crate can have: 2²⁴.
    ///
    /// A `Barrier` keeps nothing for each. A [`Phaser`](crate::Phaser) or a
    /// [`Collective`](crate::Collective) keeps
    /// [a few hundred bytes](crate::guide::performance#memory), and at this size needs several
    /// gigabytes.
    pub const MAX_PARTICIPANTS: usize = MAX_PARTICIPANTS;

    const_fn! {
        /// Creates a barrier for `participants` participants.
        ///
        /// With 0 or 1, each wait passes by itself, and leads a phase of its own.
        ///
        /// # Panics
        ///
        /// If `participants` exceeds [`MAX_PARTICIPANTS`](Self::MAX_PARTICIPANTS).
        ///
        /// # Examples
        ///
        /// ```
        /// use phase_barrier::Barrier;
        ///
        /// static READY: Barrier = Barrier::new(4);
        /// assert_eq!(READY.remaining(), 4);
        /// ```
        #[inline]
        #[track_caller]
        pub const fn new(participants: usize) -> Self {
            Self {
                engine: Engine::new(within_limit(participants), Tracer::at_caller()),
                wait_list: WaitList::new(participants),
                policy: WaitPolicy::Adaptive,
                adaptive: Adaptive::new(),
            }
        }
    }

    /// Creates a barrier that runs `action` once per phase, after the last arrival and before
    /// anyone is released.
    ///
    /// The action runs inside the call that sealed the phase, and never twice at a time. For async work,
    /// take a [`Collective`](crate::Collective). If the action returns an error or panics, the barrier
    /// closes and the phase's waiters get [`Closed`]. The panic does not reach the sealing call, which
    /// may be a destructor.
    ///
    /// While the action runs, no other async call blocks, and a change of count applies to the next phase. A
    /// wait that comes then is not counted yet, and tries again when the action ends. So if waiters
    /// outnumber participants, one can be overtaken any number of times. Each action's end also
    /// wakes them all, which makes a large surplus take quadratic time.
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
        Self { engine, ..Self::new(participants) }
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// let barrier = Barrier::new(2);
    /// assert_eq!(barrier.add_participants(3)?, 0);
    /// assert_eq!(barrier.participants(), 5);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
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
    ///
    /// # Examples
    ///
    /// Releasing a waiter whose peer is not coming:
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// let (passed, ()) = tokio::join!(biased; barrier.wait(), async {
    ///     barrier.remove_participants(1).expect("one has not arrived");
    /// });
    /// assert_eq!(passed?.phase(), 0);
    /// # Ok(()) }
    /// ```
    pub fn remove_participants(&self, count: usize) -> Result<(), CountError> {
        self.engine.remove(count, &self.wait_list)
    }

    /// Arrives when polled, and waits until the phase is complete.
    ///
    /// It must be awaited. A bare `barrier.wait();`, left over from `std`'s barrier, compiles with a
    /// warning and does nothing: a thread wants [`wait_blocking`](Self::wait_blocking).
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    ///
    /// // A wait that is dropped takes its arrival back.
    /// tokio::select! {
    ///     biased;
    ///     _ = barrier.wait() => unreachable!("the other participant has not come"),
    ///     () = async {} => {}
    /// }
    /// assert_eq!(barrier.remaining(), 2);
    ///
    /// let (a, b) = tokio::try_join!(barrier.wait(), barrier.wait())?;
    /// assert_eq!((a.phase(), b.phase()), (0, 0));
    /// assert_ne!(a.is_leader(), b.is_leader());
    /// # Ok(()) }
    /// ```
    ///
    /// # Wakers
    ///
    /// This matters only if you write an executor. A barrier's waits, and without `std` its
    /// observers, are woken under a lock. Their wakers must only schedule the task, as ordinary ones
    /// do. One that polls or drops the task on the spot deadlocks, and so can one that blocks, as on
    /// a full queue.
    ///
    /// With `std`, a waker that panics as it is woken, cloned or dropped spoils no count and costs
    /// nobody else a wake-up.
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
    /// [`WaitError::Cancelled`], having left no arrival behind, or [`WaitError::Closed`]. If the
    /// barrier is closed and the signal is ready too, the error is `Closed`.
    ///
    /// # Examples
    ///
    /// Any future that gives `()` will do, such as the runtime's own timer:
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
    ///
    /// One that gives anything else does not compile ("expected `()`"). Wrap it in an `async` block
    /// that discards the output:
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// # let barrier = phase_barrier::Barrier::new(2);
    /// let mut interval = tokio::time::interval(std::time::Duration::from_millis(1));
    /// let result = barrier.wait_or_cancel(async { interval.tick().await; }).await;
    /// assert!(result.is_err());
    /// # }
    /// ```
    // `IntoFuture = impl Future` demands nothing more of the caller. Without that bound, here and on
    // the handles, rustc cannot prove the call `Send` if the signal holds a closure over a reference.
    pub async fn wait_or_cancel(
        &self,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> Result<BarrierWaitResult, WaitError> {
        Race::new(self.waiter(), signal.into_future()).await
    }

    /// Counts one arrival without waiting, and returns the phase that it counted in. The arrival cannot
    /// be taken back, and a later wait by the same task is another arrival.
    ///
    /// The last arrival seals the phase, as a [removal](Self::remove_participants) can. For a countdown
    /// that does not repeat, take a [`Latch`](crate::Latch).
    ///
    /// # Errors
    ///
    /// [`CountError::Closed`], or else [`CountError::ActionRunning`]. Nothing has been counted.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// for phase in 0..3 {
    ///     assert_eq!(barrier.count_down()?, phase); // a producer, which never waits
    ///     assert_eq!(barrier.wait().await?.phase(), phase);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn count_down(&self) -> Result<u64, CountError> {
        let parks = false;
        match self.engine.arrive(self.engine.load(), Arrival::CountDown, parks) {
            Ok(change) => {
                if change.sealed() {
                    self.engine.complete(change, &self.wait_list);
                } else {
                    self.engine.announce_arrivals(change.after);
                }
                Ok(change.before.phase())
            }
            Err(word) if word.is_closed() => Err(self.engine.cause().into()),
            Err(_) => Err(CountError::ActionRunning),
        }
    }

    /// Closes the barrier, unless it is closed already. A closed barrier cannot be reopened.
    ///
    /// Waiters of the open phase get [`Closed`], as does every later wait or change of count. A
    /// phase that is already sealed keeps its outcome.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// let (result, ()) = tokio::join!(barrier.wait(), async { barrier.close() });
    /// assert_eq!(result.unwrap_err().to_string(), "the barrier was closed on request");
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        self.engine.close(Closed::REQUESTED, &self.wait_list);
    }

    /// Like [`close`](Self::close), with an error for the others to see. The first failure is kept,
    /// even if it comes after a plain `close`.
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

    /// Closes with `cause`, and calls `log` before anyone is woken. The word is closed first, so that a
    /// slow subscriber cannot let a latecomer seal the phase.
    #[cfg(feature = "timer")]
    pub(crate) fn close_and_log(&self, cause: Cause, log: impl FnOnce()) {
        let mut deferred = self.engine.defer();
        deferred.close(cause.for_all());
        log();
        deferred.carry_out(&self.wait_list);
    }

    #[inline]
    pub(crate) fn waiter(&self) -> impl TimedWaiter {
        wait::new(self)
    }
}

/// # Observing
impl Barrier {
    /// The open phase: the one after the last sealed phase, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// tokio::try_join!(barrier.wait(), barrier.wait())?;
    /// assert_eq!(barrier.phase(), 1);
    /// # Ok(()) }
    /// ```
    pub fn phase(&self) -> u64 {
        self.status().phase()
    }

    /// The number of participants.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.remove_participants(1)?;
    /// assert_eq!(barrier.participants(), 1);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn participants(&self) -> usize {
        self.status().participants()
    }

    /// The number of participants that have yet to arrive in the open phase.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.count_down()?;
    /// assert_eq!(barrier.remaining(), 1);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn remaining(&self) -> usize {
        self.status().remaining()
    }

    /// The phase and all the counts, read at one instant.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.count_down()?;
    /// let status = barrier.status();
    /// assert_eq!((status.phase(), status.arrived(), status.participants()), (0, 1, 2));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn status(&self) -> Status {
        self.engine.status()
    }

    /// Whether the barrier is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.close();
    /// assert!(barrier.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Waits until the barrier is closed, and returns why. After a `close` from outside, an action
    /// may still be running: [`wait_for_phase`](Self::wait_for_phase) waits for that.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{Barrier, CloseKind};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// let (why, ()) = tokio::join!(barrier.closed(), async { barrier.close() });
    /// assert_eq!(why.kind(), CloseKind::Requested);
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(2);
    /// tokio::try_join!(barrier.wait_for_phase(0), barrier.wait(), barrier.wait())?;
    /// assert_eq!(barrier.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.engine.wait_for_phase(phase).await
    }

    /// Waits until at least `count` participants have arrived in `phase`, or that phase is sealed,
    /// without taking part. With this, a test can
    /// [hold a task at the barrier and look at its state](crate::guide::recipes#hold-a-task-and-look).
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the barrier is closed before `phase` is sealed.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Barrier;
    ///
    /// static BARRIER: Barrier = Barrier::new(2);
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let task = tokio::spawn(BARRIER.wait());
    /// BARRIER.wait_for_arrivals(0, 1).await?;
    /// assert!(!task.is_finished());
    ///
    /// BARRIER.wait().await?;
    /// task.await??;
    /// # Ok(()) }
    /// ```
    #[cfg(feature = "std")]
    pub async fn wait_for_arrivals(&self, phase: u64, count: usize) -> Result<(), Closed> {
        self.engine.wait_for_arrivals(phase, count).await
    }

    /// A stream of every phase that completes after this call, in order, until the barrier is
    /// closed. A slow reader misses nothing and holds nobody up.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::StreamExt;
    /// use phase_barrier::Barrier;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = Barrier::new(1);
    /// let phases = barrier.phases();
    /// barrier.wait().await?;
    /// barrier.wait().await?;
    /// barrier.close();
    /// assert_eq!(phases.collect::<Vec<_>>().await, [0, 1]);
    /// # Ok(()) }
    /// ```
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin {
        Phases::new(&self.engine)
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Barrier").field(&self.status()).finish()
    }
}

#[inline]
#[track_caller]
const fn within_limit(participants: usize) -> usize {
    // A `const fn` cannot format a message, so the limit is spelled out.
    assert!(
        participants <= MAX_PARTICIPANTS,
        "too many participants: Barrier::MAX_PARTICIPANTS is 16777216"
    );
    participants
}
