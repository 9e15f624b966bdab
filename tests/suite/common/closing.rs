use std::error::Error;

use phase_barrier::{CloseKind, CountError};

use super::kind::{group, try_join};
use crate::support::{Task, now};

#[test]
fn closing_fails_the_open_phase_and_everything_later() {
    // Both parities, since a `Barrier` parks them apart.
    for phase in 0..2 {
        let (gate, [mut a, mut b]) = group();
        if phase == 1 {
            let first = Task::parked(a.wait());
            now(b.wait()).unwrap();
            first.released().unwrap();
        }
        let wait = Task::parked(a.wait());
        assert!(!gate.status().is_closed());
        gate.close();

        let closed = wait.released().unwrap_err();
        assert_eq!(closed.kind(), CloseKind::Requested);
        assert_eq!(closed.to_string(), "the barrier was closed on request");
        assert!(closed.source().is_none());
        now(a.wait()).unwrap_err();
        now(b.wait()).unwrap_err();
        assert!(matches!(try_join(&gate), Err(CountError::Closed(_))));
        assert_eq!((gate.phase(), gate.status().is_closed()), (phase, true));
    }
}

#[test]
fn a_sealed_phase_keeps_its_outcome() {
    let (gate, [mut a, mut b]) = group();
    let late = Task::parked(a.wait());
    now(b.wait()).unwrap();
    gate.close();
    assert_eq!(late.released().unwrap().phase(), 0);
}

#[test]
fn closing_again_wakes_nobody() {
    let (gate, [mut a, _b]) = group();
    let wait = Task::parked(a.wait());
    gate.close();
    gate.close();
    assert_eq!(wait.wakes(), 1);
}

#[test]
fn a_wait_dropped_after_the_close_still_withdraws() {
    let (gate, [mut a, _b]) = group();
    let wait = Task::parked(a.wait());
    gate.close();
    drop(wait);
    assert_eq!(gate.status().arrived(), 0);
}

#[cfg(feature = "std")]
#[test]
fn the_first_failure_wins_and_stays_in_every_chain() {
    use crate::{Oops, oops};

    let (gate, [mut a, _b]) = group();
    gate.close();
    gate.close_with(Oops(1));
    gate.close_with(Oops(2));
    gate.close();

    let closed = now(a.wait()).unwrap_err();
    assert_eq!(closed.kind(), CloseKind::Failed);
    assert!(format!("{closed:?}").contains("oops 1"));

    let wait_error = now(a.wait_or_cancel(async {})).unwrap_err();
    let count_error = try_join(&gate).unwrap_err();
    for error in [&closed as &dyn Error, &wait_error, &count_error] {
        assert_eq!(error.to_string(), "the barrier was closed because of an error: oops 1");
        assert_eq!(oops(error), Some(1));
    }
}

#[cfg(feature = "std")]
#[test]
fn closing_with_a_close_on_request_is_a_failure_only_while_open() {
    use crate::wrappers::{WRAPPERS, requested};

    for wrap in WRAPPERS {
        let ((open, []), (closed, [])) = (group(), group());
        closed.close();
        for (gate, kind) in [(open, CloseKind::Failed), (closed, CloseKind::Requested)] {
            gate.close_with(wrap(requested()));
            assert_eq!(now(gate.closed()).kind(), kind);
        }
    }
}

#[test]
fn is_closed_tells_a_close_from_being_empty() {
    let (gate, []) = group();
    assert!(!gate.is_closed());
    gate.close();
    assert!(gate.is_closed());
}
