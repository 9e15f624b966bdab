//! A timer's handler pauses and resumes two tasks by changing the count, and then closes.
//!
//! A removal ends the phase inside the handler, which then wakes the tasks and an observer.
#![no_std]
#![no_main]

use core::cell::Cell;

use critical_section::Mutex;
use embassy_executor::Spawner;
use firmware::Board;
use phase_barrier::Barrier;
use semihosting::println;

const PAUSES: u32 = 1_000;

static BARRIER: Barrier = Barrier::new(2);

fn on_tick() {
    /// The phase in which the tasks are paused, if they are, and how often they have been resumed.
    static STATE: Mutex<Cell<(Option<u64>, u32)>> = Mutex::new(Cell::new((None, 0)));

    let (mut paused_in, mut resumed) = critical_section::with(|cs| STATE.borrow(cs).get());
    if let Some(phase) = paused_in.take() {
        assert_eq!(BARRIER.phase(), phase, "a phase passed without the third participant");
        BARRIER.remove_participants(1).unwrap();
        resumed += 1;
    } else if resumed < PAUSES {
        paused_in = Some(BARRIER.add_participants(1).unwrap());
    } else {
        BARRIER.close();
    }
    critical_section::with(|cs| STATE.borrow(cs).set((paused_in, resumed)));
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
    Board::take().start_ticking(on_tick);
    spawner.must_spawn(work());
    spawner.must_spawn(work());

    let mut phases = 0;
    while BARRIER.wait_for_phase(phases).await.is_ok() {
        phases += 1;
    }
    assert!(phases >= u64::from(PAUSES), "the tasks did not resume after every pause");
    println!("closed by the handler after {} pauses and {} phases", PAUSES, phases);
    firmware::exit();
}
