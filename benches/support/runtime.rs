//! The runtimes that the tasks are spawned on.

use std::io;
use std::str::FromStr;
use std::time::Duration;

use futures::future::{BoxFuture, join_all};
use tokio::runtime::Builder;

pub const ONE_THREAD: &str = "tokio, 1 thread";
const TWO_THREADS: &str = "tokio, 2 threads";

pub enum Runtime {
    Tokio(&'static str, tokio::runtime::Runtime),
    AsyncStd,
}

pub type Sleeper = fn(Duration) -> BoxFuture<'static, ()>;

impl FromStr for Runtime {
    type Err = io::Error;

    fn from_str(name: &str) -> io::Result<Self> {
        match name {
            "one" => Ok(Self::Tokio(ONE_THREAD, builder(ONE_THREAD).build()?)),
            "two" => Ok(Self::Tokio(TWO_THREADS, builder(TWO_THREADS).build()?)),
            "async-std" => Ok(Self::AsyncStd),
            _ => Err(io::Error::other(format!("unknown runtime `{name}`"))),
        }
    }
}

fn builder(name: &str) -> Builder {
    if name == ONE_THREAD {
        return Builder::new_current_thread();
    }
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(2);
    builder
}

impl Runtime {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Tokio(name, _) => name,
            Self::AsyncStd => "async-std",
        }
    }

    /// A new runtime of the same kind, with its timer on. async-std has only the one.
    pub fn with_timer(&self) -> Self {
        match self {
            Self::Tokio(name, _) => Self::Tokio(name, builder(name).enable_time().build().unwrap()),
            Self::AsyncStd => Self::AsyncStd,
        }
    }

    /// The runtime's own `sleep`, which needs `with_timer`.
    pub fn sleeper(&self) -> Sleeper {
        match self {
            Self::Tokio(..) => |time| Box::pin(tokio::time::sleep(time)),
            Self::AsyncStd => |time| Box::pin(async_std::task::sleep(time)),
        }
    }

    /// Starts a task that serves the timed ones, and ends when they have gone.
    pub fn spawn(&self, task: BoxFuture<'static, ()>) {
        match self {
            Self::Tokio(_, tokio) => drop(tokio.spawn(task)),
            Self::AsyncStd => drop(async_std::task::spawn(task)),
        }
    }

    /// Spawns the tasks, and waits for what they return.
    pub fn run<T: Send + 'static>(&self, tasks: Vec<BoxFuture<'static, T>>) -> Vec<T> {
        let tasks = tasks.into_iter();
        match self {
            Self::Tokio(_, tokio) => {
                let results = tokio.block_on(join_all(tasks.map(|task| tokio.spawn(task))));
                results.into_iter().map(Result::unwrap).collect()
            }
            Self::AsyncStd => {
                async_std::task::block_on(join_all(tasks.map(async_std::task::spawn)))
            }
        }
    }
}
