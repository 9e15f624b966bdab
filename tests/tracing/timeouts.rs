//! A timeout is a warning inside its wait's span, and says who was missing.

use std::time::Duration;

use futures::executor::block_on;
use phase_barrier::{Barrier, Phaser};
use tracing::Level;

use crate::participants;
use crate::support::{Task, now};

const TIMEOUTS: [(Duration, &str); 2] =
    [(Duration::ZERO, "0ns"), (Duration::from_millis(2), "2ms")];

#[test]
fn a_barrier_gives_its_counts() {
    let (log, barrier) = logged!(Barrier::new(1));
    now(barrier.wait()).unwrap();
    barrier.add_participants(4).unwrap();
    let _waiting = Task::parked(barrier.wait());
    log.skip();
    for (timeout, shown) in TIMEOUTS {
        let warning = format!(
            "in wait: WARN wait timed out: phase=1 timeout={shown} arrived=2 participants=5"
        );
        let lines = ["open DEBUG wait: phase=1", &warning, "close DEBUG wait: phase=1"];
        block_on(barrier.wait_timeout(timeout)).unwrap_err();
        log.expect(lines);
        barrier.wait_blocking_timeout(timeout).unwrap_err();
        log.expect(lines);
    }
}

#[test]
fn a_participant_gives_the_roll_call() {
    let (log, phaser) = logged!(Phaser::new());
    let [mut a] = participants(&phaser, ["a"]);
    now(a.wait()).unwrap();
    let [mut b, _c, _d] = participants(&phaser, ["b", "c", "d"]);
    b.arrive().unwrap();
    log.skip();
    for (timeout, shown) in TIMEOUTS {
        let warning = format!(
            "in wait: WARN wait timed out: phase=1 participant=a timeout={shown} \
             roll_call=phase 1: 2 missing (c, d), 1 withdrawn (a)"
        );
        let span = "DEBUG wait: phase=1 participant=a";
        let lines = [&*format!("open {span}"), &warning, &format!("close {span}")];
        block_on(a.wait_timeout(timeout)).unwrap_err();
        log.expect(lines);
        a.wait_blocking_timeout(timeout).unwrap_err();
        log.expect(lines);
    }
}

#[test]
fn warnings_alone_say_who_is_missing_with_at_most_32_names() {
    let (log, phaser) = logged!(Phaser::new());
    log.set_max_level(Level::WARN);
    let mut crowd = phaser.join_many(41).unwrap();
    crowd[40].wait_blocking_timeout(Duration::ZERO).unwrap_err();
    let names = Vec::from_iter((0..32).map(|id| format!("#{id}"))).join(", ");
    log.expect([&format!(
        "WARN wait timed out: phase=0 participant=#40 timeout=0ns \
         roll_call=phase 0: 40 missing ({names} and 8 more), 1 withdrawn (#40)"
    )]);
}

#[test]
fn a_timeout_that_comes_after_the_seal_is_not_reported() {
    let (log, barrier) = logged!(Barrier::new(2));
    let waiting = Task::parked(barrier.wait_timeout(Duration::from_nanos(1)));
    while waiting.wakes() == 0 {
        std::thread::yield_now();
    }
    now(barrier.wait_timeout(Duration::ZERO)).unwrap();
    waiting.released().unwrap();
    log.expect([
        "open DEBUG wait: phase=0",
        "TRACE phase complete: phase=0",
        "close DEBUG wait: phase=0",
    ]);
}
