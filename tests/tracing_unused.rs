//! With the `tracing` feature on and no subscriber, reporting allocates nothing. This is a program
//! of its own because a subscriber, once set, stays.
#![cfg(all(not(loom), feature = "tracing"))]

mod support;

use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use allocation_counter::measure;
use phase_barrier::{Barrier, Phaser};

#[test]
fn a_barrier_allocates_nothing() {
    support::watchdog::arm();
    let barrier = Barrier::new(1);
    let cx = &mut Context::from_waker(Waker::noop());
    let mut two_phases = || {
        barrier.add_participants(1).unwrap();
        barrier.wait_blocking_timeout(Duration::ZERO).unwrap_err();
        let mut wait = pin!(barrier.wait());
        assert!(wait.as_mut().poll(cx).is_pending());
        barrier.remove_participants(1).unwrap();
        assert!(wait.poll(cx).is_ready());
        barrier.wait_blocking().unwrap();
    };
    // The first waits to park in an even and in an odd phase each allocate a list.
    two_phases();
    barrier.wait_blocking().unwrap();
    two_phases();
    assert_eq!(measure(|| (0..10).for_each(|_| two_phases())).count_total, 0);
    assert_eq!(measure(|| barrier.close()).count_total, 0);
}

#[test]
fn a_participant_builds_neither_a_name_nor_a_roll_call() {
    support::watchdog::arm();
    let phaser = Phaser::new();
    let [mut a, b] = phaser.join_many(2).unwrap().try_into().unwrap();
    let mut b = b.with_name("b");
    let mut phase = || {
        a.wait_blocking_timeout(Duration::ZERO).unwrap_err();
        b.wait_blocking_timeout(Duration::ZERO).unwrap_err();
        a.arrive().unwrap();
        b.wait_blocking().unwrap();
        a.wait_blocking().unwrap();
    };
    phase();
    assert_eq!(measure(|| (0..10).for_each(|_| phase())).count_total, 0);
}
