//! Timing a group of spawned tasks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use futures::future::{BoxFuture, join_all};

use super::load::{Chore, Load, work};
use super::options::Options;
use super::runtime::Runtime;
use super::table::{Row, Table, take_turns};
use super::yielding::yield_now;

const WARM_UP_PHASES: usize = 2;
/// Under `Load::JoinAll`: how many other tasks there are, and the microseconds of each one's turn.
const BUSY_TASKS: usize = 4;
const BUSY_TURN: f64 = 20.0;

/// When a task finished its warm-up, and when its last wait.
pub type Span = (Instant, Instant);
pub type Task = BoxFuture<'static, Span>;

/// One task's share of a barrier.
pub trait Party: Send + Sized + 'static {
    fn wait(&mut self) -> impl Future<Output = ()> + Send;

    /// Ends the share after its last wait. Only a handle has anything to do here.
    fn leave(self) {}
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
    turns: usize,
}

impl<'a> Cell<'a> {
    pub fn new(runtime: &'a Runtime, size: usize, load: Load, options: &Options) -> Self {
        let phases = load.phases(size, options.waits);
        let turns = load.turns(size, options.waits, options.samples);
        Self { runtime, size, load, phases, turns }
    }

    /// How many waits a sample makes, with its warm-up.
    pub fn waits(self) -> usize {
        self.size * (WARM_UP_PHASES + self.phases)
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
        match self.load {
            Load::JoinAll => run_in_one_task(self.runtime, tasks.collect()),
            _ => self.runtime.run(tasks.collect()),
        }
    }

    /// As many samples of each entrant as this cell has time for.
    pub fn take_turns<T>(
        self,
        entrants: &[Entrant],
        sample: impl Fn(&Entrant) -> T,
    ) -> Vec<Vec<T>> {
        take_turns(entrants, self.turns, sample)
    }

    pub fn row(self, samples: Vec<Vec<f64>>) -> Row {
        let load = match self.load {
            Load::Work(_) => Some(self.load.to_string()),
            _ => None,
        };
        Row { setting: self.runtime.name(), load, size: self.size, samples }
    }
}

fn task<P: Party>(mut me: P, script: Script) -> Task {
    Box::pin(async move {
        let span = script.play(&mut me).await;
        me.leave();
        span
    })
}

/// Runs all the workers in one task, beside other tasks that work and yield until it ends.
fn run_in_one_task(runtime: &Runtime, workers: Vec<Task>) -> Vec<Span> {
    let done = Arc::new(AtomicBool::new(false));
    let mut tasks = Vec::<BoxFuture<_>>::new();
    for done in vec![done.clone(); BUSY_TASKS] {
        tasks.push(Box::pin(async move {
            while !done.load(Relaxed) {
                work(BUSY_TURN);
                yield_now(1).await;
            }
            Vec::new()
        }));
    }
    tasks.push(Box::pin(async move {
        let spans = join_all(workers).await;
        done.store(true, Relaxed);
        spans
    }));
    runtime.run(tasks).concat()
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
            let cell = Cell::new(runtime, size, load, options);
            rows.push(cell.row(cell.take_turns(entrants, |(_, sample)| sample(cell))));
        }
    }
    Table { entrants: entrants.iter().map(|(name, _)| *name).collect(), rows }
}

/// A row for each runtime and size on the command line.
pub fn measure(options: &Options, load: Load, entrants: &[Entrant]) -> Table {
    let cells =
        Vec::from_iter(options.sizes_or(&[2, 8, 64, 1024]).iter().map(|&size| (size, load)));
    measure_cells(options, &options.runtimes, &cells, entrants)
}

/// A handle on `barrier` for each of `size` tasks.
pub fn share<B>(barrier: B, size: usize) -> Vec<Arc<B>> {
    let barrier = Arc::new(barrier);
    vec![barrier; size]
}

/// Implements `Party` for each type, given its wait and, where it has one, the handle that leaves.
macro_rules! parties {
    ($($type:ty: |$me:ident| $wait:expr $(, leave: $handle:expr)?;)*) => {$(
        impl $crate::support::tasks::Party for $type {
            async fn wait(&mut self) {
                let $me = self;
                std::hint::black_box($wait);
            }
            $(fn leave(self) {
                let $me = self;
                $handle.leave();
            })?
        }
    )*};
}
pub(crate) use parties;
