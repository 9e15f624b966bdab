//! `evict_missing`: going on with those who have come.

use std::error::Error;

use phase_barrier::Attendance::{Arrived, Missing, Stepping, Vacant, Withdrawn};
use phase_barrier::{CloseKind, Seat, SeatError};

use super::adapter::{Gate, RUNNER, end_of, pass, pass_or_cancel, unfinished};
use super::{attendance, group, join, names, pass_together, seat, vacate, withdraw};
use crate::support::{Task, now};
use crate::{cancelled, closed, counts};

#[track_caller]
fn evicted(gate: &Gate, phase: u64, quorum: usize) -> Vec<String> {
    names(&gate.evict_missing(phase, quorum).unwrap())
}

/// How many had reached the phase, and how many were needed.
#[track_caller]
fn no_quorum(gate: &Gate, phase: u64, quorum: usize) -> (usize, usize) {
    match gate.evict_missing(phase, quorum) {
        Err(SeatError::NoQuorum { reached, quorum, .. }) => (reached, quorum),
        other => panic!("expected NoQuorum, got {other:?}"),
    }
}

#[test]
fn it_evicts_the_missing_and_the_vacant_and_returns_them_as_they_were() {
    let (gate, [vacant, mut arrived, missing, mut withdrawn]) = group();
    vacate(vacant);
    withdraw(&mut withdrawn);
    let wait = Task::parked(pass(&mut arrived));

    let seats = gate.evict_missing(0, 2).unwrap();
    assert_eq!(names(&seats), ["#0", "#2"]);
    assert_eq!(Vec::from_iter(seats.iter().map(Seat::attendance)), [Vacant, Missing]);
    assert_eq!(seats[0].cause().unwrap().kind(), CloseKind::Abandoned);
    assert_eq!([&missing, &withdrawn].map(|me| me.is_fenced()), [true, false]);
    assert_eq!((counts(gate.status()), attendance(&gate)), ((0, 1, 2), vec![Arrived, Withdrawn]));
    assert!(matches!(gate.replace(&seats[0]), Err(SeatError::Stale(_))));
    Task::parked(gate.wait_for_vacancy());

    assert_eq!((wait.wakes(), evicted(&gate, 0, 2).len()), (0, 0));
    now(pass(&mut withdrawn)).unwrap();
    wait.released().unwrap();
}

#[test]
fn it_passes_the_phase_if_all_the_rest_have_arrived() {
    let (gate, [mut a, mut b, _c, _d]) = group();
    let waits = [&mut a, &mut b].map(|me| Task::parked(pass(me)));
    let observer = Task::parked(end_of(&gate, 0));
    assert_eq!(evicted(&gate, 0, 1), ["#2", "#3"]);

    assert_eq!(waits.each_ref().map(Task::wakes), [1, 1]);
    assert_eq!(waits.map(|wait| wait.released().unwrap()), [0, 0]);
    observer.released().unwrap();
    pass_together(1, [&mut a, &mut b]);
}

#[test]
fn short_of_the_quorum_it_evicts_nobody() {
    let (gate, [mut arrived, mut withdrawn, mut vacant, missing]) = group();
    withdraw(&mut withdrawn);
    withdraw(&mut vacant);
    vacate(vacant);
    let _wait = Task::parked(pass(&mut arrived));

    assert_eq!(no_quorum(&gate, 0, 3), (2, 3));
    assert_eq!(no_quorum(&gate, 0, usize::MAX), (2, usize::MAX));
    assert_eq!((counts(gate.status()), missing.is_fenced()), ((0, 1, 4), false));

    let error = gate.evict_missing(0, 3).unwrap_err();
    assert_eq!(error.to_string(), "no quorum: 2 of the 3 needed had reached the phase");
    assert!(error.source().is_none());
}

#[test]
fn a_quorum_of_zero_still_needs_one() {
    assert_eq!(no_quorum(&group::<0>().0, 0, 0), (0, 1));
    let (gate, [mut a, _b]) = group();
    assert_eq!(no_quorum(&gate, 0, 0), (0, 1));
    withdraw(&mut a);
    assert_eq!(evicted(&gate, 0, 0), ["#1"]);
}

#[test]
fn having_reached_an_earlier_phase_does_not_count() {
    let (gate, [mut a, mut b]) = group();
    withdraw(&mut b);
    pass_together(0, [&mut a, &mut b]);
    assert_eq!(no_quorum(&gate, 1, 1), (0, 1));
}

