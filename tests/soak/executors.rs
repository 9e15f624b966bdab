//! The places where a worker can run.

use std::sync::LazyLock;
use std::thread;

use fastrand::Rng;
use tokio::runtime::{Builder, Handle, Runtime};

static TOKIO: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

static TOKIO_CURRENT_THREAD: LazyLock<Handle> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread().build().unwrap();
    let handle = runtime.handle().clone();
    thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
    handle
});

#[derive(Clone, Copy, PartialEq)]
pub enum Executor {
    Tokio,
    TokioCurrentThread,
    AsyncStd,
    Smol,
    /// A thread of its own, which may block.
    Thread,
}

impl Executor {
    pub fn any(rng: &mut Rng) -> Self {
        let all = [Self::Tokio, Self::TokioCurrentThread, Self::AsyncStd, Self::Smol, Self::Thread];
        rng.choice(all).unwrap()
    }

    pub fn spawn(self, task: impl Future<Output = ()> + Send + 'static) {
        match self {
            Self::Tokio => drop(TOKIO.spawn(task)),
            Self::TokioCurrentThread => drop(TOKIO_CURRENT_THREAD.spawn(task)),
            Self::AsyncStd => drop(async_std::task::spawn(task)),
            Self::Smol => smol::spawn(task).detach(),
            Self::Thread => drop(thread::spawn(|| futures::executor::block_on(task))),
        }
    }
}
