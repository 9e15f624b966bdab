//! Timing a group of spawned tasks.

use std::io;
use std::time::Instant;

use futures::future::{BoxFuture, join_all};

use crate::table::{Row, Table, medians};

const WAITS_PER_SAMPLE: usize = 200_000;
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

    fn group(size: usize) -> Vec<Self>;
    fn wait(&mut self) -> impl Future<Output = ()> + Send;
}

pub struct Entrant {
    name: &'static str,
    sample: fn(&Runtime, usize) -> f64,
}

impl Entrant {
    pub fn of<P: Party>(name: &'static str) -> Self {
        Self { name, sample: sample::<P> }
    }
}

/// Nanoseconds per wait, without spawning or joining.
fn sample<P: Party>(runtime: &Runtime, size: usize) -> f64 {
    let phases = (WAITS_PER_SAMPLE / size).max(6);
    let task = |mut me: P| -> BoxFuture<'static, Span> {
        Box::pin(async move {
            let mut start = Instant::now();
            for phase in 0..WARM_UP_PHASES + phases {
                if phase == WARM_UP_PHASES {
                    start = Instant::now();
                }
                me.wait().await;
            }
            (start, Instant::now())
        })
    };
    let spans = runtime.run(P::group(size).into_iter().map(task).collect());
    nanos_per_wait(&spans, phases, P::IN_STEP)
}

/// From the first release of one phase to the first release of another, which is a whole number of
/// phases. Tasks that are not in step are timed until the last one ends.
pub fn nanos_per_wait(spans: &[Span], phases: usize, in_step: bool) -> f64 {
    let start = spans.iter().map(|span| span.0).min();
    let ends = spans.iter().map(|span| span.1);
    let end = if in_step { ends.min() } else { ends.max() };
    (end.unwrap() - start.unwrap()).as_nanos() as f64 / (spans.len() * phases) as f64
}

pub fn measure(runtimes: &[Runtime], sizes: &[usize], entrants: &[Entrant]) -> Table {
    let cells = runtimes.iter().flat_map(|runtime| sizes.iter().map(move |&size| (runtime, size)));
    let rows = cells.map(|(runtime, size)| {
        let samples = if size < crate::CROWD { 11 } else { 5 };
        let values = medians(entrants, samples, |entrant| (entrant.sample)(runtime, size));
        Row { setting: runtime.name(), size, values }
    });
    Table { entrants: entrants.iter().map(|entrant| entrant.name).collect(), rows: rows.collect() }
}
