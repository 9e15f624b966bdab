//! What the tasks do between waits.

use std::fmt;
use std::hint::black_box;
use std::num::ParseIntError;
use std::str::FromStr;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{Receiver, Sender, channel};

use super::runtime::{Runtime, Sleeper};
use super::yielding::yield_now;

const ROUND_TRIPS: usize = 2;
const FEWEST_PHASES: usize = 6;
/// Enough for `Adaptive` to try both of its ways, where the phases are long.
const FEWEST_LONG_PHASES: usize = 100;
const FEWEST_TURNS: usize = 3;

#[derive(Clone, Copy)]
pub enum Load {
    Empty,
    /// The first task yields this many times before each wait.
    Late(u32),
    /// Before each wait, the first task makes `ROUND_TRIPS` to a task outside the group.
    Channel,
    /// Each task computes for this many microseconds, give or take a tenth.
    Work(usize),
    /// Each task sleeps for 1 to 3 milliseconds.
    Sleep,
    /// The workers do nothing, and share one `join_all`. The runtime's other tasks are busy.
    JoinAll,
}

impl Load {
    /// How many phases take roughly as long as `waits` empty waits.
    pub fn phases(self, size: usize, waits: usize) -> usize {
        let (waits_per_phase, fewest) = match self {
            Self::Empty => (size, FEWEST_PHASES),
            Self::Late(_) | Self::Channel => (size + 12, FEWEST_PHASES),
            Self::Work(micros) => (5 * size * micros, FEWEST_LONG_PHASES),
            Self::Sleep => (2000, FEWEST_LONG_PHASES),
            Self::JoinAll => (400, FEWEST_LONG_PHASES),
        };
        (waits / waits_per_phase).max(fewest)
    }

    /// How many of `samples` there is time for. Long samples vary less, so fewer of them will do.
    pub fn turns(self, size: usize, waits: usize, samples: usize) -> usize {
        let micros_per_phase = match self {
            Self::Work(micros) => size * micros,
            Self::Sleep => 4000,
            Self::Empty | Self::Late(_) | Self::Channel | Self::JoinAll => return samples,
        };
        let micros_for_all = 10 * waits;
        let affordable = micros_for_all / (micros_per_phase * self.phases(size, waits));
        samples.min(affordable.max(FEWEST_TURNS))
    }

    /// The part that falls to the task with this index.
    pub fn chore(self, task: usize, runtime: &Runtime) -> Chore {
        let random = fastrand::Rng::with_seed(task as u64);
        match self {
            Self::Late(yields) if task == 0 => Chore::Yield(yields),
            Self::Channel if task == 0 => {
                let ((ask, mut questions), (answer, answers)) = (channel(1), channel(1));
                runtime.spawn(Box::pin(async move {
                    while questions.recv().await.is_some() {
                        answer.send(()).await.unwrap();
                    }
                }));
                Chore::Ask(ask, answers)
            }
            Self::Empty | Self::Late(_) | Self::Channel | Self::JoinAll => Chore::Nothing,
            Self::Sleep => Chore::Sleep { sleep: runtime.sleeper(), random },
            Self::Work(micros) => Chore::Compute { micros: micros as f64, random },
        }
    }
}

/// A way of being late, as the command line names it.
impl FromStr for Load {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "channel" { Ok(Self::Channel) } else { text.parse().map(Self::Late) }
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => write!(f, "empty phases"),
            Self::Late(1) => write!(f, "1 yield"),
            Self::Late(yields) => write!(f, "{yields} yields"),
            Self::Channel => write!(f, "{ROUND_TRIPS} channel round trips"),
            Self::Work(micros) => write!(f, "{micros} µs"),
            Self::Sleep => write!(f, "sleeping"),
            Self::JoinAll => write!(f, "in one `join_all`"),
        }
    }
}

/// What one task does before each wait.
pub enum Chore {
    Nothing,
    Yield(u32),
    Ask(Sender<()>, Receiver<()>),
    Compute { micros: f64, random: fastrand::Rng },
    Sleep { sleep: Sleeper, random: fastrand::Rng },
}

impl Chore {
    pub async fn run(&mut self) {
        match self {
            Self::Nothing => {}
            Self::Yield(times) => yield_now(*times).await,
            // Boxed, or every task of a crowd would have room for it.
            Self::Ask(ask, answers) => Box::pin(round_trips(ask, answers)).await,
            Self::Compute { micros, random } => work(*micros * (0.9 + 0.2 * random.f64())),
            Self::Sleep { sleep, random } => {
                sleep(Duration::from_micros(random.u64(1000..3000))).await;
            }
        }
    }
}

async fn round_trips(ask: &Sender<()>, answers: &mut Receiver<()>) {
    for _ in 0..ROUND_TRIPS {
        ask.send(()).await.unwrap();
        answers.recv().await.unwrap();
    }
}

/// Measures the processor, so that no sample has to.
pub fn calibrate() {
    LazyLock::force(&STEPS_PER_MICRO);
}

/// Computes for as long as takes `micros` microseconds on an idle core.
pub fn work(micros: f64) {
    compute((micros * *STEPS_PER_MICRO) as u64);
}

static STEPS_PER_MICRO: LazyLock<f64> = LazyLock::new(|| {
    const STEPS: u64 = 100_000;
    let time = |_| {
        let start = Instant::now();
        compute(STEPS);
        start.elapsed()
    };
    STEPS as f64 / (0..100).map(time).min().unwrap().as_secs_f64() / 1e6
});

/// Out of line, so that every entrant runs the same machine code.
#[inline(never)]
fn compute(steps: u64) {
    black_box((0..steps).fold(black_box(1_u64), |x, _| (x ^ x >> 7).wrapping_mul(x | 1)));
}
