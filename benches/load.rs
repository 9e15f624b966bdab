//! What a crowd of timed waits does to another timeout, a crowd of observers to a phase, and a
//! crowd of seats to a missed deadline. With `--features tracing`, the last logs its timeouts.

use std::alloc::System;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use phase_barrier::{
    Barrier, BarrierWaitResult, Participant, Phaser, SeatError, WaitError, WaitPolicy,
};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use tokio::runtime::Builder;
use tokio::task::yield_now;
use tracing_subscriber::filter::LevelFilter;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const PAIRS: usize = 16;
const LOAD_TIME: Duration = Duration::from_secs(5);
const SHORT: Duration = Duration::from_millis(10);
const LONG: Duration = Duration::from_secs(60);
const OBSERVERS: usize = 10_000;
const LATE_CALLS: usize = 30_000;

#[derive(Clone, Copy)]
enum Timer {
    Tokio,
    Own,
}

impl Timer {
    const BOTH: [Self; 2] = [Self::Tokio, Self::Own];

    fn name(self) -> &'static str {
        match self {
            Self::Tokio => "`wait_or_cancel(sleep)`",
            Self::Own => "`wait_timeout`",
        }
    }

    async fn wait(
        self,
        me: &mut Participant,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        match self {
            Self::Tokio => me.wait_or_cancel(tokio::time::sleep(timeout)).await,
            Self::Own => me.wait_timeout(timeout).await,
        }
    }
}

fn live_bytes() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

fn median_and_worst(mut times: Vec<Duration>) -> [Duration; 2] {
    times.sort();
    [times[times.len() / 2], times[times.len() - 1]]
}

/// Prints a row: both timers' short timeouts, in turn, while the pairs loop on `load`.
async fn timeouts_under(load: Timer) {
    let mut stuck = Phaser::new().join_many(2).unwrap();
    let mut times = Timer::BOTH.map(|_| Vec::with_capacity(1024));
    let pairs = [(); PAIRS].map(|()| Phaser::new());
    for me in pairs.iter().flat_map(|pair| pair.join_many(2).unwrap()) {
        // Under `Park`, each wait that does not pass at once sets the timer.
        let mut me = me.with_wait_policy(WaitPolicy::Park);
        tokio::spawn(async move { while load.wait(&mut me, LONG).await.is_ok() {} });
    }

    let (start, heap_before, mut heap_peak) = (Instant::now(), live_bytes(), 0);
    while start.elapsed() < LOAD_TIME {
        for (timer, times) in Timer::BOTH.into_iter().zip(&mut times) {
            let began = Instant::now();
            timer.wait(&mut stuck[0], SHORT).await.unwrap_err();
            times.push(began.elapsed());
            heap_peak = heap_peak.max(live_bytes());
        }
    }
    let rate = pairs.iter().map(Phaser::phase).sum::<u64>() as f64 / start.elapsed().as_secs_f64();
    pairs.iter().for_each(Phaser::close);
    stuck.into_iter().for_each(Participant::leave);

    let growth = heap_peak.saturating_sub(heap_before) / 1000;
    print!("| {} | {rate:.0} | {growth} kB |", load.name());
    for [median, worst] in times.map(median_and_worst) {
        print!(" {median:.1?}, {worst:.1?} |");
    }
    println!();
}

/// The time of a two-task phase, beside `observers` tasks that wait for one that never comes.
async fn phase_beside(observers: usize) -> Duration {
    let barrier = Arc::new(Barrier::new(2));
    let observe = |barrier: Arc<Barrier>| async move { barrier.wait_for_phase(u64::MAX).await };
    let observers = Vec::from_iter((0..observers).map(|_| tokio::spawn(observe(barrier.clone()))));
    let peer = barrier.clone();
    tokio::spawn(async move { while peer.wait().await.is_ok() {} });

    // Tasks start in order, so every observer is parked once the peer has arrived.
    while barrier.remaining() == 2 {
        yield_now().await;
    }
    let timed = tokio::spawn(async move {
        let start = Instant::now();
        while start.elapsed() < Duration::from_millis(50) {
            for _ in 0..100 {
                barrier.wait().await.unwrap();
            }
        }
        let each = start.elapsed().div_f64(barrier.phase() as f64);
        barrier.close();
        each
    });
    for observer in observers {
        observer.await.unwrap().unwrap_err();
    }
    timed.await.unwrap()
}

/// The time of `LATE_CALLS` timeouts, and then of as many refused evictions, in phasers of `seats`
/// that are each one short of their quorum.
fn missed_deadlines(seats: usize) -> [Duration; 2] {
    let phasers = Vec::from_iter((0..LATE_CALLS / seats).map(|_| Phaser::new()));
    let stuck = Vec::from_iter(phasers.iter().map(|phaser| phaser.join().unwrap()));
    let mut all = Vec::from_iter(phasers.iter().flat_map(|it| it.join_many(seats).unwrap()));

    let start = Instant::now();
    for me in &mut all {
        me.wait_timeout(Duration::ZERO).now_or_never().unwrap().unwrap_err();
    }
    let timeouts = start.elapsed();
    for me in &all {
        let refusal = me.phaser().evict_missing(0, seats + 1);
        assert!(matches!(refusal, Err(SeatError::NoQuorum { .. })));
    }
    let refusals = start.elapsed() - timeouts;
    all.into_iter().chain(stuck).for_each(Participant::leave);
    [timeouts, refusals]
}

fn print_missed_deadlines() {
    tracing_subscriber::fmt().with_max_level(LevelFilter::WARN).with_writer(std::io::sink).init();
    let sizes = [LATE_CALLS / 100, LATE_CALLS];
    let runs = [(); 9].map(|()| sizes.map(missed_deadlines));

    println!("\n| {LATE_CALLS} calls | among {} seats | among {} | ratio |", sizes[0], sizes[1]);
    println!("| --- | ---: | ---: | ---: |");
    let timeouts = if cfg!(feature = "tracing") { "timeouts, logged" } else { "timeouts" };
    for (call, name) in [timeouts, "refused `evict_missing`"].into_iter().enumerate() {
        let median = |size: usize| median_and_worst(runs.map(|run| run[size][call]).into())[0];
        let (few, many) = (median(0), median(1));
        println!("| {name} | {few:.1?} | {many:.1?} | {:.2} |", many.div_duration_f64(few));
    }
}

fn main() {
    let [tokio, own] = Timer::BOTH.map(Timer::name);
    println!(
        "A timeout of {SHORT:?} (median, worst) while {PAIRS} pairs loop on one of {LONG:?}\n"
    );
    println!("| the pairs loop on | phases a second | heap growth | {tokio} | {own} |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for load in Timer::BOTH {
        let runtime = Builder::new_multi_thread().worker_threads(PAIRS).enable_time().build();
        runtime.unwrap().block_on(timeouts_under(load));
    }

    let runtime = Builder::new_current_thread().build().unwrap();
    let run = |_| [0, OBSERVERS].map(|observers| runtime.block_on(phase_beside(observers)));
    let (alone, observed) = (0..9).map(run).map(<(_, _)>::from).unzip();
    let [[alone, _], [observed, _]] = [alone, observed].map(median_and_worst);
    println!("\nA phase of two tasks: {alone:?}");
    let ratio = observed.div_duration_f64(alone);
    println!("With {OBSERVERS} observers of a far phase: {observed:?}, {ratio:.2} times as long");

    print_missed_deadlines();
}
