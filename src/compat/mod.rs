//! A drop-in for the barrier of tokio, async-std or async-lock.
//!
//! Change the import, and nothing else:
//!
//! ```
//! use phase_barrier::compat::Barrier; // was `tokio::sync::Barrier`
//! use std::sync::Arc;
//!
//! # #[tokio::main] async fn main() {
//! let barrier = Arc::new(Barrier::new(2));
//! let theirs = barrier.clone();
//! tokio::spawn(async move {
//!     theirs.wait().await;
//! });
//! barrier.wait().await;
//! # }
//! ```
//!
//! A wait that is dropped then takes its arrival back, and short phases of real work use every core.
//! To resize or close a barrier, or to handle a timeout, [move on](crate::guide::migrating) to
//! [`phase_barrier::Barrier`](crate::Barrier).
//!
//! # When a test hangs
//!
//! Run it again with a timeout in the environment:
//!
//! ```sh
//! PHASE_BARRIER_PANIC_AFTER_SECS=5 cargo test
//! ```
//!
//! Every barrier of this module then acts as if it had [`panic_after`](Barrier::panic_after), unless it
//! has a timeout of its own. A stuck phase panics with the lines that are waiting, and the lines whose
//! waits were dropped.
//!
//! The value is a number of seconds, such as `5` or `0.5`, and is read once. Unset, empty or `0` is
//! off. Any other text makes the waits panic, with the variable's name and value. The variable needs
//! the `timer` feature, which is on by default.

#[cfg_attr(
    not(all(feature = "timer", not(all(target_family = "wasm", target_os = "unknown")))),
    path = "watchdog/off.rs"
)]
mod watchdog;

use alloc::boxed::Box;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use self::watchdog::{Watch, Watchdog};
use crate::WaitPolicy;
use crate::engine::Outcome;
use crate::sys::const_fn;
use crate::wait::TimedWaiter;

/// A reusable barrier for a fixed number of tasks, whose waits cannot fail.
///
/// It is a [`phase_barrier::Barrier`](crate::Barrier) inside, and has the same limit on
/// [wakers](crate::Barrier#wakers). Unlike async-lock's, its future has no name.
pub struct Barrier {
    inner: crate::Barrier,
    watchdog: Watchdog,
}

impl Barrier {
    const_fn! {
        /// Creates a barrier that releases its waiters in groups of `participants`. With 0 or 1, every
        /// wait passes by itself.
        ///
        /// # Panics
        ///
        /// If `participants` exceeds [`MAX_PARTICIPANTS`](crate::Barrier::MAX_PARTICIPANTS).
        ///
        /// # Examples
        ///
        /// ```
        /// use phase_barrier::compat::Barrier;
        ///
        /// static READY: Barrier = Barrier::new(4);
        /// ```
        #[inline]
        #[track_caller]
        pub const fn new(participants: usize) -> Self {
            Self { inner: crate::Barrier::new(participants), watchdog: Watchdog::new() }
        }
    }

