use std::time::{Duration, Instant};

use futures::executor::block_on;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use phase_barrier::{WaitError, WaitPolicy};

use super::kind::{Gate, group};
use crate::support::arc_task::OnWake;
use crate::support::{Group, Setup, Task, now};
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

#[test]
fn a_short_timeout_set_after_a_long_one_fires_and_leaves_that_one_asleep() {
    let (_gate, [mut a, mut b, _c]) = group();
    let long = Task::parked(a.wait_timeout(Duration::from_secs(3600)));
    // After each of these the timer goes back to sleep until the long one.
    for _ in 0..20 {
        assert_eq!(timed_out(block_on(b.wait_timeout(Duration::from_millis(1)))), (0, 2, 3));
    }
    assert_eq!(long.wakes(), 0);
}

#[test]
fn a_timeout_wakes_the_waker_of_the_latest_poll() {
    let (_gate, [mut a, _b]) = group();
    let mut wait = Box::pin(a.wait_timeout(Duration::from_millis(20)));
    // On a stalled machine the time can run out before the first poll returns.
    let early = wait.as_mut().now_or_never();
    timed_out(early.unwrap_or_else(|| block_on(wait)));
}

#[test]
fn timeouts_set_on_many_threads_all_fire_though_they_move_to_another() {
    // More threads than the timer has queues, so that some share one.
    let (gate, mut parties) = group::<81>();
    let waits = parties.iter_mut().skip(1).zip((0..80).rev()).map(|(me, millis)| {
        let mut wait = Box::pin(me.wait_timeout(Duration::from_millis(20 + millis)));
        let poll = || wait.as_mut().now_or_never();
        let early = std::thread::scope(|scope| scope.spawn(poll).join().unwrap());
        async { timed_out(if let Some(early) = early { early } else { wait.await }) }
    });
    // It polls each wait only when that one is woken.
    block_on(FuturesUnordered::from_iter(waits).count());
    assert_eq!(counts(gate.status()), (0, 0, 81));
}

#[test]
fn the_timer_lets_a_waker_poll_or_drop_its_task_inline() {
    let moment = Duration::from_millis(20);
    for on_wake in [OnWake::Drop, OnWake::Poll] {
        let (gate, [mut a, _b]) = Gate::of(Setup::default().with_wait_policy(WaitPolicy::Park));
        // The second wait sets its alarm from the timer's own thread.
        let task = on_wake.spawn(async move {
            [timed_out(a.wait_timeout(moment).await), timed_out(a.wait_timeout(moment).await)]
        });
        assert_eq!(task.recv().ok(), (on_wake == OnWake::Poll).then_some([(0, 1, 2); 2]));
        assert_eq!(gate.status().arrived(), 0);
    }
}
