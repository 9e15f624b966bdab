//! Mixed runtimes and threads, cancelling, joining, leaving, replacing, evicting and closing at
//! random, for as long as asked: `cargo test --release --test soak -- SECONDS`.
//!
//! It fails on a hang, on a miscount, or if the heap grows.

mod crew;
mod executors;
mod observers;
mod party;
mod recipe;
mod seats;
mod supervisor;
#[path = "../support/mod.rs"]
mod support;

use std::alloc::System;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, fmt, panic, process, thread};

use recipe::Recipe;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const HANG: Duration = Duration::from_secs(30);
/// Short, so that even a brief run finds the low points of the heap.
const TICK: Duration = Duration::from_millis(10);
/// Crews differ in size from moment to moment, and the runtimes' queues grow to their peak.
const HEAP_SLACK: usize = 32 * 1024;

/// One crew after another, on one kind of barrier.
struct Lane {
    recipe: Recipe,
    /// A supervisor replaces and evicts the workers. Otherwise they come and go by themselves.
    supervised: bool,
    /// One barrier lasts the whole run, to show that it keeps nothing. Otherwise each is brief.
    lasting: bool,
    phases: AtomicU64,
}

impl Lane {
    fn all() -> impl Iterator<Item = Self> {
        let ways = [[false, true], [false, false], [true, true], [true, false]];
        let lanes = ways.into_iter().flat_map(|[supervised, lasting]| {
            Recipe::ALL.map(|recipe| Self {
                recipe,
                supervised,
                lasting,
                phases: AtomicU64::new(0),
            })
        });
        lanes.filter(|lane| lane.recipe.has_seats() || !lane.supervised)
    }

    fn run(&'static self, end: Instant, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        while Instant::now() < end {
            let brief = Instant::now() + Duration::from_millis(rng.u64(..40));
            let run = if self.supervised { supervisor::run } else { crew::run };
            run(self.recipe, if self.lasting { end } else { brief }, &self.phases, &mut rng);
        }
    }
}

impl fmt::Display for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let which = if self.lasting { "one barrier" } else { "brief barriers" };
        let how = if self.supervised { ", supervised" } else { "" };
        write!(f, "{:?}, {which}{how}: {} phases", self.recipe, self.phases.load(Relaxed))
    }
}

fn live_bytes() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

/// Compares the low points of the second and the last quarter, since the first is for warming up.
fn check_flat(samples: &[usize]) {
    let low =
        |quarter| samples.chunks(samples.len() / 4).nth(quarter).unwrap().iter().min().unwrap();
    let (early, late) = (low(1), low(3));
    println!("live heap: {early} bytes early, {late} bytes late");
    assert!(*late <= early + HEAP_SLACK, "the heap grew");
}

fn main() -> Result<(), &'static str> {
    let seconds = env::args().nth(1).and_then(|arg| arg.parse().ok()).filter(|&n: &u32| n > 0);
    let length =
        Duration::from_secs(seconds.ok_or("give a whole number of seconds, from 1")?.into());

    // An executor would swallow a failed assertion.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        process::exit(1);
    }));

    // Allocated up front, or the samples would measure themselves.
    let mut samples = Vec::with_capacity(length.div_duration_f64(TICK) as usize + 1);
    let end = Instant::now() + length;
    let mut lanes = Vec::from_iter(Lane::all().zip(0..).map(|(lane, seed)| {
        let lane: &Lane = Box::leak(Box::new(lane));
        (lane, thread::spawn(move || lane.run(end, seed)), (0, Instant::now()))
    }));

    while lanes.iter().any(|(_, thread, _)| !thread.is_finished()) {
        thread::sleep(TICK);
        if Instant::now() < end {
            samples.push(live_bytes());
        }
        for (lane, thread, (seen, since)) in &mut lanes {
            let phases = lane.phases.load(Relaxed);
            if phases > *seen || thread.is_finished() {
                (*seen, *since) = (phases, Instant::now());
            }
            assert!(since.elapsed() < HANG, "{lane}, and then it hung");
        }
    }

    for (lane, ..) in lanes {
        println!("{lane}");
    }
    println!("{:?}", supervisor::TALLY);
    check_flat(&samples);
    Ok(())
}
