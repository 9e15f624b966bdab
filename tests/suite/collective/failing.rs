use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use phase_barrier::{BoxError, CloseKind, Closed, DropPolicy, WaitError};

use super::{gather, gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::wrappers::{WRAPPERS, requested};
use crate::{Oops, oops};

#[track_caller]
fn assert_closed(closed: &Closed, kind: CloseKind, why: &str) {
    assert_eq!(closed.kind(), kind);
    assert_eq!(closed.to_string(), format!("the barrier was closed because {why}"));
}

#[test]
fn a_steps_error_reaches_everyone() {
    let (collective, [mut a, mut b]) = group();
    let other = Task::parked(a.reduce(1, never));
    let observer = Task::parked(collective.closed());
    let own = now(b.reduce(2, |_| async { Err(Oops(4).into()) })).unwrap_err();

    for closed in [own, other.released().unwrap_err(), observer.released()] {
        assert_closed(&closed, CloseKind::Failed, "the step of round 0, run by #1, failed: oops 4");
        assert_eq!(oops(&closed), Some(4));
    }
    now(a.reduce(1, never)).unwrap_err();
    assert!(matches!(now(a.reduce_or_cancel(1, async {}, never)), Err(WaitError::Closed(_))));
}

#[test]
fn a_steps_panic_closes_and_continues_in_its_own_task() {
    for before_the_future in [true, false] {
        let (_collective, [mut a, mut b]) = group();
        let other = Task::parked(a.reduce(1, never));
        let step = |_| {
            assert!(!before_the_future, "boom");
            async { panic!("boom") }
        };
        let payload = panic::catch_unwind(AssertUnwindSafe(|| now(b.reduce(2, step)))).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"boom"));

        let why = "the step of round 0, run by #1, panicked: boom";
        assert_closed(&other.released().unwrap_err(), CloseKind::Panicked, why);
    }
}

#[test]
fn a_dropped_step_is_abandoned_even_when_a_neighbours_panic_drops_it() {
    for panicking in [false, true] {
        let (collective, [mut a, mut b]) = group();
        let go = Signal::default();
        let mut other = Task::parked(a.reduce(1, never));
        let runner = Task::parked(b.reduce(2, |values| gather_after(&go, values)));
        other.assert_pending();
        let unwound = panic::catch_unwind(AssertUnwindSafe(move || {
            let _runner = runner;
            assert!(!panicking, "a neighbour's bug");
        }));
        assert_eq!(unwound.is_err(), panicking);
        b.leave();
        assert_eq!(Vec::from_iter(collective.roll_call().missing()), ["#0"]);

        let why = "the step of round 0, run by #1, was dropped";
        assert_closed(&other.released().unwrap_err(), CloseKind::Abandoned, why);
    }
}

#[test]
fn closing_during_the_step_releases_the_others_and_discards_its_result() {
    let (collective, [mut a, mut b]) = group();
    let (go, value) = (Signal::default(), Arc::new(0));
    let mut other = Task::parked(a.reduce(value.clone(), never));
    let mut runner = Task::parked(b.reduce(value.clone(), |values| gather_after(&go, values)));
    other.assert_pending();

    collective.close_with(Oops(5));
    assert_eq!(oops(&other.released().unwrap_err()), Some(5));
    runner.assert_pending();
    go.fire();
    assert_eq!(oops(&runner.released().unwrap_err()), Some(5));
    assert!(go.was_consumed());
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_step_that_fails_or_is_dropped_after_a_close_becomes_the_cause() {
    let answers = WRAPPERS.map(|wrap| (Some(wrap(requested())), CloseKind::Requested));
    let failures = [(Some(Oops(1).into()), CloseKind::Failed), (None, CloseKind::Abandoned)];
    for (error, kind) in answers.into_iter().chain(failures) {
        let (collective, [mut a, mut b]) = group();
        let other = Task::parked(a.reduce(1, never));
        let step = |_| async {
            collective.close();
            match error {
                Some(error) => Err(error),
                None => std::future::pending().await,
            }
        };
        let _ = Task::new(b.reduce(2, step)).poll();
        assert_eq!(other.released().unwrap_err().kind(), kind);
        drop((a, b));
        assert_eq!(now(collective.closed()).kind(), kind);
    }
}

#[test]
fn closing_between_the_seal_and_the_step_runs_none() {
    let (collective, [mut a, b]) = group();
    let value = Arc::new(0);
    let call = Task::parked(a.reduce(value.clone(), never));
    b.leave();
    collective.close();
    assert_eq!(call.released().unwrap_err().kind(), CloseKind::Requested);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn closing_after_the_result_changes_nothing_for_that_round() {
    let (collective, [mut a, mut b]) = group();
    let late = Task::parked(a.reduce(1, never));
    now(b.reduce(2, gather)).unwrap();
    collective.close();
    assert_eq!(late.released().unwrap(), [1, 2]);
}

#[test]
fn a_member_released_by_a_close_is_not_listed_as_having_given_up() {
    let (collective, [mut a, _b]) = group();
    let call = Task::parked(a.reduce(1, never));
    collective.close();
    call.released().unwrap_err();
    assert_eq!(collective.roll_call().to_string(), "phase 0: 1 missing (#1)");
}

#[test]
fn a_panicking_clone_fails_the_round_only_before_the_result_is_out() {
    /// Panics once it has been cloned this many times, counting all its copies.
    #[derive(Debug)]
    struct Brittle(Arc<AtomicI32>);
    impl Clone for Brittle {
        fn clone(&self) -> Self {
            assert_ne!(self.0.fetch_sub(1, Relaxed), 0, "a bug in clone");
            Self(self.0.clone())
        }
    }
    /// Whether `f` meets that panic. Any other is a failed check, and must not pass for it.
    fn panics<T>(f: impl FnOnce() -> T) -> bool {
        let Err(payload) = panic::catch_unwind(AssertUnwindSafe(f)) else { return false };
        if !payload.downcast_ref::<String>().is_some_and(|text| text.contains("a bug in clone")) {
            panic::resume_unwind(payload);
        }
        true
    }

    // The last member gets the result itself, so two clones serve three.
    for clones in [0, 1, 2] {
        let (_collective, [mut a, mut b, mut c]) = group();
        let left = Arc::new(AtomicI32::new(clones));
        let step = |_| async { Ok(Brittle(left.clone())) };
        let [first, second] = [&mut a, &mut b].map(|me| Task::parked(me.reduce((), step)));
        assert_eq!(panics(|| now(c.reduce((), step))), clones == 0);
        assert_eq!(panics(|| first.released()), clones == 1);
        let failure = second.released().err().map(|closed| closed.kind());
        assert_eq!(failure, (clones == 0).then_some(CloseKind::Panicked));
        assert_eq!(Arc::strong_count(&left), 1);
    }
}

#[test]
fn the_default_policy_can_be_changed() -> Result<(), BoxError> {
    let (_collective, [mut a, b]) = group();
    drop(b.with_drop_policy(DropPolicy::Leave));
    assert_eq!(now(a.reduce(1, gather))?, [1]);
    Ok(())
}
