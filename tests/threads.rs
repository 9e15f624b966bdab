//! Which threads the crate starts. It has a process to itself, so that it can count them.
#![cfg(all(not(loom), feature = "timer", target_os = "linux"))]

mod support;

use std::fs;
use std::time::Duration;

use phase_barrier::{Barrier, Latch, Phaser, WaitPolicy, compat};
use support::{Task, now};

fn threads() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

#[test]
fn the_timer_thread_starts_with_the_first_timed_wait_that_parks() {
    support::watchdog::arm();
    let before = threads();
    let (barrier, hour) = (Barrier::new(2), Duration::from_secs(3600));

    barrier.wait_blocking_timeout(Duration::from_millis(1)).unwrap_err();
    now(barrier.wait_timeout(Duration::ZERO)).unwrap_err();
    drop(barrier.wait_timeout(hour));
    let never_fires = Task::parked(barrier.wait_timeout(Duration::MAX));
    now(barrier.wait_timeout(hour)).unwrap();
    never_fires.released().unwrap();

    now(Barrier::new(2).wait_or_close(Duration::ZERO)).unwrap_err();
    let drop_in = compat::Barrier::new(2);
    let untimed = Task::parked(drop_in.wait());
    now(drop_in.wait());
    untimed.released();
    let latch = Latch::new(1);
    let _observers = (Task::parked(latch.wait()), Task::parked(barrier.wait_for_arrivals(9, 1)));
    let impatient = compat::Barrier::new(2).panic_after(Duration::from_millis(1));
    std::panic::catch_unwind(|| impatient.wait_blocking()).unwrap_err();
    now(compat::Barrier::new(1).panic_after(hour).wait());

    let spin = WaitPolicy::Spin(hour);
    let spinning = Barrier::new(2).with_wait_policy(spin);
    assert!(Task::new(spinning.wait_timeout(hour)).poll_once().is_pending());
    let mut both = Phaser::new().join_many(2).unwrap();
    let mut me = both.remove(0).with_wait_policy(spin);
    assert!(Task::new(me.wait_timeout(hour)).poll_once().is_pending());
    assert_eq!(threads(), before);

    let _parked = [(); 2]
        .map(|()| Barrier::new(2))
        .map(|barrier| Task::parked(async move { barrier.wait_timeout(hour).await }));
    assert_eq!(threads(), before + 1);
}
