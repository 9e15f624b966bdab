//! A `SysTick` handler reads the status while a task waits in a loop.
//!
//! Some of the ticks come while the task is changing that status.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m_rt::exception;
use cortex_m_semihosting::hprintln;
use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Barrier;

const PHASES_TO_SEE: u32 = 5_000;

// A lone participant never sleeps, so every tick interrupts it.
static BARRIER: Barrier = Barrier::new(1);
static PHASES_SEEN: AtomicU32 = AtomicU32::new(0);

#[exception]
fn SysTick() {
    static mut LAST_PHASE: u64 = 0;

    let status = BARRIER.status();
    assert_eq!((status.participants(), status.arrived()), (1, 0));
    assert!(status.phase() >= *LAST_PHASE);
    if status.phase() > *LAST_PHASE {
        *LAST_PHASE = status.phase();
        PHASES_SEEN.store(PHASES_SEEN.load(Relaxed) + 1, Relaxed);
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    Board::take().start_ticking();

    let mut phases = 0;
    while PHASES_SEEN.load(Relaxed) < PHASES_TO_SEE {
        assert_eq!(BARRIER.wait().await.unwrap().phase(), phases);
        phases += 1;
    }
    hprintln!("the handler saw {} of {} phases", PHASES_SEEN.load(Relaxed), phases);
    firmware::exit();
}
