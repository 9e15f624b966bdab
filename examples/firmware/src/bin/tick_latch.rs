//! A timer's handler counts a `Latch` down as it takes readings, and two tasks wait for them all.
//!
//! The last count wakes both tasks from inside the handler. Later ticks find the latch open.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Latch;
use semihosting::println;

const READINGS: usize = 100;

static CALIBRATED: Latch = Latch::new(READINGS);
static FINISHED: Latch = Latch::new(2);
static TICKS: AtomicUsize = AtomicUsize::new(0);

fn on_tick() {
    let ticks = TICKS.load(Relaxed) + 1;
    TICKS.store(ticks, Relaxed);
    CALIBRATED.count_down();
    assert_eq!(CALIBRATED.count(), READINGS.saturating_sub(ticks));
}

#[embassy_executor::task(pool_size = 2)]
async fn work() {
    assert!(CALIBRATED.count() > 0, "the latch opened before this task could wait");
    CALIBRATED.wait().await;
    assert!(TICKS.load(Relaxed) >= READINGS, "the latch opened early");
    FINISHED.count_down();
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    Board::take().start_ticking(on_tick);
    spawner.must_spawn(work());
    spawner.must_spawn(work());
    FINISHED.wait().await;

    while TICKS.load(Relaxed) < 2 * READINGS {
        CALIBRATED.wait().await;
    }
    println!("the handler opened the latch after {READINGS} ticks, and it stayed open");
    firmware::exit();
}
