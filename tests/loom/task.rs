//! Running futures. Each is polled again only if it was woken, so a lost wake-up shows.

use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use loom::thread::{self, ThreadId};

/// Unlike loom's own, it keeps one waker for the thread, as a task does from wait to wait. It also
/// has far fewer schedules, since it never wakes by itself and does not model the waker's clones.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    loom::thread_local!(static PARKER: (Arc<Parker>, Waker) = {
        let parker = Arc::new(Parker::default());
        (parker.clone(), parker.into())
    });
    let (mut future, (parker, waker)) = (pin!(future), PARKER.with(Clone::clone));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => parker.park(),
        }
    }
}

#[derive(Default)]
struct Parker {
    is_woken: loom::sync::Mutex<bool>,
    signal: loom::sync::Condvar,
}

impl Parker {
    fn park(&self) {
        let mut is_woken = self.is_woken.lock().unwrap();
        while !std::mem::take(&mut *is_woken) {
            is_woken = self.signal.wait(is_woken).unwrap();
        }
    }
}

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        let mut is_woken = self.is_woken.lock().unwrap();
        *is_woken = true;
        self.signal.notify_one();
    }
}

/// A future that is polled by hand.
pub struct Task<'a, T> {
    future: Option<Pin<Box<dyn Future<Output = T> + 'a>>>,
    pub output: Option<T>,
    wakes: Arc<Wakes>,
    waker: Waker,
}

/// The threads that woke a task. The lock is `std`'s, so it adds no ordering that loom could lean
/// on. A task must therefore not act on another thread's wake-up until that thread is joined.
#[derive(Default)]
struct Wakes(Mutex<Vec<ThreadId>>);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.lock().unwrap().push(thread::current().id());
    }
}

impl<'a, T> Task<'a, T> {
    pub fn new(future: impl Future<Output = T> + 'a) -> Self {
        let wakes = Arc::new(Wakes::default());
        Self { future: Some(Box::pin(future)), output: None, waker: wakes.clone().into(), wakes }
    }

    /// Runs `future`, and checks that it has to wait.
    #[track_caller]
    pub fn parked(future: impl Future<Output = T> + 'a) -> Self {
        let mut task = Self::new(future);
        task.poll();
        task.run();
        assert!(!task.is_over(), "expected it to wait");
        task
    }

    pub fn poll(&mut self) {
        self.wakes.0.lock().unwrap().clear();
        self.resume();
    }

    /// Polls if the calling thread has woken it, as a yield does.
    pub fn poll_if_woken_here(&mut self) {
        let (wakes, here) = (self.wakes(), thread::current().id());
        self.wakes.0.lock().unwrap().retain(|&waker| waker != here);
        if self.wakes() < wakes {
            self.resume();
        }
    }

    fn resume(&mut self) {
        let Some(future) = &mut self.future else { return };
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&self.waker)) {
            (self.future, self.output) = (None, Some(output));
        }
    }

    /// Polls for as long as it is woken, and returns its output if it has one by then.
    pub fn run(&mut self) -> Option<&T> {
        while self.is_runnable() {
            self.poll();
        }
        self.output.as_ref()
    }

    /// From now on, waking the old waker does not count.
    pub fn change_waker(&mut self) {
        self.wakes = Arc::default();
        self.waker = self.wakes.clone().into();
    }

    pub fn abort(&mut self) {
        self.future = None;
    }

    /// How often it was woken since its last poll began.
    pub fn wakes(&self) -> usize {
        self.wakes.0.lock().unwrap().len()
    }

    pub fn is_over(&self) -> bool {
        self.future.is_none()
    }

    pub fn is_runnable(&self) -> bool {
        !self.is_over() && self.wakes() > 0
    }
}
