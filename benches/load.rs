//! What a crowd of timed waits does to another timeout, and a crowd of observers to a phase.

use std::alloc::System;
use std::sync::Arc;
use std::time::{Duration, Instant};

use phase_barrier::{Barrier, BarrierWaitResult, Participant, Phaser, WaitError};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use tokio::runtime::Builder;
use tokio::task::yield_now;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const PAIRS: usize = 16;
const LOAD_TIME: Duration = Duration::from_secs(5);
const SHORT: Duration = Duration::from_millis(10);
const LONG: Duration = Duration::from_secs(60);
const OBSERVERS: usize = 10_000;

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

    /// A participant parks at once, so each of its waits that does not pass sets the timer.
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
    for mut me in pairs.iter().flat_map(|pair| pair.join_many(2).unwrap()) {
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
}
