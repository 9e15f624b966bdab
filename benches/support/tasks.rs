//! Timing a group of spawned tasks.

use std::io;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Instant;

use futures::future::{BoxFuture, join_all};
use tokio::runtime::Builder;

use super::load::{Chore, Load};
use super::options::Options;
use super::table::{Row, Table, take_turns};

pub const ONE_THREAD: &str = "tokio, 1 thread";
const WARM_UP_PHASES: usize = 2;

pub enum Runtime {
    Tokio(&'static str, tokio::runtime::Runtime),
    AsyncStd,
}

/// When a task finished its warm-up, and when its last wait.
pub type Span = (Instant, Instant);
pub type Task = BoxFuture<'static, Span>;

impl FromStr for Runtime {
    type Err = io::Error;

    fn from_str(name: &str) -> io::Result<Self> {
        match name {
            "one" => Ok(Self::Tokio(ONE_THREAD, Builder::new_current_thread().build()?)),
            "two" => {
                let tokio = Builder::new_multi_thread().worker_threads(2).build()?;
                Ok(Self::Tokio("tokio, 2 threads", tokio))
            }
            "async-std" => Ok(Self::AsyncStd),
            _ => Err(io::Error::other(format!("unknown runtime `{name}`"))),
        }
    }
}

impl Runtime {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Tokio(name, _) => name,
            Self::AsyncStd => "async-std",
        }
    }

    /// Starts a task that serves the timed ones, and ends when they have gone.
    pub fn spawn(&self, task: BoxFuture<'static, ()>) {
        match self {
            Self::Tokio(_, tokio) => drop(tokio.spawn(task)),
            Self::AsyncStd => drop(async_std::task::spawn(task)),
        }
    }

    fn run(&self, tasks: Vec<Task>) -> Vec<Span> {
        let tasks = tasks.into_iter();
        match self {
            Self::Tokio(_, tokio) => {
                let spans = tokio.block_on(join_all(tasks.map(|task| tokio.spawn(task))));
                spans.into_iter().map(Result::unwrap).collect()
            }
            Self::AsyncStd => {
                async_std::task::block_on(join_all(tasks.map(async_std::task::spawn)))
            }
        }
    }
}

/// One task's share of a barrier.
pub trait Party: Send + Sized + 'static {
    fn wait(&mut self) -> impl Future<Output = ()> + Send;
}

/// What one task does in a sample.
pub struct Script {
    chore: Chore,
    phases: usize,
}

impl Script {
    pub async fn play(mut self, me: &mut impl Party) -> Span {
        let mut start = Instant::now();
        for phase in 0..WARM_UP_PHASES + self.phases {
            if phase == WARM_UP_PHASES {
                start = Instant::now();
            }
            if !matches!(self.chore, Chore::Nothing) {
                self.chore.run().await;
            }
            me.wait().await;
        }
        (start, Instant::now())
    }
}

/// One row of a table.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub runtime: &'a Runtime,
    pub size: usize,
    load: Load,
    phases: usize,
}

impl<'a> Cell<'a> {
    pub fn new(runtime: &'a Runtime, size: usize, load: Load, waits: usize) -> Self {
        Self { runtime, size, load, phases: load.phases(size, waits) }
    }

    /// Nanoseconds per wait, without spawning or joining.
    pub fn time<P: Party>(self, parties: Vec<P>) -> f64 {
        self.time_tasks(parties, task)
    }

    /// Like `time`, with each party's task made by `task`.
    pub fn time_tasks<P>(self, parties: Vec<P>, task: fn(P, Script) -> Task) -> f64 {
        nanos_per_wait(&self.run(parties, task), self.phases)
    }

    /// Like `time`, for parties that do not keep in step. They are timed until the last one ends.
    pub fn time_out_of_step<P: Party>(self, parties: Vec<P>) -> f64 {
        let spans = self.run(parties, task);
        let end = spans.iter().map(|span| span.1).max().unwrap();
        nanos_per_wait(&Vec::from_iter(spans.iter().map(|span| (span.0, end))), self.phases)
    }

    fn run<P>(self, parties: Vec<P>, task: fn(P, Script) -> Task) -> Vec<Span> {
        let tasks = parties.into_iter().enumerate().map(|(index, me)| {
            task(me, Script { chore: self.load.chore(index, self.runtime), phases: self.phases })
        });
        self.runtime.run(tasks.collect())
    }

    pub fn measure(self, entrants: &[Entrant], samples: usize) -> Row {
        let setting = match self.load {
            Load::Empty | Load::Late(_) | Load::Channel => self.runtime.name().to_owned(),
            Load::Work(_) => format!("{}, {}", self.runtime.name(), self.load),
        };
        let samples = take_turns(entrants, samples, |(_, sample)| sample(self));
        Row { setting, size: self.size, samples }
    }
}

fn task<P: Party>(mut me: P, script: Script) -> Task {
    Box::pin(async move { script.play(&mut me).await })
}

/// A name, and a function that takes one sample with a new barrier.
pub type Entrant = (&'static str, fn(Cell<'_>) -> f64);

/// From the first release of one phase to the first release of another, which is a whole number of
/// phases.
pub fn nanos_per_wait(spans: &[Span], phases: usize) -> f64 {
    let start = spans.iter().map(|span| span.0).min().unwrap();
    let end = spans.iter().map(|span| span.1).min().unwrap();
    (end - start).as_nanos() as f64 / (spans.len() * phases) as f64
}

/// A row for each runtime and each pair of a size and a load.
pub fn measure_cells<'a>(
    options: &Options,
    runtimes: impl IntoIterator<Item = &'a Runtime>,
    cells: &[(usize, Load)],
    entrants: &[Entrant],
) -> Table {
    let mut rows = Vec::new();
    for runtime in runtimes {
        for &(size, load) in cells {
            let cell = Cell::new(runtime, size, load, options.waits);
            rows.push(cell.measure(entrants, options.samples));
        }
    }
    Table { entrants: entrants.iter().map(|(name, _)| *name).collect(), rows }
}

/// A row for each runtime and size on the command line.
pub fn measure(options: &Options, load: Load, entrants: &[Entrant]) -> Table {
    let cells = Vec::from_iter(options.sizes.iter().map(|&size| (size, load)));
    measure_cells(options, &options.runtimes, &cells, entrants)
}

/// A handle on `barrier` for each of `size` tasks.
pub fn share<B>(barrier: B, size: usize) -> Vec<Arc<B>> {
    let barrier = Arc::new(barrier);
    vec![barrier; size]
}

/// Implements `Party` for each type, given its wait.
macro_rules! parties {
    ($($type:ty: |$me:ident| $wait:expr;)*) => {$(
        impl $crate::support::tasks::Party for $type {
            async fn wait(&mut self) {
                let $me = self;
                std::hint::black_box($wait);
            }
        }
    )*};
}
pub(crate) use parties;
