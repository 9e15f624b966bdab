//! What the tasks do between waits.

use std::fmt;
use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

use crate::yielding::yield_now;

const WAITS_PER_SAMPLE: usize = 200_000;
const MICROS_PER_SAMPLE: usize = 40_000;
const YIELDS_LATE: u32 = 12;

#[derive(Clone, Copy)]
pub enum Load {
    Empty,
    /// The first task yields before each wait, so the others have to wait for it.
    OneLate,
    /// Each task computes for this many microseconds, give or take a tenth.
    Work(usize),
}

impl Load {
    /// How many phases make a sample of a convenient length.
    pub fn phases(self, size: usize) -> usize {
        match self {
            Self::Empty => (WAITS_PER_SAMPLE / size).max(6),
            Self::OneLate => WAITS_PER_SAMPLE / (size + YIELDS_LATE as usize),
            Self::Work(micros) => (MICROS_PER_SAMPLE / micros).max(100),
        }
    }

    #[inline]
    pub async fn run(self, task: usize, random: &mut fastrand::Rng) {
        match self {
            Self::OneLate if task == 0 => yield_now(YIELDS_LATE).await,
            Self::Empty | Self::OneLate => {}
            Self::Work(micros) => {
                compute((micros as f64 * *STEPS_PER_MICRO * (0.9 + 0.2 * random.f64())) as u64);
            }
        }
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Work(micros) => write!(f, ", {micros} µs"),
            Self::Empty | Self::OneLate => Ok(()),
        }
    }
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
