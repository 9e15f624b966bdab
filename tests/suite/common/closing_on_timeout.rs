//! `wait_or_close`: a timeout that everyone hears of.

use std::error::Error;
use std::fmt::Debug;
use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use phase_barrier::{CloseKind, Closed};

use super::action::Paused;
use super::kind::{group, join};
use crate::support::{Task, now};
use crate::{Oops, blamed, counts, oops};

const MOMENT: Duration = Duration::from_millis(2);
const HOUR: Duration = Duration::from_secs(3600);

/// Checks that `closed` is a timeout, and returns its text from the time up to any names.
#[track_caller]
fn timeout_in(closed: Closed) -> String {
    assert_eq!((closed.kind(), blamed(&closed)), (CloseKind::TimedOut, None));
    assert!(closed.source().is_none());
    let text = closed.to_string();
    let rest = text.strip_prefix("the barrier was closed because a wait timed out after ").unwrap();
    rest.split(';').next().unwrap().to_owned()
}

/// Polls a wait of one [`MOMENT`] once, and returns when that has run out unnoticed.
#[track_caller]
fn overdue<'a, T: Debug>(wait: impl Future<Output = T> + Send + 'a) -> Task<'a, T> {
    let task = Task::started(wait);
    thread::sleep(MOMENT);
    task
}

#[test]
fn one_who_timed_out_is_not_paired_with_the_latecomer() {
    let (gate, [mut a, mut b]) = group();
    let start = Instant::now();
    let first = block_on(a.wait_or_close(MOMENT));
    assert!(start.elapsed() >= MOMENT);

    for result in [first, now(a.wait_or_close(HOUR)), now(b.wait_or_close(HOUR)), now(b.wait())] {
        assert_eq!(
            timeout_in(result.unwrap_err()),
            "2ms in phase 0: 1 of 2 participants had arrived"
        );
    }
    assert_eq!((gate.is_closed(), gate.phase()), (true, 0));
}

#[test]
fn every_waiter_and_observer_gets_the_first_timeout() {
    let (gate, [mut a]) = group();
    now(a.wait()).unwrap();
    let [mut b, mut c, _d, _e] = [(); 4].map(|()| join(&gate));
    let waits = [Task::parked(b.wait()), Task::parked(c.wait_or_close(HOUR))];
    let (phase, why) = (Task::parked(gate.wait_for_phase(1)), Task::parked(gate.closed()));

    let own = now(a.wait_or_close(Duration::ZERO)).unwrap_err();
    let theirs = waits.map(|wait| wait.released().unwrap_err());
    for closed in [own, phase.released().unwrap_err(), why.released()].into_iter().chain(theirs) {
        assert_eq!(timeout_in(closed), "0ns in phase 1: 3 of 5 participants had arrived");
    }
}

#[test]
fn in_time_it_is_a_plain_wait_and_zero_is_in_time_for_the_last() {
    let (gate, [mut a, mut b]) = group();
    for (phase, timeout) in [(0, HOUR), (1, Duration::MAX)] {
        let early = Task::parked(a.wait_or_close(timeout));
        let results = [now(b.wait_or_close(Duration::ZERO)), early.released()].map(Result::unwrap);
        let seen = results.map(|it| (it.phase(), it.is_leader(), it.signal_fired()));
        assert_eq!(seen, [(phase, true, false), (phase, false, false)]);
    }
    assert!(!gate.is_closed());
}

#[test]
fn dropping_it_withdraws_and_closes_nothing_even_once_it_is_overdue() {
    let (gate, [mut a, _b]) = group();
    drop(overdue(a.wait_or_close(MOMENT)));
    assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, 2), false));
}

#[test]
fn an_earlier_cause_wins() {
    let (gate, [mut a, mut b]) = group();
    let wait = overdue(a.wait_or_close(MOMENT));
    gate.close_with(Oops(1));
    assert_eq!(oops(&wait.released().unwrap_err()), Some(1));
    assert_eq!(oops(&now(b.wait_or_close(Duration::ZERO)).unwrap_err()), Some(1));
}

#[test]
fn a_seal_that_comes_first_passes_the_phase_and_leaves_the_barrier_open() {
    let (gate, [mut a, mut b]) = group();
    let wait = overdue(a.wait_or_close(MOMENT));
    now(b.wait()).unwrap();
    assert_eq!(wait.released().unwrap().phase(), 0);
    assert!(!gate.is_closed());
}

#[test]
fn once_its_phase_is_sealed_it_outwaits_the_action() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let mut wait = overdue(a.wait_or_close(MOMENT));
    let end_action = paused.seal_without(b);
    wait.assert_pending();
    end_action(Ok(()));
    assert_eq!(wait.released().unwrap().phase(), 0);
    assert!(!gate.is_closed());
}

#[test]
fn running_out_behind_an_action_blames_that_and_lets_its_phase_pass() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let sealed = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    let closed = now(join(&gate).wait_or_close(Duration::ZERO)).unwrap_err();
    let text = closed.to_string();
    assert!(text.ends_with("had arrived; the action of phase 0 was still running"), "{text}");
    assert!(timeout_in(closed).starts_with("0ns in phase 1: "));

    end_action(Ok(()));
    assert_eq!(sealed.released().unwrap().phase(), 0);
    assert_eq!(now(a.wait()).unwrap_err().to_string(), text);
}

/// The thread that gets there first times out, unless the other's arrival overtakes its close.
#[test]
fn racing_with_the_seal_both_pass_or_both_fail() {
    let (gates, pairs): (Vec<_>, Vec<_>) = (0..2000).map(|_| group::<2>()).unzip();
    let sides: (Vec<_>, Vec<_>) = pairs.into_iter().map(|[a, b]| (a, b)).unzip();
    let start = phase_barrier::Barrier::new(2);
    let [left, right] = thread::scope(|scope| {
        let threads = [sides.0, sides.1].map(|mut side| {
            let start = &start;
            scope.spawn(move || {
                let results = Vec::from_iter(side.iter_mut().map(|me| {
                    start.wait_blocking().unwrap();
                    block_on(me.wait_or_close(Duration::ZERO))
                }));
                // No handle may leave while the other thread could still be waiting for it.
                start.wait_blocking().unwrap();
                results
            })
        });
        threads.map(|thread| thread.join().unwrap())
    });
    for (gate, results) in gates.iter().zip(left.into_iter().zip(right)) {
        match results {
            (Ok(a), Ok(b)) => {
                assert_ne!(a.is_leader(), b.is_leader());
                assert_eq!(gate.status().completed(), 1);
            }
            (Err(a), Err(b)) => {
                assert_eq!(a.to_string(), b.to_string());
                assert_eq!(timeout_in(a), "0ns in phase 0: 1 of 2 participants had arrived");
                assert_eq!(gate.status().completed(), 0);
            }
            split => panic!("the phase had two outcomes: {split:?}"),
        }
    }
}
