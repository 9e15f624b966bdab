//! `finish`, and whom a cause names.

use phase_barrier::DropPolicy::{Close, Leave, Vacate};
use phase_barrier::{CloseKind, Closed};

use super::adapter::{Party, pass};
use super::{group, pass_together};
use crate::support::{Task, now};
use crate::{Oops, blamed, counts, oops, while_panicking};

fn fail(me: Party, number: u32) -> Closed {
    me.finish(Err::<(), _>(Oops(number))).unwrap_err()
}

#[test]
fn success_leaves_under_every_policy_and_returns_the_value() {
    for policy in [Leave, Close, Vacate] {
        let (gate, [mut a, b, c]) = group();
        let wait = Task::parked(pass(&mut a));
        for (me, value) in [(b, 7), (c, 8)] {
            assert_eq!(me.with_drop_policy(policy).finish(Ok::<_, Oops>(value)).unwrap(), value);
        }
        assert_eq!(wait.released().unwrap(), 0);
        assert_eq!((counts(gate.status()), gate.is_closed()), ((1, 0, 1), false));
    }
}

#[test]
fn success_is_returned_even_if_closed() {
    let (gate, [a]) = group();
    gate.close();
    assert_eq!(a.finish(Ok::<_, Oops>("done")).unwrap(), "done");
    assert_eq!(gate.status().participants(), 0);
}

#[test]
fn an_error_closes_and_reaches_everyone_under_every_policy_but_vacate() {
    for policy in [Leave, Close] {
        let (gate, [mut a, bob]) = group();
        let (id, wait, observer) =
            (bob.id(), Task::parked(pass(&mut a)), Task::parked(gate.closed()));
        let own = fail(bob.with_name("bob").with_drop_policy(policy), 3);

        for closed in [own, wait.released().unwrap_err(), observer.released()] {
            let text = "the barrier was closed because participant bob failed: oops 3";
            assert_eq!((closed.kind(), &*closed.to_string()), (CloseKind::Failed, text));
            assert_eq!((oops(&closed), blamed(&closed)), (Some(3), Some((id, "bob"))));
        }
        assert_eq!((gate.status().phase(), gate.status().participants()), (0, 1));
    }
}

#[test]
fn a_second_error_gets_the_first_cause() {
    let (_gate, [a, b]) = group();
    let first = a.id();
    fail(a, 1);
    let closed = fail(b, 2);
    assert_eq!((oops(&closed), blamed(&closed)), (Some(1), Some((first, "#0"))));
}

#[test]
fn under_vacate_an_error_is_the_vacancys_cause_and_closes_nothing() {
    let (gate, [mut a, bob]) = group();
    let (id, supervisor) = (bob.id(), Task::parked(gate.wait_for_vacancy()));
    let own = fail(bob.with_name("bob").with_drop_policy(Vacate), 3);
    let vacancy = supervisor.released().unwrap().unwrap();

    for cause in [&own, vacancy.cause().unwrap()] {
        let text = "participant bob failed: oops 3";
        assert_eq!((cause.kind(), &*cause.to_string()), (CloseKind::Failed, text));
        assert_eq!((oops(cause), blamed(cause)), (Some(3), Some((id, "bob"))));
    }
    pass_together(0, [&mut a, &mut gate.replace(&vacancy).unwrap()]);
}

#[test]
fn under_vacate_an_error_is_returned_even_if_closed() {
    let (gate, [a]) = group();
    gate.close_with(Oops(1));
    assert_eq!(oops(&fail(a.with_drop_policy(Vacate), 2)), Some(2));
    assert_eq!(oops(&now(gate.closed())), Some(1));
}

#[test]
fn finishing_takes_along_an_arrival_in_the_open_phase() {
    let ways: [(fn(Party), usize); 2] = [
        (|me| me.finish(Ok::<_, Oops>(())).unwrap(), 1),
        (|me| drop(fail(me.with_drop_policy(Vacate), 1)), 2),
    ];
    for (finish, seats) in ways {
        let (gate, [_a, mut b]) = group();
        std::mem::forget(Task::parked(pass(&mut b)));
        finish(b);
        assert_eq!(counts(gate.status()), (0, 0, seats));
    }
}

#[test]
fn a_drop_that_closes_is_blamed_and_a_plain_close_blames_nobody() {
    let ways: [fn(Party); 2] = [drop, |bob| while_panicking(|| drop(bob))];
    for go in ways {
        let (gate, [_a, bob]) = group();
        let id = bob.id();
        assert!(!gate.is_closed());
        go(bob.with_name("bob").with_drop_policy(Close));
        assert_eq!((gate.is_closed(), blamed(&now(gate.closed()))), (true, Some((id, "bob"))));
    }

    let ((requested, [_a]), (failed, [_b])) = (group(), group());
    requested.close();
    failed.close_with(Oops(1));
    for gate in [requested, failed] {
        assert_eq!((gate.is_closed(), blamed(&now(gate.closed()))), (true, None));
    }
}
