//! A timer's handler reads the status while a task waits in a loop.
//!
//! Some of the ticks come while the task is changing that status.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Barrier;
use semihosting::println;

const PHASES_TO_SEE: u32 = 5_000;

// A lone participant never sleeps, so every tick interrupts it.
static BARRIER: Barrier = Barrier::new(1);
static PHASES_SEEN: AtomicU32 = AtomicU32::new(0);

fn on_tick() {
    static LAST_PHASE: AtomicU32 = AtomicU32::new(0);

    let status = BARRIER.status();
    assert_eq!((status.participants(), status.arrived()), (1, 0));
    let (phase, last) = (u32::try_from(status.phase()).unwrap(), LAST_PHASE.load(Relaxed));
    assert!(phase >= last);
    if phase > last {
        LAST_PHASE.store(phase, Relaxed);
        PHASES_SEEN.store(PHASES_SEEN.load(Relaxed) + 1, Relaxed);
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    Board::take().start_ticking(on_tick);

    let mut phases = 0;
    while PHASES_SEEN.load(Relaxed) < PHASES_TO_SEE {
        assert_eq!(BARRIER.wait().await.unwrap().phase(), phases);
        phases += 1;
    }
    println!("the handler saw {} of {} phases", PHASES_SEEN.load(Relaxed), phases);
    firmware::exit();
}
