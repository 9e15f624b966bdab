//! Timing a group of spawned tasks.

use std::io;
use std::time::Instant;

use futures::executor::block_on;
use futures::future::{BoxFuture, join, join_all};

use crate::load::Load;
use crate::table::{Row, Table, medians};

const WARM_UP_PHASES: usize = 2;

pub enum Runtime {
    Tokio(&'static str, tokio::runtime::Runtime),
    AsyncStd,
}

/// When a task finished its warm-up, and when its last wait.
pub type Span = (Instant, Instant);

impl Runtime {
    pub fn all() -> io::Result<[Self; 3]> {
        use tokio::runtime::Builder;
        Ok([
            Self::Tokio("tokio, 1 thread", Builder::new_current_thread().build()?),
            Self::Tokio("tokio, 2 threads", Builder::new_multi_thread().worker_threads(2).build()?),
            Self::AsyncStd,
        ])
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Tokio(name, _) => name,
            Self::AsyncStd => "async-std",
        }
    }

    fn run(&self, tasks: Vec<BoxFuture<'static, Span>>) -> Vec<Span> {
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
    /// Whether its tasks pass each phase together.
    const IN_STEP: bool = true;

    fn wait(&mut self) -> impl Future<Output = ()> + Send;
}

/// One row of a table.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    runtime: &'a Runtime,
    size: usize,
    load: Load,
}

pub trait Entrant {
    fn name(&self) -> &'static str;

    /// Nanoseconds per wait, without spawning or joining.
    fn sample(&self, cell: Cell<'_>) -> f64;

    /// Nanoseconds to create a barrier for two, pass one phase on this thread, and drop it.
    fn use_once(&self) -> f64;
}

/// `group` makes the parties of one barrier, given their number.
pub fn entrant<P: Party>(name: &'static str, group: fn(usize) -> Vec<P>) -> Box<dyn Entrant> {
    Box::new((name, group))
}

impl<P: Party> Entrant for (&'static str, fn(usize) -> Vec<P>) {
    fn name(&self) -> &'static str {
        self.0
    }

    fn sample(&self, Cell { runtime, size, load }: Cell<'_>) -> f64 {
        let phases = load.phases(size);
        let task = |(index, mut me): (usize, P)| -> BoxFuture<'static, Span> {
            Box::pin(async move {
                let mut random = fastrand::Rng::with_seed(index as u64);
                let mut start = Instant::now();
                for phase in 0..WARM_UP_PHASES + phases {
                    if phase == WARM_UP_PHASES {
                        start = Instant::now();
                    }
                    if !matches!(load, Load::Empty) {
                        load.run(index, &mut random).await;
                    }
                    me.wait().await;
                }
                (start, Instant::now())
            })
        };
        let spans = runtime.run(self.1(size).into_iter().enumerate().map(task).collect());
        nanos_per_wait(&spans, phases, P::IN_STEP)
    }

    fn use_once(&self) -> f64 {
        const TIMES: u32 = 20_000;
        let start = Instant::now();
        block_on(async {
            for _ in 0..TIMES {
                let [a, b] = &mut self.1(2)[..] else { unreachable!("two were asked for") };
                join(a.wait(), b.wait()).await;
            }
        });
        start.elapsed().as_nanos() as f64 / f64::from(TIMES)
    }
}

/// From the first release of one phase to the first release of another, which is a whole number of
/// phases. Tasks that are not in step are timed until the last one ends.
pub fn nanos_per_wait(spans: &[Span], phases: usize, in_step: bool) -> f64 {
    let start = spans.iter().map(|span| span.0).min();
    let ends = spans.iter().map(|span| span.1);
    let end = if in_step { ends.min() } else { ends.max() };
    (end.unwrap() - start.unwrap()).as_nanos() as f64 / (spans.len() * phases) as f64
}

pub fn measure(
    runtimes: &[Runtime],
    sizes: &[usize],
    loads: &[Load],
    entrants: &[Box<dyn Entrant>],
) -> Table {
    let mut rows = Vec::new();
    for runtime in runtimes {
        for (&size, &load) in sizes.iter().flat_map(|size| loads.iter().map(move |it| (size, it))) {
            let samples = if size < crate::CROWD { 11 } else { 5 };
            let values = medians(entrants, samples, |it| it.sample(Cell { runtime, size, load }));
            rows.push(Row { setting: format!("{}{load}", runtime.name()), size, values });
        }
    }
    Table { entrants: entrants.iter().map(|it| it.name()).collect(), rows }
}

pub fn measure_one_use(entrants: &[Box<dyn Entrant>]) -> Table {
    let values = medians(entrants, 11, |it| it.use_once());
    let rows = vec![Row { setting: "one thread".to_owned(), size: 2, values }];
    Table { entrants: entrants.iter().map(|it| it.name()).collect(), rows }
}
