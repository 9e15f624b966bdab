//! `wait_for_participants`: watching the seats fill.

use phase_barrier::CloseKind;

use super::adapter::unfinished;
use super::{group, join, seat, vacate};
use crate::counts;
use crate::support::{Task, now};

#[test]
fn each_join_wakes_only_the_observers_that_it_satisfies_and_none_is_counted() {
    let (gate, []) = group();
    now(gate.wait_for_participants(0)).unwrap();
    let [one, two, three, five] =
        [1, 2, 3, 5].map(|count| Task::parked(gate.wait_for_participants(count)));
    assert_eq!(counts(gate.status()), (0, 0, 0));
    let _first = join(&gate);
    assert_eq!([&one, &two, &three, &five].map(Task::wakes), [1, 0, 0, 0]);
    let _batch = gate.join_many(3).unwrap();
    assert_eq!([&one, &two, &three, &five].map(Task::wakes), [1, 1, 1, 0]);
    for observer in [one, two, three] {
        observer.released().unwrap();
    }
    now(gate.wait_for_participants(4)).unwrap();
}

#[test]
fn one_who_left_before_it_looked_does_not_count() {
    let (gate, []) = group();
    let mut observer = Task::parked(gate.wait_for_participants(1));
    join(&gate).leave();
    observer.assert_pending();
    let _stays = join(&gate);
    observer.released().unwrap();
}

#[test]
fn a_vacant_seat_counts_and_replacing_it_adds_none() {
    let (gate, [a]) = group();
    let observer = Task::parked(gate.wait_for_participants(2));
    vacate(a);
    now(gate.wait_for_participants(1)).unwrap();
    gate.replace(&seat(&gate, "#0")).unwrap().leave();
    assert_eq!(observer.wakes(), 0);
}

#[test]
fn it_sees_a_join_during_an_unfinished_phase() {
    let (gate, _a, end) = unfinished();
    let observer = Task::parked(gate.wait_for_participants(3));
    let _newcomer = join(&gate);
    observer.released().unwrap();
    end().leave();
}

#[test]
fn closed_goes_first() {
    let (gate, []) = group();
    let [reached, never] =
        [1, usize::MAX].map(|count| Task::parked(gate.wait_for_participants(count)));
    let _a = join(&gate);
    gate.close();
    for result in [reached.released(), never.released(), now(gate.wait_for_participants(0))] {
        assert_eq!(result.unwrap_err().kind(), CloseKind::Requested);
    }
}
