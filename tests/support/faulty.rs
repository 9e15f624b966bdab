//! Wakers that panic.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Waker};

use cooked_waker::{IntoWaker, Wake, WakeRef};
use futures::FutureExt;
use futures::future::LocalBoxFuture;

/// Where a waker panics.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Wake,
    /// As any clone is dropped. A second poll makes the future replace the one it has stored.
    Drop {
        polls: usize,
    },
    /// In this clone alone, counting from 1.
    OneClone(usize),
    /// In this clone and all later ones.
    ClonesFrom(usize),
}

impl Fault {
    pub fn all() -> impl Iterator<Item = Self> {
        let clones = (1..=4).flat_map(|nth| [Self::OneClone(nth), Self::ClonesFrom(nth)]);
        [Self::Wake, Self::Drop { polls: 1 }, Self::Drop { polls: 2 }].into_iter().chain(clones)
    }

    /// Runs `test` with an ordinary panic and with a [`Bomb`], and checks that each did happen.
    pub fn check(self, test: impl Fn(&Faulty)) {
        super::watchdog::arm();
        for bomb in [false, true] {
            // Shown if the test fails.
            println!("{self:?}, bomb: {bomb}");
            let shared = Arc::new(Shared { fault: self, bomb, tally: Tally::default() });
            let waker = Box::new(Instance { shared: shared.clone(), is_clone: false }).into_waker();
            let faulty = Faulty { shared, waker };
            without_panic(|| test(&faulty));
            assert!(faulty.shared.tally.panicked.load(SeqCst), "the waker never panicked");
        }
    }
}

/// An error or panic payload whose destructor panics, with another of its kind.
#[derive(Debug)]
pub struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic::resume_unwind(Box::new(Self));
    }
}

impl std::fmt::Display for Bomb {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a bomb")
    }
}

impl std::error::Error for Bomb {}

/// Keeps a [`Bomb`] that escapes from `f` away from the test harness, which would drop it and hang.
#[track_caller]
pub fn without_panic<T>(f: impl FnOnce() -> T) -> T {
    panic::catch_unwind(AssertUnwindSafe(f)).map_err(mem::forget).expect("a panic escaped")
}

/// A waker with a [`Fault`].
pub struct Faulty {
    shared: Arc<Shared>,
    waker: Waker,
}

impl Faulty {
    /// Polls `call` as often as the fault needs, and checks that it has to wait.
    ///
    /// A panic in `clone` may reach the task that owns the waker. The waker is then cured and the
    /// call made again, so that a test goes on the same way for every fault.
    #[track_caller]
    pub fn park<'a, T>(&'a self, call: impl AsyncFnMut() -> T + 'a) -> Doomed<'a, T> {
        self.try_park(call).expect("expected it to wait")
    }

    /// [`Self::park`], for a call that may be over at once.
    pub fn try_park<'a, T>(
        &'a self,
        mut call: impl AsyncFnMut() -> T + 'a,
    ) -> Option<Doomed<'a, T>> {
        let Shared { fault, tally, .. } = &*self.shared;
        let (polls, in_clone) = match *fault {
            Fault::Wake => (1, false),
            Fault::Drop { polls } => (polls, false),
            Fault::OneClone(nth) | Fault::ClonesFrom(nth) => (nth, true),
        };
        let future = async move {
            loop {
                match AssertUnwindSafe(call()).catch_unwind().await {
                    Ok(output) => return output,
                    Err(payload) => mem::forget(payload),
                }
                assert!(in_clone && !tally.cured.swap(true, SeqCst), "a panic reached the task");
            }
        };
        let mut doomed = Doomed { future: future.boxed_local(), faulty: self };
        (0..polls).all(|_| doomed.poll().is_pending()).then_some(doomed)
    }
}

/// A future that is parked on a [`Faulty`].
pub struct Doomed<'a, T> {
    future: LocalBoxFuture<'a, T>,
    faulty: &'a Faulty,
}

impl<T> Doomed<'_, T> {
    pub fn was_woken(&self) -> bool {
        self.faulty.shared.tally.woken.load(SeqCst)
    }

    #[track_caller]
    pub fn assert_pending(&mut self) {
        assert!(self.poll().is_pending(), "expected it to wait");
    }

    /// Checks that it was woken and now finishes.
    #[track_caller]
    pub fn released(mut self) -> T {
        assert!(self.was_woken(), "it was never woken");
        let Poll::Ready(output) = self.poll() else { panic!("expected it to finish") };
        output
    }

    fn poll(&mut self) -> Poll<T> {
        self.faulty.shared.tally.woken.store(false, SeqCst);
        self.future.poll_unpin(&mut Context::from_waker(&self.faulty.waker))
    }
}

struct Shared {
    fault: Fault,
    bomb: bool,
    tally: Tally,
}

#[derive(Default)]
struct Tally {
    clones: AtomicUsize,
    woken: AtomicBool,
    panicked: AtomicBool,
    cured: AtomicBool,
}

impl Shared {
    fn panic_if(&self, due: bool) {
        if due && !self.tally.cured.load(SeqCst) {
            self.tally.panicked.store(true, SeqCst);
            panic::resume_unwind(if self.bomb { Box::new(Bomb) } else { Box::new("a bad waker") });
        }
    }
}

/// Each clone is a box of its own, so none `will_wake` another, and every poll stores a new one.
struct Instance {
    shared: Arc<Shared>,
    is_clone: bool,
}

impl Clone for Instance {
    fn clone(&self) -> Self {
        let count = self.shared.tally.clones.fetch_add(1, SeqCst) + 1;
        self.shared.panic_if(match self.shared.fault {
            Fault::OneClone(nth) => count == nth,
            Fault::ClonesFrom(nth) => count >= nth,
            Fault::Wake | Fault::Drop { .. } => false,
        });
        Self { shared: self.shared.clone(), is_clone: true }
    }
}

impl WakeRef for Instance {
    fn wake_by_ref(&self) {
        self.shared.tally.woken.store(true, SeqCst);
        self.shared.panic_if(self.shared.fault == Fault::Wake);
    }
}

impl Wake for Instance {}

impl Drop for Instance {
    fn drop(&mut self) {
        self.shared.panic_if(self.is_clone && matches!(self.shared.fault, Fault::Drop { .. }));
    }
}
