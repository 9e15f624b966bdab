use std::time::{Duration, Instant};

use futures::executor::block_on;
use phase_barrier::WaitError;

use super::kind::group;
use crate::support::{Task, now};
use crate::{counts, timed_out};

#[test]
fn one_who_timed_out_does_not_release_those_who_come_later() {
    let (gate, [mut a, mut b, mut c]) = group();
    let result = block_on(a.wait_timeout(Duration::from_millis(1)));
    let text = result.as_ref().unwrap_err().to_string();
    assert_eq!(text, "timed out in phase 0: 1 of 3 participants had arrived");

    let _later = [Task::parked(b.wait()), Task::parked(c.wait())];
    assert_eq!(counts(gate.status()), (0, 2, 3));
}

#[test]
fn zero_passes_only_for_the_last_to_arrive() {
    let (gate, [mut a, mut b]) = group();
    assert_eq!(timed_out(now(a.wait_timeout(Duration::ZERO))), (0, 1, 2));
    assert_eq!(gate.remaining(), 2);

    let other = Task::parked(b.wait());
    let result = now(a.wait_timeout(Duration::ZERO)).unwrap();
    assert!(result.is_leader() && !result.signal_fired());
    other.released().unwrap();
}

#[test]
fn the_time_runs_from_the_first_poll_and_is_never_short() {
    let (_gate, [mut a, mut b, _c]) = group();
    let timeout = Duration::from_millis(20);
    let made_early = a.wait_timeout(timeout);
    timed_out(block_on(b.wait_timeout(timeout)));

    let first_poll = Instant::now();
    timed_out(block_on(made_early));
    assert!(first_poll.elapsed() >= timeout);
}

#[test]
fn a_timeout_too_large_for_the_clock_just_waits() {
    let (_gate, [mut a, mut b]) = group();
    for timeout in [Duration::MAX, Duration::from_secs(u64::MAX / 4)] {
        let wait = Task::parked(a.wait_timeout(timeout));
        now(b.wait()).unwrap();
        assert!(!wait.released().unwrap().signal_fired());
    }
}

#[test]
fn dropping_a_timed_wait_withdraws() {
    let (gate, [mut a, _b]) = group();
    drop(Task::parked(a.wait_timeout(Duration::from_secs(3600))));
    assert_eq!(gate.remaining(), 2);
}

#[test]
fn closed_goes_before_a_zero_timeout() {
    let (gate, [mut a, _b]) = group();
    gate.close();
    assert!(matches!(now(a.wait_timeout(Duration::ZERO)), Err(WaitError::Closed(_))));
}
