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
//! A wait that is dropped then takes its arrival back, and [`panic_after`](Barrier::panic_after)
//! turns a hang into a failure that says where. To resize or close a barrier, or to handle a
//! timeout, [move on](crate::guide::migrating) to [`phase_barrier::Barrier`](crate::Barrier).

use core::fmt;
#[cfg(feature = "timer")]
use core::{panic::Location, time::Duration};

use crate::WaitPolicy;
use crate::engine::Outcome;
use crate::sys::const_fn;

/// A reusable barrier for a fixed number of tasks, whose waits cannot fail.
///
/// It is a [`phase_barrier::Barrier`](crate::Barrier) that always [parks](WaitPolicy::Park) at once,
/// and has the same limit on [wakers](crate::Barrier#wakers). Unlike async-lock's, its future has no
/// name.
pub struct Barrier {
    pub(crate) inner: crate::Barrier,
    /// What `panic_after` was given.
    #[cfg(feature = "timer")]
    pub(crate) timeout: Option<Duration>,
    #[cfg(feature = "timer")]
    created_at: &'static Location<'static>,
}

impl Barrier {
    const_fn! {
        /// Creates a barrier that releases its waiters in groups of `participants`. With 0 or 1, each
        /// [waits alone](crate::Barrier#waiting-alone).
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
        #[track_caller]
        pub const fn new(participants: usize) -> Self {
            Self {
                inner: crate::Barrier::new(participants),
                #[cfg(feature = "timer")]
                timeout: None,
                #[cfg(feature = "timer")]
                created_at: Location::caller(),
            }
        }
    }

    /// Sets what its async waits do while the others have yet to arrive. The default is
    /// [`WaitPolicy::Adaptive`].
    ///
    /// In a test that looks for a race, take [`Spin`](WaitPolicy::Spin), so that the tasks really
    /// [leave the barrier together](crate::guide::recipes).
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

    /// Arrives, on the first poll, and waits until all the participants have.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future takes its arrival back, unless the last participant has arrived by then.
    ///
    /// # Panics
    ///
    /// Only as [`panic_after`](Self::panic_after) says.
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
    pub async fn wait(&self) -> BarrierWaitResult {
        #[cfg(all(feature = "timer", not(all(target_family = "wasm", target_os = "unknown"))))]
        if let Some(timeout) = self.timeout {
            // Boxed, or every wait would have room for the timer. No panic leaves it half changed.
            let wait = alloc::boxed::Box::pin(self.inner.wait_or_close(timeout));
            return self.expect_passed(core::panic::AssertUnwindSafe(wait).await);
        }
        self.expect_passed(self.inner.waiter().await)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn expect_passed(&self, outcome: Outcome) -> BarrierWaitResult {
        match outcome {
            Ok(result) => BarrierWaitResult { is_leader: result.is_leader() },
            #[cfg(feature = "timer")]
            Err(closed) => panic!(
                "the barrier created at {}:{} is stuck: {}\n\
                 help: a task may have panicked, returned or hung before its wait, or the count \
                 given to `Barrier::new` may be too high. If a task is only slow, raise `panic_after`.",
                self.created_at.file(),
                self.created_at.line(),
                closed.reason(),
            ),
            #[cfg(not(feature = "timer"))]
            Err(_) => unreachable!("only `panic_after` closes it"),
        }
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

/// What a wait returns.
#[derive(Clone, Debug)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl BarrierWaitResult {
    /// Whether this wait leads its group. Exactly one does: the last to arrive.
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
