//! A cause is the user's value, and its destructor can panic. That must not cut a close short.

use std::panic;
use std::sync::mpsc;

use phase_barrier::CloseKind;

use super::kind::{Gate, group, group_with};
use crate::support::faulty::{Bomb, without_panic};
use crate::support::{Task, now};
use crate::{Oops, oops};

#[test]
fn a_cause_that_comes_second_is_dropped_quietly() {
    let (gate, [mut a, _b]) = group();
    let waiter = Task::parked(a.wait());
    gate.close_with(Oops(1));
    without_panic(|| gate.close_with(Bomb));
    assert_eq!(oops(&waiter.released().unwrap_err()), Some(1));
}

#[test]
fn a_cause_that_comes_first_reaches_everyone_and_is_not_dropped() {
    let (gate, [mut a, _b]) = group();
    let (waiter, observer) = (Task::parked(a.wait()), Task::parked(gate.closed()));
    without_panic(|| gate.close_with(Bomb));
    for closed in [waiter.released().unwrap_err(), observer.released()] {
        assert!(std::error::Error::source(&closed).unwrap().is::<Bomb>());
        // Whoever drops the cause last gets its panic, as with any value.
        std::mem::forget(closed);
    }
}

#[test]
fn an_actions_unused_error_or_payload_costs_nobody_the_outcome() {
    for kind in [CloseKind::Failed, CloseKind::Panicked] {
        let (hand_over, own) = mpsc::channel::<Gate>();
        let (gate, [mut a, mut b]) = group_with(move |_| {
            if kind == CloseKind::Panicked {
                panic::resume_unwind(Box::new(Bomb));
            }
            own.recv()?.close_with(Oops(1));
            Err(Bomb.into())
        });
        hand_over.send(gate.clone()).unwrap();
        let (waiter, observer) = (Task::parked(a.wait()), Task::parked(gate.wait_for_phase(0)));
        assert_eq!(without_panic(|| now(b.wait())).unwrap_err().kind(), kind);
        assert_eq!(waiter.released().unwrap_err().kind(), kind);
        assert_eq!(observer.released().unwrap_err().kind(), kind);
    }
}
