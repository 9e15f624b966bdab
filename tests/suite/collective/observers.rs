//! When a round is over, as `status` and `wait_for_round` tell it.

use std::future::pending;

use phase_barrier::{CloseKind, Collective};

use super::{gather, gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::{Oops, counts, oops};

/// The open round, and how many are over.
fn progress<T, R>(collective: &Collective<T, R>) -> (u64, u64) {
    let status = collective.status();
    (status.phase(), status.completed())
}

#[test]
fn a_round_is_over_once_its_result_is_published() {
    let (collective, [mut a, mut b]) = group();
    for round in 0..3 {
        let (go, mut observer) =
            (Signal::default(), Task::parked(collective.wait_for_round(round)));
        let other = Task::parked(a.reduce(1, never));
        assert_eq!(counts(collective.status()), (round, 1, 2));
        let runner = Task::parked(b.reduce(2, |values| gather_after(&go, values)));
        assert_eq!((progress(&collective), observer.wakes()), ((round + 1, round), 0));
        let text = format!("Collective(Status {{ phase: {}, completed: {round},", round + 1);
        assert!(format!("{collective:?}").starts_with(&text), "{collective:?}");
        observer.assert_pending();

        go.fire();
        runner.released().unwrap();
        assert_eq!(progress(&collective), (round + 1, round + 1));
        observer.released().unwrap();
        now(collective.wait_for_round(0)).unwrap();
        other.released().unwrap();
    }
}

#[test]
fn a_sealed_round_that_everyone_lets_go_of_is_abandoned_and_never_over() {
    let (collective, [mut a, mut b, c]) = group();
    let [first, second] = [&mut a, &mut b].map(|me| Task::parked(me.reduce(1, never)));
    let observer = Task::parked(collective.wait_for_round(0));
    c.leave();
    drop(first);
    assert_eq!((collective.is_closed(), observer.wakes()), (false, 0));
    drop(second);
    let closed = observer.released().unwrap_err();
    assert_eq!((closed.kind(), closed.participant()), (CloseKind::Abandoned, None));
    assert!(closed.to_string().contains("round 0"), "{closed}");
    assert_eq!(progress(&collective), (1, 0));
}

#[test]
fn a_round_that_everyone_withdrew_from_is_not_over() {
    let (collective, [mut a, b]) = group();
    let observer = Task::parked(collective.wait_for_round(0));
    drop(Task::parked(a.reduce(1, never)));
    a.leave();
    b.leave();
    assert_eq!((progress(&collective), observer.wakes()), ((0, 0), 0));
}

#[test]
fn a_round_sealed_by_an_eviction_is_over_only_after_its_step() {
    let (collective, [mut a, _b]) = group();
    let (call, observer) =
        (Task::parked(a.reduce(1, gather)), Task::parked(collective.wait_for_round(0)));
    collective.evict_missing(0, 1).unwrap();
    assert_eq!((progress(&collective), observer.wakes()), ((1, 0), 0));
    assert_eq!(call.released().unwrap(), [1]);
    observer.released().unwrap();
}

#[test]
fn closing_fails_only_the_rounds_that_are_not_over() {
    let (collective, [mut a, mut b]) = group();
    let (late, over) =
        (Task::parked(a.reduce(1, never)), Task::parked(collective.wait_for_round(0)));
    now(b.reduce(2, gather)).unwrap();
    let never_over = [1, u64::MAX].map(|round| Task::parked(collective.wait_for_round(round)));
    assert!(!collective.status().is_closed());
    collective.close_with(Oops(1));

    over.released().unwrap();
    for observer in never_over {
        assert_eq!(oops(&observer.released().unwrap_err()), Some(1));
    }
    drop(late);
    assert_eq!((progress(&collective), collective.status().is_closed()), ((1, 1), true));
}

#[test]
fn a_round_that_a_close_failed_during_its_step_is_never_over() {
    let (collective, [mut a]) = group();
    let (go, observer) = (Signal::default(), Task::parked(collective.wait_for_round(0)));
    let runner = Task::parked(a.reduce(1, |values| gather_after(&go, values)));
    collective.close();
    assert_eq!(observer.released().unwrap_err().kind(), CloseKind::Requested);

    go.fire();
    runner.released().unwrap_err();
    assert_eq!(progress(&collective), (1, 0));
    now(collective.wait_for_round(0)).unwrap_err();
}

#[test]
fn a_round_that_a_close_failed_before_its_step_is_never_over() {
    let (collective, [mut a, b]) = group();
    let call = Task::parked(a.reduce(1, never));
    b.leave();
    collective.close();
    drop(call);
    assert_eq!(progress(&collective), (1, 0));
    // Letting go of the round and dropping the handle only answer the close.
    drop(a);
    now(collective.drained()).unwrap();
}

#[test]
fn a_round_whose_step_fails_or_is_dropped_is_never_over() {
    for kind in [CloseKind::Failed, CloseKind::Abandoned] {
        let (collective, [mut a]) = group::<(), (), 1>();
        let observer = Task::parked(collective.wait_for_round(0));
        match kind {
            CloseKind::Failed => drop(now(a.reduce((), |_| async { Err(Oops(1).into()) }))),
            _ => drop(Task::parked(a.reduce((), |_| pending()))),
        }
        assert_eq!(observer.released().unwrap_err().kind(), kind);
        assert_eq!(progress(&collective), (1, 0));
    }
}

#[test]
fn wait_until_empty_resolves_when_the_last_has_left() {
    let (collective, [a, b]) = group::<(), (), 2>();
    let mut observer = Task::parked(collective.wait_until_empty());
    a.leave();
    assert_eq!(observer.wakes(), 0);
    observer.assert_pending();
    b.leave();
    observer.released().unwrap();
    now(collective.wait_until_empty()).unwrap();
}

#[test]
fn wait_until_empty_puts_closed_first() {
    let (collective, [a]) = group::<(), (), 1>();
    let observer = Task::parked(collective.wait_until_empty());
    drop(a);
    assert_eq!(observer.released().unwrap_err().kind(), CloseKind::Abandoned);
    assert_eq!(collective.status().participants(), 0);
}
