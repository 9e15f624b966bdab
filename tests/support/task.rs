//! Polling by hand.

use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;

use futures::task::AtomicWaker;
use phase_barrier::WaitPolicy;

use super::{policy, watchdog};

/// A future with a waker of its own that counts.
pub struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + Send + 'a>>,
    wakes: Arc<Wakes>,
    /// Made once: two wakers made from one `Arc` need not compare equal.
    waker: Waker,
}

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl<'a, T: Debug> Task<'a, T> {
    pub fn new(future: impl Future<Output = T> + Send + 'a) -> Self {
        watchdog::arm();
        let wakes = Arc::new(Wakes::default());
        Self { future: Box::pin(future), waker: wakes.clone().into(), wakes }
    }

    /// Polls `future` once, and checks that it has to wait.
    #[track_caller]
    pub fn parked(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task = Self::new(future);
        task.assert_pending();
        task
    }

    /// Like `parked`, but never polls twice, so a short timeout cannot end the wait here.
    #[track_caller]
    pub fn started(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task = Self::new(future);
        let poll = task.poll_once();
        assert!(poll.is_pending(), "expected it to wait, but got {poll:?}");
        task
    }

    /// Polls once. In a run under `Spin` it polls for as long as the future yields, as an executor
    /// would, so that the same test sees the same outcome.
    pub fn poll(&mut self) -> Poll<T> {
        match policy::of_this_run() {
            Some(WaitPolicy::Spin(_)) => self.run().0,
            _ => self.poll_once(),
        }
    }

    /// Polls until the future finishes or parks. Also returns how often it yielded.
    pub fn run(&mut self) -> (Poll<T>, usize) {
        let mut yields = 0;
        loop {
            match self.poll_once() {
                Poll::Pending if self.wakes() > 0 => yields += 1,
                poll => return (poll, yields),
            }
        }
    }

    pub fn poll_once(&mut self) -> Poll<T> {
        self.wakes.0.store(0, SeqCst);
        self.future.as_mut().poll(&mut Context::from_waker(&self.waker))
    }

    /// How often the current waker was woken since the last poll began.
    pub fn wakes(&self) -> usize {
        self.wakes.0.load(SeqCst)
    }

    /// As if the future had moved to another task.
    pub fn change_waker(&mut self) {
        self.wakes = Arc::default();
        self.waker = self.wakes.clone().into();
    }

    #[track_caller]
    pub fn assert_pending(&mut self) {
        let poll = self.poll();
        assert!(poll.is_pending(), "expected it to wait, but got {poll:?}");
    }

    /// Checks that it was woken and now finishes.
    #[track_caller]
    pub fn released(mut self) -> T {
        assert_ne!(self.wakes(), 0, "it was never woken");
        self.finish()
    }

    #[track_caller]
    fn finish(&mut self) -> T {
        match self.poll() {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("expected it to finish, but it waits"),
        }
    }
}

/// Polls `future` once, and checks that it finishes.
#[track_caller]
pub fn now<T: Debug>(future: impl Future<Output = T> + Send) -> T {
    Task::new(future).finish()
}

/// Like [`now`], for a test that reaches the phases in which an `Adaptive` wait yields.
#[track_caller]
pub fn soon<T: Debug>(future: impl Future<Output = T> + Send) -> T {
    let Poll::Ready(output) = Task::new(future).run().0 else {
        panic!("expected it to finish, but it waits")
    };
    output
}

/// A waker that calls `f` on the spot.
///
/// The crate contains a waker's panic, so a failed assertion in `f` would go unnoticed. It aborts
/// the process instead. For a readable failure, send what `f` saw to the test and assert there.
pub fn on_wake(f: impl Fn() + Send + Sync + 'static) -> Waker {
    inline_waker(move || {
        if panic::catch_unwind(AssertUnwindSafe(&f)).is_err() {
            watchdog::abort(&thread::current(), "panicked in a waker: `--nocapture` shows why");
        }
    })
}

/// A waker that calls `f` and then panics, as when its executor's queue is closed.
pub fn panics_on_wake(f: impl Fn() + Send + Sync + 'static) -> Waker {
    let waker = on_wake(f);
    inline_waker(move || {
        waker.wake_by_ref();
        panic!("a closed queue");
    })
}

fn inline_waker(f: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Inline<F>(F);
    impl<F: Fn()> Wake for Inline<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }
    watchdog::arm();
    Arc::new(Inline(f)).into()
}

/// A future that is fired by hand. It panics if polled again after it has been consumed.
#[derive(Clone, Default)]
pub struct Signal(Arc<SignalState>);

#[derive(Default)]
struct SignalState {
    fired: AtomicBool,
    consumed: AtomicBool,
    waker: AtomicWaker,
}

impl Signal {
    pub fn fire(&self) {
        self.0.fired.store(true, SeqCst);
        self.0.waker.wake();
    }

    pub fn was_consumed(&self) -> bool {
        self.0.consumed.load(SeqCst)
    }
}

impl Future for Signal {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.waker.register(cx.waker());
        if !self.0.fired.load(SeqCst) {
            return Poll::Pending;
        }
        assert!(!self.0.consumed.swap(true, SeqCst), "a finished signal was polled again");
        Poll::Ready(())
    }
}
