//! A thread-mode task and a task on an interrupt executor keep in step.
//!
//! Waking the second task interrupts the first on the spot, in the middle of a wait.
#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embassy_executor::Spawner;
use firmware::{Board, HEAP};
use phase_barrier::Barrier;
use semihosting::println;

const SAMPLES: u32 = 1_000;

static BARRIER: Barrier = Barrier::new(2);
static SAMPLE: AtomicU32 = AtomicU32::new(0);

#[embassy_executor::task]
async fn produce() {
    for sample in 1..=SAMPLES {
        SAMPLE.store(sample, Relaxed);
        BARRIER.wait().await.unwrap(); // It is ready.
        BARRIER.wait().await.unwrap(); // It has been read.
    }
}

/// Returns how much of the heap is in use afterwards.
async fn consume(sample: u32) -> usize {
    BARRIER.wait().await.unwrap();
    assert_eq!(SAMPLE.load(Relaxed), sample);
    BARRIER.wait().await.unwrap();
    HEAP.used()
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    Board::take().start_interrupt_executor().must_spawn(produce());

    let heap = consume(1).await;
    for sample in 2..=SAMPLES {
        assert_eq!(consume(sample).await, heap, "the heap grew after the first two phases");
    }
    assert_eq!(BARRIER.phase(), u64::from(2 * SAMPLES));
    println!("{} phases in step, with {} bytes of heap", BARRIER.phase(), heap);
    firmware::exit();
}
