//! A cause is the user's value, and its destructor can panic. That must not cut a close short.

use std::panic;

use phase_barrier::{ActionContext, BoxError, CloseKind};

use super::kind::{group, group_with};
use crate::support::faulty::{Bomb, without_panic};
use crate::support::{Task, now};

#[test]
fn a_cause_that_comes_second_is_dropped_quietly() {
    let (gate, [mut a, _b]) = group();
    let waiter = Task::parked(a.wait());
    gate.close();
    without_panic(|| gate.close_with(Bomb));
    assert_eq!(waiter.released().unwrap_err().kind(), CloseKind::Requested);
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
    type Action = fn(&ActionContext<'_>) -> Result<(), BoxError>;
    let comes_second: Action = |context| {
        context.close();
        Err(Bomb.into())
    };
    let panics: Action = |_| panic::resume_unwind(Box::new(Bomb));
    for (action, kind) in [(comes_second, CloseKind::Requested), (panics, CloseKind::Panicked)] {
        let (gate, [mut a, mut b]) = group_with(action);
        let (waiter, observer) = (Task::parked(a.wait()), Task::parked(gate.wait_for_phase(0)));
        assert_eq!(without_panic(|| now(b.wait())).unwrap_err().kind(), kind);
        assert_eq!(waiter.released().unwrap_err().kind(), kind);
        assert_eq!(observer.released().unwrap_err().kind(), kind);
    }
}
