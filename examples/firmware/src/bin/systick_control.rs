//! A `SysTick` handler pauses and resumes two tasks by changing the count, and then closes.
//!
//! A removal ends the phase inside the handler, which then wakes the tasks and an observer.
#![no_std]
#![no_main]

use cortex_m_rt::exception;
use cortex_m_semihosting::hprintln;
use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Barrier;

const PAUSES: u32 = 1_000;

static BARRIER: Barrier = Barrier::new(2);

#[exception]
fn SysTick() {
    static mut PAUSED_IN: Option<u64> = None;
    static mut RESUMED: u32 = 0;

    if let Some(phase) = PAUSED_IN.take() {
        assert_eq!(BARRIER.phase(), phase, "a phase passed without the third participant");
        BARRIER.remove_participants(1).unwrap();
        *RESUMED += 1;
    } else if *RESUMED < PAUSES {
        *PAUSED_IN = Some(BARRIER.add_participants(1).unwrap());
    } else {
        BARRIER.close();
    }
}

#[embassy_executor::task(pool_size = 2)]
async fn work() {
    let mut phase = 0;
    while let Ok(passed) = BARRIER.wait().await {
        assert_eq!(passed.phase(), phase);
        phase += 1;
    }
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    Board::take().start_ticking();
    spawner.must_spawn(work());
    spawner.must_spawn(work());

    let mut phases = 0;
    while BARRIER.wait_for_phase(phases).await.is_ok() {
        phases += 1;
    }
    assert!(phases >= u64::from(PAUSES), "the tasks did not resume after every pause");
    hprintln!("closed by the handler after {} pauses and {} phases", PAUSES, phases);
    firmware::exit();
}
