//! A result of its own for each member.

use phase_barrier::{BoxError, CloseKind, Closed};

use super::{gather, gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::{Oops, blamed, cancelled, closed, oops};

/// Cannot be cloned.
#[derive(Debug, PartialEq)]
struct Unique(u32);

/// Gives each member the sum of the values up to its own.
async fn running_sums(values: Vec<u32>) -> Result<Vec<Unique>, BoxError> {
    Ok((1..=values.len()).map(|count| Unique(values[..count].iter().sum())).collect())
}

#[test]
fn each_gets_the_result_in_the_place_of_its_value_whoever_runs_the_step() {
    let (_collective, mut members) = group::<_, _, 3>();
    for runner in [0, 1, 2, 1, 0] {
        let mut calls = Vec::from_iter(members.iter_mut().zip([(1, 1), (20, 21), (300, 321)]));
        let (last, (value, sum)) = calls.remove(runner);
        let early = calls
            .into_iter()
            .rev()
            .map(|(me, (value, sum))| (Task::parked(me.reduce_scatter(value, running_sums)), sum));
        let early = Vec::from_iter(early);
        assert_eq!(now(last.reduce_scatter(value, running_sums)).unwrap(), Unique(sum));
        for (call, sum) in early {
            assert_eq!(call.released().unwrap(), Unique(sum));
        }
    }
}

#[test]
fn one_who_withdrew_and_left_has_no_place_and_one_who_came_back_has_its_own() {
    let (_collective, [mut a, mut b, mut c, mut d]) = group();
    let signal = Signal::default();
    let quitter = Task::parked(b.reduce_scatter_or_cancel('b', signal.clone(), never));
    drop(Task::parked(d.reduce_scatter('x', never)));
    let fourth = Task::parked(d.reduce_scatter_or_cancel('d', Signal::default(), never));
    signal.fire();
    assert_eq!(cancelled(quitter.released()), (0, 2, 4));
    b.leave();

    let first = Task::parked(a.reduce_scatter('a', never));
    let third = now(c.reduce_scatter('c', gather)).unwrap();
    assert_eq!([first.released().unwrap(), third, fourth.released().unwrap()], ['a', 'c', 'd']);
}

#[test]
fn one_who_let_go_after_the_seal_keeps_its_place() {
    let (_collective, [mut a, mut b, c]) = group();
    let dropped = Task::parked(a.reduce_scatter(1, running_sums));
    let stays = Task::parked(b.reduce_scatter(20, running_sums));
    c.leave();
    drop(dropped);
    a.leave();
    assert_eq!(stays.released().unwrap(), Unique(21));
}

#[test]
fn a_signal_cancels_before_the_seal_and_is_not_polled_after() {
    let (collective, [mut a, mut b]) = group();
    let (signal, go) = (Signal::default(), Signal::default());
    let mut other = Task::parked(a.reduce_scatter_or_cancel(1, signal.clone(), never));
    assert_eq!(cancelled(now(b.reduce_scatter_or_cancel(9, async {}, never))), (0, 1, 2));

    let step = |values| gather_after(&go, values);
    let runner = Task::parked(b.reduce_scatter_or_cancel(2, signal.clone(), step));
    signal.fire();
    other.assert_pending();
    assert_eq!(collective.roll_call().to_string(), "phase 0: 1 missing (#1)");
    go.fire();
    assert_eq!([runner, other].map(|call| call.released().unwrap()), [2, 1]);
    assert!(!signal.was_consumed());
}

#[test]
fn any_other_number_of_results_closes_giving_both_numbers() {
    for (returned, results) in [(0, "0 results"), (1, "1 result"), (4, "4 results")] {
        let (collective, [mut a, mut b, mut c]) = group();
        let others = [&mut a, &mut b].map(|me| Task::parked(me.reduce_scatter(0, never)));
        let own = now(c.reduce_scatter(0, |_| gather(vec![0; returned])));

        for result in others.map(Task::released).into_iter().chain([own]) {
            let closed = result.unwrap_err();
            let text = format!(
                "the barrier was closed because the step of round 0, run by #2, failed: \
                 it returned {results} for 3 values"
            );
            assert_eq!((closed.kind(), closed.to_string()), (CloseKind::Failed, text));
            assert_eq!(blamed(&closed), Some((c.id(), "#2")));
        }
        assert_eq!(collective.status().completed(), 0);
    }
}

#[test]
fn a_steps_error_reaches_everyone() {
    let (_collective, [mut a, mut b]) = group();
    let other = Task::parked(a.reduce_scatter_or_cancel(1, Signal::default(), never));
    let own = now(b.reduce_scatter(2, |_| async { Err(Oops(4).into()) })).unwrap_err();
    assert_eq!([own, closed(other.released())].map(|closed| oops(&closed)), [Some(4); 2]);
}

/// Like `never`, for `reduce` on a collective whose result is a single value.
async fn never_one(_: Vec<u32>) -> Result<u32, BoxError> {
    unreachable!("this member's step was run")
}

#[track_caller]
fn assert_mixed(closed: &Closed, reduced: usize, scattered: usize) {
    let text = format!(
        "the barrier was closed because round 0 mixed two calls: \
         {reduced} of its values came from `reduce` and {scattered} from `reduce_scatter`"
    );
    assert_eq!((closed.kind(), closed.to_string()), (CloseKind::Failed, text));
    assert_eq!(blamed(closed), None);
}

#[test]
fn a_round_with_both_calls_closes_and_runs_no_step() {
    for scatters_last in [false, true] {
        let (collective, [mut a, mut b, mut c]) = group();
        let others =
            [Task::parked(a.reduce(1, never_one)), Task::parked(b.reduce_scatter(2, never))];
        assert!(!collective.is_closed());
        let (own, reduced, scattered) = match scatters_last {
            true => (now(c.reduce_scatter(3, never)), 1, 2),
            false => (now(c.reduce(3, never_one)), 2, 1),
        };
        for result in others.map(Task::released).into_iter().chain([own]) {
            assert_mixed(&result.unwrap_err(), reduced, scattered);
        }
        assert_eq!(collective.status().completed(), 0);
    }
}

#[test]
fn a_round_with_both_calls_closes_even_if_everyone_lets_go() {
    let (collective, [mut a, mut b, c]) = group();
    let calls = [Task::parked(a.reduce(1, never_one)), Task::parked(b.reduce_scatter(2, never))];
    let observer = Task::parked(collective.wait_for_round(0));
    c.leave();
    drop(calls);
    assert_mixed(&observer.released().unwrap_err(), 1, 1);
}

#[test]
fn an_open_round_may_hold_both_calls_as_others_come_and_go() {
    let (collective, [mut a, mut b, mut c]) = group();
    let _mixed = [Task::parked(a.reduce(1, never_one)), Task::parked(b.reduce_scatter(2, never))];
    assert!(now(c.reduce_or_cancel(3, async {}, never_one)).is_err());

    let _absent = collective.join().unwrap();
    drop(Task::parked(c.reduce(3, never_one)));
    std::mem::forget(Task::parked(c.reduce(3, never_one)));
    c.leave();
    assert!(!collective.is_closed());
}

#[test]
fn a_withdrawn_value_does_not_mix_and_rounds_may_alternate() {
    let (_collective, [mut a, mut b, mut c]) = group();
    let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
    for _ in 0..3 {
        let first = Task::parked(a.reduce_scatter(1, never));
        drop(Task::parked(b.reduce(9, never_one)));
        let second = Task::parked(b.reduce_scatter(2, never));
        assert_eq!(now(c.reduce_scatter(3, gather)).unwrap(), 3);
        assert_eq!([first, second].map(|call| call.released().unwrap()), [1, 2]);

        for _ in 0..2 {
            let first = Task::parked(a.reduce(1, never_one));
            drop(Task::parked(b.reduce_scatter(9, never)));
            let second = Task::parked(b.reduce(2, never_one));
            assert_eq!(now(c.reduce(3, sum)).unwrap(), 6);
            assert_eq!([first, second].map(|call| call.released().unwrap()), [6, 6]);
        }
    }
}