#[test]
fn each_seat_counts_once_towards_the_quorum_and_only_while_it_has_its_holder() {
    let (gate, [mut a, mut b, mut c, mut d, mut e, _missing]) = group();
    for me in [&mut a, &mut b, &mut c, &mut d, &mut e] {
        withdraw(me);
        withdraw(me);
        cancelled(now(pass_or_cancel(me, async {})));
    }
    assert_eq!(no_quorum(&gate, 0, 9), (5, 9));
    let wait = Task::parked(pass(&mut a));
    assert_eq!(no_quorum(&gate, 0, 9), (5, 9));
    drop(wait);
    assert_eq!(no_quorum(&gate, 0, 9), (5, 9));

    b.leave();
    assert_eq!(no_quorum(&gate, 0, 9), (4, 9));
    gate.evict(&seat(&gate, "#2")).unwrap();
    assert_eq!(no_quorum(&gate, 0, 9), (3, 9));
    let _heir = gate.replace(&seat(&gate, "#3")).unwrap();
    assert_eq!(no_quorum(&gate, 0, 9), (2, 9));
    for fenced in [&mut c, &mut d] {
        closed(now(pass_or_cancel(fenced, async {})));
    }
    assert_eq!(no_quorum(&gate, 0, 9), (2, 9));
    vacate(e);
    assert_eq!(no_quorum(&gate, 0, 9), (1, 9));
}

#[test]
fn a_second_deadline_finds_those_who_went_missing_since_the_first() {
    let (gate, [mut stays, mut vacates, mut replaced, _missing]) = group();
    for me in [&mut stays, &mut vacates, &mut replaced] {
        withdraw(me);
    }
    assert_eq!(evicted(&gate, 0, 1), ["#3"]);

    vacate(vacates);
    let (_heir, _newcomer) = (gate.replace(&seat(&gate, "#2")).unwrap(), join(&gate));
    join(&gate).leave();
    assert_eq!(evicted(&gate, 0, 1), ["#1", "#2", "#4"]);

    pass_together(0, [&mut stays]);
    let mut next = join(&gate);
    withdraw(&mut next);
    assert_eq!(evicted(&gate, 1, 1), ["#0"]);
}

#[test]
fn a_deadline_for_any_phase_but_the_open_one_evicts_nobody_whatever_the_quorum() {
    let (gate, [mut a, mut b]) = group();
    pass_together(0, [&mut a, &mut b]);
    let _wait = Task::parked(pass(&mut a));
    for (phase, quorum) in [(0, 1), (0, 9), (2, 1), (2, 9), (u64::MAX, 1)] {
        assert!(evicted(&gate, phase, quorum).is_empty());
    }
    assert_eq!(evicted(&gate, 1, 1), ["#1"]);
}

#[test]
fn nobody_is_evicted_while_the_phase_before_is_incomplete() {
    let (gate, _a, end) = unfinished();
    let mut newcomer = join(&gate);
    let wait = Task::parked(pass(&mut newcomer));
    for (phase, quorum) in [(0, 1), (1, 1), (1, 9)] {
        assert!(evicted(&gate, phase, quorum).is_empty());
    }

    let _b = end();
    assert_eq!(evicted(&gate, 1, 1), ["#0", "#1"]);
    assert_eq!(wait.released().unwrap(), 1);
}

#[test]
fn closed_goes_before_the_phase_and_the_quorum() {
    let (gate, [mut a, b]) = group();
    withdraw(&mut a);
    gate.close();
    for (phase, quorum) in [(0, 1), (0, 9), (5, 1)] {
        assert!(matches!(gate.evict_missing(phase, quorum), Err(SeatError::Closed(_))));
    }
    assert!(!b.is_fenced());
}

#[test]
fn the_quorum_is_no_minimum_size() {
    let (gate, [mut a, mut b, _c]) = group();
    withdraw(&mut a);
    withdraw(&mut b);
    assert_eq!(evicted(&gate, 0, 2), ["#2"]);
    b.leave();
    pass_together(0, [&mut a]);
}

/// Anything quadratic would take this far past the watchdog.
#[test]
fn half_a_crowd_misses_the_deadline() {
    let (gate, []) = group();
    let mut crowd = gate.join_many(200_000).unwrap();
    let waits = Vec::from_iter(crowd.iter_mut().step_by(2).map(|me| Task::parked(pass(me))));
    assert_eq!(gate.evict_missing(0, 100_000).unwrap().len(), 100_000);
    assert!(waits.iter().all(|wait| wait.wakes() == 1));
    for (index, wait) in waits.into_iter().enumerate() {
        // In a collective the first to be polled runs the step, and wakes the rest as it publishes.
        let wakes = 1 + usize::from(RUNNER == Stepping && index > 0);
        assert_eq!((wait.wakes(), wait.released().unwrap()), (wakes, 0));
    }
    assert!(crowd.iter().enumerate().all(|(index, me)| me.is_fenced() == (index % 2 == 1)));
}
