use futures::StreamExt;
use futures::stream::FusedStream;
use phase_barrier::CloseKind;

use super::kind::{group, join, leave};
use crate::counts;
use crate::support::{Task, now};

#[test]
fn wait_for_phase_resolves_once_that_phase_is_complete() {
    let (gate, [mut a]) = group();
    let mut observer = Task::parked(gate.wait_for_phase(2));
    assert_eq!(counts(gate.status()), (0, 0, 1));
    for _ in 0..2 {
        now(a.wait()).unwrap();
        observer.assert_pending();
    }
    now(a.wait()).unwrap();
    observer.released().unwrap();
    now(gate.wait_for_phase(0)).unwrap();
}

#[test]
fn an_observer_that_finishes_wakes_no_other() {
    let (gate, [mut a]) = group();
    let first = Task::parked(gate.wait_for_phase(0));
    now(a.wait()).unwrap();
    let second = Task::parked(gate.wait_for_phase(1));
    first.released().unwrap();
    assert_eq!(second.wakes(), 0);
}

#[test]
fn wait_for_phase_fails_only_for_phases_that_will_never_complete() {
    let (gate, [mut a]) = group();
    now(a.wait()).unwrap();
    let observers = [1, u64::MAX].map(|phase| Task::parked(gate.wait_for_phase(phase)));
    gate.close();
    for observer in observers {
        observer.released().unwrap_err();
    }
    now(gate.wait_for_phase(0)).unwrap();
}

#[test]
fn phases_yields_each_later_phase_in_order_and_ends_on_closing() {
    let (gate, [mut a]) = group();
    now(a.wait()).unwrap();
    let mut phases = gate.phases();
    for phase in 1..3 {
        let next = Task::parked(phases.next());
        now(a.wait()).unwrap();
        assert_eq!(next.released(), Some(phase));
    }

    for _ in 3..100 {
        now(a.wait()).unwrap();
    }
    gate.close();
    assert!(!phases.is_terminated());
    assert_eq!(now(phases.by_ref().collect::<Vec<_>>()), Vec::from_iter(3..100));
    assert!(phases.is_terminated());
    assert_eq!(now(phases.next()), None);
}

#[test]
fn emptying_does_not_end_the_stream_but_closing_does() {
    let (gate, [a]) = group();
    let mut phases = gate.phases();
    let mut next = Task::parked(phases.next());
    leave(a);
    next.assert_pending();
    let mut b = join(&gate);
    now(b.wait()).unwrap();
    assert_eq!(next.released(), Some(0));

    let end = Task::parked(phases.next());
    gate.close();
    assert_eq!(end.released(), None);
}

#[test]
fn closed_sleeps_through_phases_and_resolves_with_the_cause() {
    let (gate, [mut a]) = group();
    let observer = Task::parked(gate.closed());
    now(a.wait()).unwrap();
    assert_eq!(observer.wakes(), 0);
    gate.close();
    assert_eq!(observer.released().kind(), CloseKind::Requested);
    assert_eq!(now(gate.closed()).kind(), CloseKind::Requested);
}