    /// Sets what its async waits do while the others have yet to arrive. The default is
    /// [`WaitPolicy::Adaptive`].
    ///
    /// In a test that looks for a race, take [`Spin`](WaitPolicy::Spin), so that the tasks really
    /// [leave the barrier together](crate::guide::recipes#make-a-race-test-race).
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{WaitPolicy, compat::Barrier};
    /// use std::time::Duration;
    ///
    /// static START: Barrier =
    ///     Barrier::new(2).with_wait_policy(WaitPolicy::Spin(Duration::from_millis(1)));
    /// ```
    #[must_use]
    pub const fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.inner.policy = policy;
        self
    }

    /// Makes a hang fail. Once a phase has kept tasks waiting for `timeout`, its waits panic, and so do
    /// all later ones. To give every barrier a timeout with no edit,
    /// [set a variable](self#when-a-test-hangs).
    ///
    /// The phase's time runs while at least one wait is pending, and stands still while none is. So
    /// waits that are dropped and retried add up, and waits side by side do not. The clock is the real
    /// one, so the timeout also fires while tokio's is paused.
    ///
    /// The first report of a barrier also goes straight to the standard error stream, where it can be
    /// seen even if the test never ends.
    ///
    /// # Examples
    ///
    /// ```should_panic
    /// use phase_barrier::compat::Barrier;
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() {
    /// let barrier = Barrier::new(3).panic_after(Duration::from_millis(10));
    /// tokio::join!(barrier.wait(), barrier.wait());
    /// # }
    /// ```
    ///
    /// ```text
    /// the barrier created at src/main.rs:6 is stuck: a wait timed out after 10ms in phase 0: 2 of 3 participants had arrived
    /// waiting:
    ///     2 at src/main.rs:7
    /// help: a task may have panicked, returned or hung before its wait, or the count given to `Barrier::new` may be too high. If a task is only slow, raise `panic_after`.
    /// ```
    #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
    #[cfg(feature = "timer")]
    #[must_use]
    pub const fn panic_after(mut self, timeout: core::time::Duration) -> Self {
        self.watchdog.timeout = Some(timeout);
        self
    }

    /// Arrives when polled, and waits until all the participants have.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future takes its arrival back. Once the last participant has arrived it is too late
    /// for that: the arrival has counted, and another wait is for the next phase.
    ///
    /// # Panics
    ///
    /// If the barrier has a [timeout](Self::panic_after) that runs out, or gets one from
    /// [a variable](self#when-a-test-hangs) that is not a number.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let barrier = phase_barrier::compat::Barrier::new(2);
    /// let (a, b) = tokio::join!(barrier.wait(), barrier.wait());
    /// assert_ne!(a.is_leader(), b.is_leader());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> impl Future<Output = BarrierWaitResult> {
        Wait { barrier: Some(self), watch: self.watchdog.watch(), waiter: self.inner.waiter() }
    }

    /// Like [`wait`](Self::wait), but blocks the thread, as
    /// [`Barrier::wait_blocking`](crate::Barrier::wait_blocking) does.
    ///
    /// # Panics
    ///
    /// If the barrier has a [timeout](Self::panic_after) that runs out, or gets one from
    /// [a variable](self#when-a-test-hangs) that is not a number.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::compat::Barrier::new(2);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| barrier.wait_blocking());
    ///     barrier.wait_blocking();
    /// });
    /// ```
    #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
    #[track_caller]
    pub fn wait_blocking(&self) -> BarrierWaitResult {
        self.expect_passed(match self.watchdog.watch() {
            Some(mut watch) => watch.block_on(self, core::pin::pin!(self.inner.waiter())),
            None => self.inner.wait_blocking(),
        })
    }

    #[inline]
    #[track_caller]
    fn expect_passed(&self, outcome: Outcome) -> BarrierWaitResult {
        match outcome {
            Ok(result) => BarrierWaitResult { is_leader: result.is_leader() },
            Err(closed) => self.watchdog.fail(&closed),
        }
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

pin_project! {
    /// The future of [`Barrier::wait`]. It is written by hand so that a panic points at the caller's
    /// `.await`, which one inside an `async fn` cannot.
    struct Wait<'a, W: TimedWaiter> {
        // `None` once the wait has ended.
        barrier: Option<&'a Barrier>,
        watch: Option<Box<Watch>>,
        #[pin]
        waiter: W,
    }

    impl<W: TimedWaiter> PinnedDrop for Wait<'_, W> {
        fn drop(this: Pin<&mut Self>) {
            let this = this.project();
            if let (Some(barrier), Some(watch)) = (*this.barrier, this.watch) {
                watch.give_up(barrier, this.waiter);
            }
        }
    }
}

impl<W: TimedWaiter> Future for Wait<'_, W> {
    type Output = BarrierWaitResult;

    #[inline(always)]
    #[track_caller]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<BarrierWaitResult> {
        let this = self.project();
        let barrier = this.barrier.expect("a wait was polled after it had finished");
        let outcome = match this.watch {
            None => ready!(this.waiter.poll(cx)),
            Some(watch) => {
                let outcome = ready!(watch.poll(barrier, this.waiter, cx));
                *this.watch = None;
                outcome
            }
        };
        *this.barrier = None;
        Poll::Ready(barrier.expect_passed(outcome))
    }
}

/// What a wait returns.
#[derive(Clone, Debug)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl BarrierWaitResult {
    /// Whether this wait leads its group: it was the last to arrive.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let alone = phase_barrier::compat::Barrier::new(1);
    /// assert!(alone.wait().await.is_leader());
    /// # }
    /// ```
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}
