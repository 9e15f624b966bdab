//! The blocking waits: the same waiters, driven by a thread that spins for a moment and then parks.

use std::cell::Cell;
use std::future::pending;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::engine::Outcome;
use crate::error::{Closed, WaitError};
use crate::status::BarrierWaitResult;
use crate::sys::native::{self, Thread};
use crate::sys::{Deadline, UNDER_LOOM};
use crate::wait::{Race, TimedWaiter};
use crate::{Barrier, Latch, Participant};

/// # Waiting on a thread
impl Barrier {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a barrier.
    ///
    /// Like any blocking call, it is not for async tasks: it holds one of the executor's threads, which
    /// the peer that it waits for may need.
    ///
    /// The thread spins and yields for up to 0.1 ms before it parks, unless the cores are busy.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// If called from this barrier's own action, where it could never return.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| barrier.wait_blocking());
    ///     barrier.wait_blocking()
    /// })?;
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking(&self) -> Result<BarrierWaitResult, Closed> {
        block_on(self.waiter())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    /// It is [not for async tasks](Barrier::wait_blocking).
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], having left no arrival behind, or [`WaitError::Closed`].
    ///
    /// # Panics
    ///
    /// If called from this barrier's own action.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{Barrier, WaitError};
    /// use std::time::Duration;
    ///
    /// let result = Barrier::new(2).wait_blocking_timeout(Duration::from_millis(1));
    /// assert!(matches!(result, Err(WaitError::TimedOut(status)) if status.remaining() == 1));
    /// ```
    #[track_caller]
    pub fn wait_blocking_timeout(&self, timeout: Duration) -> Result<BarrierWaitResult, WaitError> {
        block_on_with_timeout(self.waiter(), timeout)
    }
}

/// # Waiting on a thread
impl Participant {
    /// Like [`wait`](Self::wait), but blocks the thread. Threads and tasks can share a phaser.
    ///
    /// It is [not for async tasks](Barrier::wait_blocking).
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action, where it could never return.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// std::thread::spawn(move || {
    ///     let passed = other.wait_blocking();
    ///     other.finish(passed)
    /// });
    /// assert_eq!(me.wait_blocking()?.phase(), 0);
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking(&mut self) -> Result<BarrierWaitResult, Closed> {
        block_on(self.wait())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but blocks the thread and needs no timer.
    /// It is [not for async tasks](Barrier::wait_blocking).
    ///
    /// # Errors
    ///
    /// As for [`wait_timeout`](Self::wait_timeout).
    ///
    /// # Panics
    ///
    /// If called from this phaser's own action.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, slow) = (phaser.join()?, phaser.join()?.with_name("slow"));
    /// assert!(me.wait_blocking_timeout(std::time::Duration::from_millis(1)).is_err());
    /// assert!(phaser.roll_call().missing().eq(["slow"]));
    /// me.leave();
    /// slow.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    #[track_caller]
    pub fn wait_blocking_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        block_on_with_timeout(self.wait(), timeout)
    }
}

/// # Waiting on a thread
impl Latch {
    /// Like [`wait`](Self::wait), but blocks the thread. It is
    /// [not for async tasks](Barrier::wait_blocking).
    ///
    /// # Examples
    ///
    /// ```
    /// let latch = phase_barrier::Latch::new(1);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| latch.count_down());
    ///     latch.wait_blocking();
    /// });
    /// ```
    pub fn wait_blocking(&self) {
        park_until_ready(pin!(self.wait()));
    }
}

#[track_caller]
fn block_on(waiter: impl TimedWaiter) -> Outcome {
    block_until(pin!(waiter), None).expect("only a deadline ends a wait early")
}

#[track_caller]
fn block_on_with_timeout(
    waiter: impl TimedWaiter,
    timeout: Duration,
) -> Result<BarrierWaitResult, WaitError> {
    // This thread watches the clock itself, so the race needs no signal.
    let mut race = pin!(Race::new(waiter, pending()));
    if let Some(outcome) = block_until(race.as_mut().waiter(), Deadline::after(timeout)) {
        return Ok(outcome?);
    }
    race.as_mut().time_out(timeout)?;
    // The wait was too late to give up, so there is an outcome to wait for.
    park_until_ready(race)
}

/// Arrives and waits for the outcome, awake at first and then parked. Returns `None` if `deadline`
/// comes first.
#[track_caller]
pub(crate) fn block_until(
    mut waiter: Pin<&mut impl TimedWaiter>,
    deadline: Option<Deadline>,
) -> Option<Outcome> {
    assert!(
        !waiter.engine().is_in_action(),
        "an action made a blocking wait on its own barrier, which would deadlock: \
         no phase can complete until the action returns"
    );
    let mut try_pass = || waiter.as_mut().try_pass();
    try_pass().or_else(|| backoff(deadline, try_pass)).or_else(|| park_until(waiter, deadline))
}

pub(crate) fn park_until_ready<F: Future>(future: Pin<&mut F>) -> F::Output {
    park_until(future, None).expect("only a deadline ends a wait early")
}

/// Polls `future`, and parks the thread between polls. Returns `None` if `deadline` comes first.
fn park_until<F: Future>(mut future: Pin<&mut F>, deadline: Option<Deadline>) -> Option<F::Output> {
    let waker = Unparker::for_this_thread();
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(output);
        }
        match deadline.map(Deadline::time_left) {
            Some(Duration::ZERO) => return None,
            Some(time_left) => native::park_timeout(time_left),
            None => native::park(),
        }
    }
}

struct Unparker(Thread);

impl Unparker {
    /// Returns the same waker each time on one thread, so that a steady wait allocates nothing.
    fn for_this_thread() -> Waker {
        fn new() -> Waker {
            Arc::new(Unparker(native::current())).into()
        }
        native::thread_local!(static WAKER: Waker = new());
        // The cached waker may be gone already if the caller is a thread-local's destructor.
        WAKER.try_with(Waker::clone).unwrap_or_else(|_| new())
    }
}

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

const SPINS: u32 = 16;
/// How long a thread stays awake. This is longer than a parked thread takes to wake: otherwise, once
/// one thread of a pair had parked, each would always be too late for the other.
const PATIENCE: Duration = Duration::from_micros(100);
/// A yield that takes this long has given a whole time slice to another thread, so the cores are busy.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// After a slow yield, the thread skips the backoff for this many times as long as the yield took.
const PENALTY: u32 = 100;
/// The limit on that penalty, since a process that was suspended looks like one very slow yield.
const MAX_PENALTY: Duration = Duration::from_secs(1);

std::thread_local! {
    static CROWDED_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Asks `check` until it answers, or until parking is the better bet. Waking a thread that has
/// parked costs far more than a phase does.
fn backoff<T>(deadline: Option<Deadline>, mut check: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    if UNDER_LOOM || CROWDED_UNTIL.get().is_some_and(|until| start < until) {
        return None;
    }
    for _ in 0..SPINS {
        hint::spin_loop();
        if let Some(answer) = check() {
            return Some(answer);
        }
    }
    let end = start + deadline.map_or(PATIENCE, |deadline| PATIENCE.min(deadline.time_left()));
    let mut now = start;
    while now < end {
        thread::yield_now();
        let before = std::mem::replace(&mut now, Instant::now());
        if now - before > SLOW_YIELD {
            CROWDED_UNTIL.set(Some(now + MAX_PENALTY.min((now - before) * PENALTY)));
        }
        if let Some(answer) = check() {
            return Some(answer);
        }
    }
    None
}
