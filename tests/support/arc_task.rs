//! The smallest executor: a task is an `Arc`, and only its wakers keep it alive.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake};

use futures::FutureExt;
use futures::future::BoxFuture;

/// What a task's waker does, on the spot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnWake {
    Poll,
    Drop,
    /// As when the executor is gone. The task is dropped with its last waker.
    Nothing,
}

impl OnWake {
    /// Polls `future` once. The channel gets its output, or disconnects if it is dropped first.
    pub fn spawn<T: Send + 'static>(
        self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Receiver<T> {
        super::watchdog::arm();
        let (sender, output) = mpsc::channel();
        let future = async move { drop(sender.send(future.await)) }.boxed();
        Arc::new(ArcTask { future: Mutex::new(Some(future)), on_wake: self }).poll();
        output
    }
}

struct ArcTask {
    future: Mutex<Option<BoxFuture<'static, ()>>>,
    on_wake: OnWake,
}

impl ArcTask {
    fn poll(self: Arc<Self>) {
        let waker = self.clone().into();
        let cx = &mut Context::from_waker(&waker);
        self.future.lock().unwrap().take_if(|future| future.poll_unpin(cx).is_ready());
    }
}

impl Wake for ArcTask {
    fn wake(self: Arc<Self>) {
        match self.on_wake {
            OnWake::Poll => self.poll(),
            OnWake::Drop => *self.future.lock().unwrap() = None,
            OnWake::Nothing => {}
        }
    }
}
