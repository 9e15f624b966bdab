//! A timer's handler takes part in each phase with `count_down`, beside a task that waits.
//!
//! The task works for longer each time. So at first the handler ends the phases and wakes it, later
//! the handler comes first, and in between some ticks interrupt the task as it arrives or parks.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Barrier;
use semihosting::println;

const SAMPLES: u32 = 4_000;

static BARRIER: Barrier = Barrier::new(2);
static SAMPLES_TAKEN: AtomicU32 = AtomicU32::new(0);

fn on_tick() {
    // A second count in one phase would end it without the task.
    let taken = SAMPLES_TAKEN.load(Relaxed);
    if BARRIER.phase() == u64::from(taken) {
        SAMPLES_TAKEN.store(taken + 1, Relaxed);
        assert_eq!(BARRIER.count_down().unwrap(), u64::from(taken));
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    Board::take().start_ticking(on_tick);

    let mut handler_came_first = 0;
    for sample in 0..SAMPLES {
        firmware::delay(sample * 2);
        handler_came_first += u32::from(SAMPLES_TAKEN.load(Relaxed) > sample);
        assert_eq!(BARRIER.wait().await.unwrap().phase(), u64::from(sample));
        assert!(SAMPLES_TAKEN.load(Relaxed) > sample, "a phase passed without the handler");
    }
    assert!((1..SAMPLES).contains(&handler_came_first), "they always came in the same order");
    println!("the handler came first in {} of {} phases", handler_came_first, SAMPLES);
    firmware::exit();
}
