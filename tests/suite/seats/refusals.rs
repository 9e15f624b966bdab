//! An old snapshot never hits a worker that is present, or has passed the phase since.

use std::error::Error;

use phase_barrier::{Seat, SeatError};

use super::adapter::{Gate, pass, unfinished};
use super::{group, pass_together, seat, vacate, withdraw};
use crate::support::{Task, now};
use crate::{Oops, oops};

/// Tries to evict and to replace, and checks that neither changes anything.
#[track_caller]
fn refusals(gate: &Gate, seat: &Seat) -> [SeatError; 2] {
    let everything = || (gate.status(), format!("{:?}", gate.roll_call()));
    let before = everything();
    let errors = [gate.evict(seat).unwrap_err(), gate.replace(seat).unwrap_err()];
    assert_eq!(everything(), before);
    errors
}

#[track_caller]
fn assert_stale(gate: &Gate, seat: &Seat) {
    for error in refusals(gate, seat) {
        assert!(matches!(error, SeatError::Stale(id) if id == seat.id()), "{error:?}");
    }
}

#[track_caller]
fn assert_present(gate: &Gate, seat: &Seat) {
    for error in refusals(gate, seat) {
        assert!(matches!(error, SeatError::Present(id) if id == seat.id()), "{error:?}");
    }
}

#[test]
fn a_twin_seat_of_another_barrier_is_stale() {
    let ((gate, [a]), (other, [twin])) = (group(), group());
    assert_stale(&gate, &seat(&other, "#0"));
    assert!(!a.is_fenced() && !twin.is_fenced());
}

#[test]
fn a_seat_that_was_replaced_evicted_or_left_is_stale() {
    let (gate, [_a, _b, c, d]) = group();
    vacate(d);
    let before = gate.roll_call();
    let new = ["#0", "#3"].map(|name| gate.replace(&seat(&gate, name)).unwrap());
    gate.evict(&seat(&gate, "#1")).unwrap();
    c.leave();

    before.seats().for_each(|seat| assert_stale(&gate, seat));
    assert!(new.iter().all(|me| !me.is_fenced()));
}

#[test]
fn a_vacancy_that_was_filled_is_stale_even_if_the_seat_is_vacant_again() {
    let (gate, [a]) = group();
    vacate(a);
    let vacancy = seat(&gate, "#0");
    drop(gate.replace(&vacancy).unwrap());
    assert_stale(&gate, &vacancy);
}

#[test]
fn a_snapshot_is_stale_once_its_phase_is_sealed() {
    let (gate, [mut a, mut b]) = group();
    let slow = seat(&gate, "#1");
    for phase in 0..3 {
        pass_together(phase, [&mut a, &mut b]);
        assert_stale(&gate, &slow);
    }
}

#[test]
fn a_holder_that_has_arrived_since_is_present_until_it_withdraws() {
    let (gate, [_a, mut b]) = group();
    let slow = seat(&gate, "#1");
    let wait = Task::parked(pass(&mut b));
    assert_present(&gate, &slow);
    assert_eq!(wait.wakes(), 0);

    drop(wait);
    assert!(!b.is_fenced());
    gate.evict(&slow).unwrap();
    assert!(b.is_fenced());
}

#[test]
fn a_holder_that_withdrew_and_came_back_is_present() {
    let (gate, [_a, mut b]) = group();
    withdraw(&mut b);
    let withdrawn = seat(&gate, "#1");
    let _wait = Task::parked(pass(&mut b));
    assert_present(&gate, &withdrawn);
}

#[test]
fn a_snapshot_that_says_arrived_is_refused_whatever_has_happened_since() {
    let (gate, [_a, mut b]) = group();
    let wait = Task::parked(pass(&mut b));
    let arrived = seat(&gate, "#1");
    assert_present(&gate, &arrived);
    drop(wait);
    assert_present(&gate, &arrived);
    vacate(b);
    assert_present(&gate, &arrived);
}

#[test]
fn snapshots_of_a_sealed_phase_are_refused_then_and_later() {
    let (gate, mut a, end) = unfinished();
    let sealed = gate.roll_call();
    assert_eq!(sealed.seats().len(), 2);
    sealed.seats().for_each(|seat| assert_present(&gate, seat));
    let mut b = end();
    sealed.seats().for_each(|seat| assert_present(&gate, seat));

    a = gate.replace(&seat(&gate, &a.name())).unwrap();
    pass_together(1, [&mut a, &mut b]);
    sealed.seats().for_each(|seat| assert_stale(&gate, seat));
}

#[test]
fn becoming_vacant_or_being_renamed_makes_no_snapshot_stale() {
    let (gate, [a, b, c]) = group();
    let [seat_a, seat_b, seat_c] = ["#0", "#1", "#2"].map(|name| seat(&gate, name));
    [a, b].into_iter().for_each(vacate);
    let _c = c.with_name("carol");

    gate.evict(&seat_a).unwrap();
    let new = [seat_b, seat_c].map(|seat| gate.replace(&seat).unwrap());
    assert_eq!(new.each_ref().map(|me| me.name()), ["#1", "carol"]);
    Task::parked(gate.wait_for_vacancy());
}

#[test]
fn stale_goes_before_present() {
    let (gate, [mut a, mut b]) = group();
    let wait = Task::parked(pass(&mut a));
    let arrived = seat(&gate, "#0");
    now(pass(&mut b)).unwrap();
    wait.released().unwrap();
    let _again = Task::parked(pass(&mut a));
    assert_stale(&gate, &arrived);
}

#[test]
fn closed_goes_first_and_keeps_its_cause_in_the_chain() {
    let (gate, [mut present, missing, vacant, stale]) = group();
    let _wait = Task::parked(pass(&mut present));
    vacate(vacant);
    let call = gate.roll_call();
    stale.leave();
    gate.close_with(Oops(1));

    for error in call.seats().flat_map(|seat| refusals(&gate, seat)) {
        assert!(matches!(error, SeatError::Closed(_)), "{error:?}");
        assert_eq!(error.to_string(), "the barrier was closed because of an error: oops 1");
        assert_eq!(oops(&error), Some(1));
    }
    assert!(!missing.is_fenced());
}

#[test]
fn a_refusal_says_which_seat_and_why() {
    let (gate, [mut a, b, _c]) = group();
    let _wait = Task::parked(pass(&mut a));
    let seats = ["#0", "#1"].map(|name| seat(&gate, name));
    b.leave();

    let errors = seats.map(|seat| gate.evict(&seat).unwrap_err());
    let texts = [
        "the holder of seat #0 is present: it has arrived",
        "the snapshot of seat #1 is out of date, or from another barrier",
    ];
    assert_eq!(errors.each_ref().map(SeatError::to_string), texts);
    assert!(errors.iter().all(|error| error.source().is_none()));
}
