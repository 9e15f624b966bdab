//! Mixed runtimes and threads, cancelling, joining, leaving, dying, replacing, evicting and closing
//! at random, for as long as asked: `cargo test --release --test soak -- SECONDS`.
//!
//! It fails on a hang, on a miscount, or if the heap grows.

mod crew;
mod executors;
mod job;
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

/// Who works on a lane's barriers.
#[derive(Clone, Copy, Debug)]
enum Team {
    /// Workers that come and go by themselves.
    Crew(Recipe),
    /// Workers that a supervisor replaces and evicts.
    Supervised(Recipe),
    /// Workers under `run` that die, and a coordinator that replaces them.
    Coordinated,
}

/// One team after another, on one kind of barrier.
struct Lane {
    team: Team,
    /// One barrier lasts the whole run, to show that it keeps nothing. Otherwise each is brief.
    lasting: bool,
    phases: AtomicU64,
}

impl Lane {
    fn all() -> impl Iterator<Item = Self> {
        let crews = Recipe::ALL.map(Team::Crew).into_iter();
        let supervised = Recipe::ALL.into_iter().filter(|it| it.has_seats()).map(Team::Supervised);
        let teams = crews.chain(supervised).chain([Team::Coordinated]);
        teams.flat_map(|team| {
            [true, false].map(|lasting| Self { team, lasting, phases: AtomicU64::new(0) })
        })
    }

    fn run(&'static self, end: Instant, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        while Instant::now() < end {
            let brief = Instant::now() + Duration::from_millis(rng.u64(..40));
            let end = if self.lasting { end } else { brief };
            match self.team {
                Team::Crew(recipe) => crew::run(recipe, end, !self.lasting, &self.phases, &mut rng),
                Team::Supervised(recipe) => supervisor::run(recipe, end, &self.phases, &mut rng),
                Team::Coordinated => job::run(end, &self.phases, &mut rng),
            }
        }
    }
}

impl fmt::Display for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let which = if self.lasting { "one barrier" } else { "brief barriers" };
        write!(f, "{:?}, {which}: {} phases", self.team, self.phases.load(Relaxed))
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
    println!("rounds that every member dropped: {}", crew::ROUNDS_LOST.load(Relaxed));
    println!("{:?}", supervisor::TALLY);
    println!("{:?}", job::ENDS);
    job::ENDS.check_each_happened();
    check_flat(&samples);
    Ok(())
}
