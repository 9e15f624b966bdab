//! A countdown that opens once.

use core::fmt;
use core::sync::atomic::Ordering::{AcqRel, Acquire};

use crate::engine::Engine;
use crate::sys::{AtomicU64, const_fn};
use crate::trace::Tracer;

/// A countdown for things that happen once: any number of tasks wait until the count reaches 0.
///
/// The latch is *open* from then on. It needs no `std`, and has the same rule for
/// [interrupt handlers](crate::Barrier#interrupt-handlers) as a `Barrier`.
///
/// A latch only counts. To learn that a task failed before it counted down, use a
/// [`Phaser`](crate::Phaser).
///
/// # Examples
///
/// ```
/// use phase_barrier::Latch;
///
/// static LOADED: Latch = Latch::new(3);
///
/// # #[tokio::main] async fn main() {
/// for _ in 0..3 {
///     tokio::spawn(async { LOADED.count_down() });
/// }
/// LOADED.wait().await;
/// # }
/// ```
pub struct Latch {
    /// Every write is a compare-and-swap that acquires and releases. So the call that counts last has
    /// seen the work of all the others, and passes it on when it closes `waiters`.
    count: AtomicU64,
    /// The waits are observers of this engine, which the last count closes.
    waiters: Engine,
}

impl Latch {
    const_fn! {
        /// Creates a latch that opens after `count` calls of [`count_down`](Self::count_down). With 0
        /// it is open from the start.
        ///
        /// # Examples
        ///
        /// ```
        /// # #[tokio::main] async fn main() {
        /// let files: Vec<&str> = Vec::new();
        /// phase_barrier::Latch::new(files.len()).wait().await;
        /// # }
        /// ```
        pub const fn new(count: usize) -> Self {
            Self { count: AtomicU64::new(count as u64), waiters: Engine::new(0, Tracer::at_caller()) }
        }
    }

    /// Takes one off the count, and wakes the waiters if that opens the latch. It never waits, and does
    /// nothing to an open latch.
    ///
    /// What the caller did before a call that counted is visible to everyone who sees the latch open.
    ///
    /// # Examples
    ///
    /// ```
    /// let latch = phase_barrier::Latch::new(1);
    /// latch.count_down();
    /// latch.count_down();
    /// assert_eq!(latch.count(), 0);
    /// ```
    pub fn count_down(&self) {
        if self.count.fetch_update(AcqRel, Acquire, |count| count.checked_sub(1)) == Ok(1) {
            self.waiters.close_quietly();
        }
    }

    /// How many more calls of [`count_down`](Self::count_down) it takes to open the latch.
    ///
    /// # Examples
    ///
    /// ```
    /// let latch = phase_barrier::Latch::new(3);
    /// latch.count_down();
    /// assert_eq!(latch.count(), 2);
    /// ```
    pub fn count(&self) -> usize {
        self.count.load(Acquire) as usize
    }

    /// Waits until the latch is open, which it may already be.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let latch = phase_barrier::Latch::new(1);
    /// tokio::join!(latch.wait(), async { latch.count_down() });
    /// # }
    /// ```
    pub async fn wait(&self) {
        if self.count() > 0 {
            self.waiters.closed().await;
        }
    }
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latch").field("count", &self.count()).finish()
    }
}
