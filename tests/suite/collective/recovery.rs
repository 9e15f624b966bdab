//! Evicting and replacing, where a `Collective` has more to it than `seats` covers: its values and
//! its step.

use std::future::pending;
use std::panic::{self, AssertUnwindSafe};

use phase_barrier::Attendance::Arrived;
use phase_barrier::{CloseKind, Collective, DropPolicy, Member, Seat, SeatError};

use super::{gather, gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::{Oops, blamed};

fn seat<T, R>(collective: &Collective<T, R>, index: usize) -> Seat {
    collective.roll_call().seats().nth(index).unwrap().clone()
}

#[test]
fn a_replacements_value_takes_the_seats_place_and_the_old_holders_counts_in_no_round() {
    let (collective, [mut a, mut old, mut c]) = group();
    drop(Task::parked(old.reduce("withdrawn", never)));
    let mut new = collective.replace(&seat(&collective, 1)).unwrap();
    for _ in 0..3 {
        let others = [Task::parked(c.reduce("c", never)), Task::parked(a.reduce("a", never))];
        assert_eq!(now(old.reduce("late", never)).unwrap_err().kind(), CloseKind::Replaced);
        assert_eq!(now(new.reduce("new", gather)).unwrap(), ["a", "new", "c"]);
        assert_eq!(others.map(|call| call.released().unwrap()), [["a", "new", "c"]; 2]);
    }
}

#[test]
fn an_evicted_stragglers_value_counts_in_no_round_until_it_joins_again_at_the_end() {
    let (collective, [mut straggler, mut b]) = group();
    let call = Task::parked(b.reduce('b', gather));
    collective.evict_missing(0, 1).unwrap();
    assert_eq!(now(straggler.reduce('x', never)).unwrap_err().kind(), CloseKind::Evicted);
    assert_eq!(call.released().unwrap(), ['b']);

    straggler = straggler.collective().join().unwrap();
    let call = Task::parked(straggler.reduce('s', never));
    assert_eq!(now(b.reduce('b', gather)).unwrap(), ['b', 's']);
    call.released().unwrap();
}

#[test]
fn a_seat_vacated_before_the_seal_gives_no_value_and_one_vacated_after_does() {
    let (collective, [a, mut b, c]) = group();
    let mut a = a.with_drop_policy(DropPolicy::Vacate);
    std::mem::forget(Task::parked(a.reduce("first", never)));
    drop(a);
    let mut a = collective.replace(&seat(&collective, 0)).unwrap();
    std::mem::forget(Task::parked(a.reduce("second", never)));
    let call = Task::parked(b.reduce("b", gather));
    c.leave();
    drop(a);
    assert_eq!(call.released().unwrap(), ["second", "b"]);
}

#[test]
fn members_are_present_from_the_seal_even_before_the_step_has_started() {
    let (collective, [mut a, b]) = group();
    let call = Task::parked(a.reduce(1, gather));
    b.leave();
    let (sealed, mut newcomer) = (seat(&collective, 0), collective.join().unwrap());
    let _ahead = Task::parked(newcomer.reduce(2, never));

    assert_eq!((collective.roll_call().is_sealed(), sealed.attendance()), (true, Arrived));
    assert!(matches!(collective.evict(&sealed), Err(SeatError::Present(_))));
    assert!(collective.evict_missing(1, 1).unwrap().is_empty());
    assert_eq!(call.released().unwrap(), [1]);
}

#[test]
fn a_member_that_slept_through_the_step_is_told_that_it_was_evicted() {
    let (collective, [mut a, mut b]) = group();
    let go = Signal::default();
    let mut asleep = Task::parked(a.reduce(1, never));
    let runner = Task::parked(b.reduce(2, |values| gather_after(&go, values)));
    asleep.assert_pending();
    go.fire();
    runner.released().unwrap();

    collective.evict(&seat(&collective, 0)).unwrap();
    assert_eq!(asleep.released().unwrap_err().kind(), CloseKind::Evicted);
    assert_eq!((a.round(), now(b.reduce(2, gather)).unwrap()), (1, vec![2]));
}

#[test]
fn a_step_that_goes_wrong_closes_even_under_vacate_and_blames_its_runner() {
    type Call = fn(&mut Member<(), ()>);
    let ways: [(Call, _); 3] = [
        (|me| drop(now(me.reduce((), |_| async { Err(Oops(1).into()) }))), CloseKind::Failed),
        (|me| drop(now(me.reduce((), |_| async { panic!("boom") }))), CloseKind::Panicked),
        (|me| drop(Task::parked(me.reduce((), |_| pending()))), CloseKind::Abandoned),
    ];
    for (run, kind) in ways {
        let (collective, [mut a, bob]) = group();
        let mut bob = bob.with_name("bob").with_drop_policy(DropPolicy::Vacate);
        let other = Task::parked(a.reduce((), |_| pending()));
        let unwound = panic::catch_unwind(AssertUnwindSafe(|| run(&mut bob)));
        assert_eq!(unwound.is_err(), kind == CloseKind::Panicked);

        let closed = other.released().unwrap_err();
        assert_eq!((closed.kind(), blamed(&closed)), (kind, Some((bob.id(), "bob"))));
        assert!(collective.is_closed());
    }
}
