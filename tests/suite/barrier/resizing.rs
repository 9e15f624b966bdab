use std::error::Error;

use phase_barrier::{Barrier, CountError};

use crate::support::{Task, now};

const MAX: usize = Barrier::MAX_PARTICIPANTS;

#[test]
fn adding_returns_the_phase_joined_and_zero_changes_nothing() {
    let barrier = Barrier::new(0);
    assert_eq!(barrier.add_participants(3).unwrap(), 0);
    assert_eq!(barrier.status(), Barrier::new(3).status());

    let _wait = Task::parked(barrier.wait());
    let before = barrier.status();
    barrier.add_participants(0).unwrap();
    barrier.remove_participants(0).unwrap();
    assert_eq!(barrier.status(), before);

    barrier.remove_participants(2).unwrap();
    assert_eq!(barrier.add_participants(1).unwrap(), 1);
}

#[test]
fn a_refused_change_says_why_and_alters_nothing() {
    let barrier = Barrier::new(3);
    let waits = [(); 2].map(|()| Task::parked(barrier.wait()));
    let before = barrier.status();

    for count in [MAX - 2, usize::MAX] {
        let error = barrier.add_participants(count).unwrap_err();
        let text = format!("cannot add {count} to 3 participants: the limit is 16777216");
        assert_eq!(error.to_string(), text);
        assert!(matches!(error,
            CountError::TooMany { requested, participants: 3, .. } if requested == count));
    }
    for count in [4, usize::MAX] {
        let error = barrier.remove_participants(count).unwrap_err();
        assert_eq!(error.to_string(), format!("cannot remove {count} of 3 participants"));
        assert!(matches!(error,
            CountError::TooFew { requested, participants: 3, .. } if requested == count));
    }
    for count in [2, 3] {
        let error = barrier.remove_participants(count).unwrap_err();
        let text =
            format!("cannot remove {count} of the participants: all but 1 have already arrived");
        assert_eq!(error.to_string(), text);
        assert!(error.source().is_none());
        assert!(matches!(error,
            CountError::AlreadyArrived { requested, remaining: 1, .. } if requested == count));
    }
    assert_eq!(barrier.status(), before);
    assert!(waits.iter().all(|wait| wait.wakes() == 0));
}

#[test]
fn a_closed_barrier_refuses_every_change() {
    let barrier = Barrier::new(3);
    barrier.close();
    for count in [0, 1, usize::MAX] {
        assert!(matches!(barrier.add_participants(count), Err(CountError::Closed(_))));
        assert!(matches!(barrier.remove_participants(count), Err(CountError::Closed(_))));
    }
    assert_eq!(barrier.participants(), 3);
}

#[test]
fn the_limit_itself_works() {
    let barrier = Barrier::new(1);
    barrier.add_participants(MAX - 1).unwrap();
    assert_eq!(barrier.status(), Barrier::new(MAX).status());
    let wait = Task::parked(barrier.wait());
    assert_eq!(barrier.remaining(), MAX - 1);
    barrier.remove_participants(MAX - 2).unwrap();
    now(barrier.wait()).unwrap();
    wait.released().unwrap();
}

#[test]
fn constructors_panic_above_the_limit_and_name_it() {
    let constructors: &[fn() -> Barrier] = &[
        || Barrier::new(MAX + 1),
        #[cfg(feature = "std")]
        || Barrier::with_action(MAX + 1, |_| Ok(())),
    ];
    for constructor in constructors {
        let payload = std::panic::catch_unwind(constructor).unwrap_err();
        assert!(payload.downcast_ref::<&str>().unwrap().ends_with(&MAX.to_string()));
    }
}
