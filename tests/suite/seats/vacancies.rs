//! Seats whose holder is gone, and waiting for one.

use std::error::Error;

use phase_barrier::Attendance::{Arrived, Missing, Vacant};
use phase_barrier::{CloseKind, DropPolicy};

use super::adapter::{Party, end_of, pass, unfinished};
use super::{attendance, group, join, pass_together, seat, vacate};
use crate::support::{Task, now};
use crate::{DROPPED, blamed, counts, while_panicking};

#[test]
fn a_vacant_seat_stays_counted_and_holds_the_phase_up() {
    let (gate, [mut a, b]) = group();
    let mut wait = Task::parked(pass(&mut a));
    let observers = [Task::parked(end_of(&gate, 0)), Task::parked(gate.wait_until_empty())];
    vacate(b);

    assert_eq!((wait.wakes(), observers.each_ref().map(Task::wakes)), (0, [0, 0]));
    wait.assert_pending();
    assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 1, 2), false));
    assert_eq!(attendance(&gate), [Arrived, Vacant]);
}

#[test]
fn the_cause_names_the_holder_and_does_not_say_that_the_barrier_closed() {
    let dropped = format!("participant bob {DROPPED}");
    let ways: [(fn(Party), _, _); 2] = [
        (drop, CloseKind::Abandoned, &*dropped),
        (|bob| while_panicking(|| drop(bob)), CloseKind::Panicked, "participant bob panicked"),
    ];
    for (go, kind, text) in ways {
        let (gate, [_a, bob]) = group();
        let id = bob.id();
        go(bob.with_name("bob").with_drop_policy(DropPolicy::Vacate));

        for seat in [seat(&gate, "bob"), now(gate.wait_for_vacancy()).unwrap().unwrap()] {
            assert_eq!((seat.id(), seat.name(), seat.attendance()), (id, "bob", Vacant));
            let cause = seat.cause().unwrap();
            assert_eq!((cause.kind(), &*cause.to_string()), (kind, text));
            assert_eq!(blamed(cause), Some((id, "bob")));
            assert!(cause.source().is_none());
        }
        assert!(seat(&gate, "#0").cause().is_none());
    }
}

#[test]
fn vacating_withdraws_an_arrival_in_the_open_phase() {
    let (gate, [mut a, mut b]) = group();
    // Leaked, so that the wait's own drop does not withdraw first.
    std::mem::forget(Task::parked(pass(&mut b)));
    assert_eq!(counts(gate.status()), (0, 1, 2));
    vacate(b);
    assert_eq!(counts(gate.status()), (0, 0, 2));
    let _held_up = Task::parked(pass(&mut a));
}

#[test]
fn vacating_leaves_an_arrival_in_a_sealed_phase_alone() {
    let (gate, [mut a, mut b, mut c]) = group();
    let (late, other) = (Task::parked(pass(&mut b)), Task::parked(pass(&mut c)));
    now(pass(&mut a)).unwrap();
    let _next = Task::parked(pass(&mut a));
    std::mem::forget(late);
    vacate(b);

    assert_eq!(other.released().unwrap(), 0);
    assert_eq!(counts(gate.status()), (1, 1, 3));
    assert_eq!(attendance(&gate), [Arrived, Vacant, Missing]);
}

#[test]
fn leaving_just_leaves() {
    let (gate, [mut a, b]) = group();
    let vacancy = Task::parked(gate.wait_for_vacancy());
    b.with_drop_policy(DropPolicy::Vacate).leave();
    assert_eq!(vacancy.wakes(), 0);
    pass_together(0, [&mut a]);
}

#[test]
fn every_supervisor_hears_of_a_vacancy_and_none_reserves_it() {
    let (gate, [mut a, mut b]) = group();
    let supervisors = [(); 2].map(|()| Task::parked(gate.wait_for_vacancy()));
    pass_together(0, [&mut a, &mut b]);
    assert_eq!(supervisors.each_ref().map(Task::wakes), [0, 0]);

    vacate(b);
    for found in supervisors.map(Task::released).into_iter().chain([now(gate.wait_for_vacancy())]) {
        assert_eq!(found.unwrap().unwrap().name(), "#1");
    }
}

#[test]
fn vacancies_are_found_in_join_order() {
    let (gate, [a, _b, c, d]) = group();
    [d, a, c].into_iter().for_each(vacate);
    let first = || now(gate.wait_for_vacancy()).unwrap().unwrap();

    assert_eq!(first().name(), "#0");
    let _a = gate.replace(&first()).unwrap();
    assert_eq!(first().name(), "#2");
    gate.evict(&first()).unwrap();
    assert_eq!(first().name(), "#3");
    let _d = gate.replace(&first()).unwrap();
    Task::parked(gate.wait_for_vacancy());
}

#[test]
fn a_supervisor_that_comes_second_waits_for_the_next_vacancy() {
    let (gate, [a, b]) = group();
    let mut slow = Task::parked(gate.wait_for_vacancy());
    vacate(a);
    let _a = gate.replace(&seat(&gate, "#0")).unwrap();
    slow.assert_pending();
    vacate(b);
    assert_eq!(slow.released().unwrap().unwrap().name(), "#1");
}

#[test]
fn waiting_for_a_vacancy_ends_when_no_seats_are_left() {
    let (gate, [a, b]) = group();
    let supervisor = Task::parked(gate.wait_for_vacancy());
    a.leave();
    assert_eq!(supervisor.wakes(), 0);
    b.leave();
    assert!(supervisor.released().unwrap().is_none());
    assert!(now(gate.wait_for_vacancy()).unwrap().is_none());

    let _c = join(&gate);
    let supervisor = Task::parked(gate.wait_for_vacancy());
    gate.evict(&seat(&gate, "#2")).unwrap();
    assert!(supervisor.released().unwrap().is_none());
}

#[test]
fn closed_goes_before_a_vacancy_and_before_no_seats() {
    let ways: [fn(Party); 3] = [vacate, Party::leave, std::mem::forget];
    for go in ways {
        let (gate, [a]) = group();
        let supervisor = Task::parked(gate.wait_for_vacancy());
        go(a);
        gate.close();
        assert_eq!(supervisor.released().unwrap_err().kind(), CloseKind::Requested);
    }
}

#[test]
fn a_seat_vacated_after_the_seal_is_reported_once_that_phase_is_complete() {
    let (gate, a, end) = unfinished();
    let early = Task::parked(gate.wait_for_vacancy());
    vacate(a);
    let late = Task::parked(gate.wait_for_vacancy());
    assert_eq!(early.wakes(), 0);
    let mut b = end();
    let [vacancy, same] = [early, late].map(|it| it.released().unwrap().unwrap());
    assert_eq!(vacancy.id(), same.id());
    pass_together(1, [&mut gate.replace(&vacancy).unwrap(), &mut b]);
}
