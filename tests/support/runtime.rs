//! The runtimes behind one interface, so that a test is written once.

use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::time::Duration;

use futures::FutureExt;
use futures::channel::oneshot;

#[derive(Clone, Copy, Debug)]
pub enum Runtime {
    TokioCurrentThread,
    TokioMultiThread,
    AsyncStd,
}

pub enum Handle<T> {
    Tokio(tokio::task::JoinHandle<T>),
    AsyncStd(async_std::task::JoinHandle<T>),
}

impl Runtime {
    pub fn block_on<T>(self, future: impl Future<Output = T>) -> T {
        use tokio::runtime::Builder;
        let tokio = match self {
            Self::TokioCurrentThread => Builder::new_current_thread().enable_time().build(),
            Self::TokioMultiThread => {
                Builder::new_multi_thread().worker_threads(4).enable_time().build()
            }
            Self::AsyncStd => return async_std::task::block_on(future),
        };
        tokio.unwrap().block_on(future)
    }

    pub fn spawn<T: Send + 'static>(
        self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Handle<T> {
        match self {
            Self::AsyncStd => Handle::AsyncStd(async_std::task::spawn(future)),
            _ => Handle::Tokio(tokio::spawn(future)),
        }
    }

    /// Spawns `future`, and returns once its first poll has shown that it has to wait.
    pub async fn spawn_waiting<T: Send + 'static>(
        self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Handle<T> {
        let (report, is_pending) = oneshot::channel();
        let task = self.spawn(async move {
            let mut future = pin!(future);
            report.send(futures::poll!(&mut future).is_pending()).unwrap();
            future.await
        });
        assert_eq!(is_pending.await, Ok(true), "expected it to wait");
        task
    }

    /// The runtime's own timeout. `None` if it ran out.
    pub async fn timeout<T>(self, limit: Duration, future: impl Future<Output = T>) -> Option<T> {
        match self {
            Self::AsyncStd => async_std::future::timeout(limit, future).await.ok(),
            _ => tokio::time::timeout(limit, future).await.ok(),
        }
    }

    /// Spawns all the futures, then joins them in order.
    pub async fn run_all<T: Send + 'static>(
        self,
        futures: impl IntoIterator<Item = impl Future<Output = T> + Send + 'static>,
    ) -> Vec<T> {
        let handles: Vec<_> = futures.into_iter().map(|future| self.spawn(future)).collect();
        futures::future::join_all(handles.into_iter().map(Handle::join)).await
    }
}

impl<T> Handle<T> {
    pub async fn join(self) -> T {
        self.try_join().await.expect("the task panicked")
    }

    /// `None` if the task panicked.
    pub async fn try_join(self) -> Option<T> {
        match self {
            Self::Tokio(handle) => handle.await.ok(),
            Self::AsyncStd(handle) => AssertUnwindSafe(handle).catch_unwind().await.ok(),
        }
    }

    /// Returns once the task's future has been dropped.
    pub async fn abort(self) {
        match self {
            Self::Tokio(handle) => {
                handle.abort();
                assert!(!handle.await.is_err_and(|error| error.is_panic()), "the task panicked");
            }
            Self::AsyncStd(handle) => drop(handle.cancel().await),
        }
    }
}
