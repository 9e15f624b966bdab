//! Joining, and every way of going away.

use std::sync::{Arc, Mutex, mpsc};

use futures::StreamExt;
use phase_barrier::{Barrier, CloseKind, CountError, DropPolicy, Participant, Phaser};

use super::common::action::Paused;
use super::kind::{group, group_with};
use crate::support::{Task, now};
use crate::{DROPPED, counts, while_panicking};

#[test]
fn joining_too_many_or_none_changes_nothing() {
    let (phaser, [mut a]) = group();
    now(a.wait()).unwrap();
    for count in [Barrier::MAX_PARTICIPANTS, usize::MAX] {
        assert!(matches!(phaser.join_many(count), Err(CountError::TooMany { .. })));
    }
    assert!(phaser.clone().join_many(0).unwrap().is_empty());
    assert_eq!(counts(phaser.status()), (1, 0, 1));

    let b = a.phaser().join().unwrap();
    assert_eq!(b.phase(), 1);
    assert_eq!(Vec::from_iter(phaser.roll_call().missing()), ["#0", "#1"]);
}

#[test]
fn a_drop_follows_the_policy() {
    let dropped = format!("participant bob {DROPPED}");
    let abandoned = Some((CloseKind::Abandoned, &*dropped));
    let panicked = Some((CloseKind::Panicked, "participant bob panicked"));
    for (policy, calm, panicking) in [
        (Some(DropPolicy::Leave), None, None),
        (None, abandoned, panicked),
        (Some(DropPolicy::Close), abandoned, panicked),
    ] {
        let ways: [(fn(Participant), _); 4] = [
            (drop, calm),
            (|bob| while_panicking(|| drop(bob)), panicking),
            (Participant::leave, None),
            (|bob| while_panicking(|| bob.leave()), None),
        ];
        for (go, expected) in ways {
            let (phaser, [mut a, bob]) = group();
            let wait = Task::parked(a.wait());
            go(policy.into_iter().fold(bob.with_name("bob"), Participant::with_drop_policy));

            let got = wait.released().err().map(|closed| (closed.kind(), closed.to_string()));
            let because = |(kind, why)| (kind, format!("the barrier was closed because {why}"));
            assert_eq!(got, expected.map(because), "{policy:?}");
            assert_eq!(phaser.participants(), 1);
        }
    }
}

#[test]
fn leaving_takes_along_an_arrival_only_if_its_phase_is_open() {
    let (phaser, [mut a, mut b, mut c, mut d]) = group();
    a.arrive().unwrap();
    a.leave();
    assert_eq!(counts(phaser.status()), (0, 0, 3));

    b.arrive().unwrap();
    c.arrive().unwrap();
    now(d.wait()).unwrap();
    d.arrive().unwrap();
    b.leave();
    assert_eq!(counts(phaser.status()), (1, 1, 2));
}

#[test]
fn many_closing_departures_wake_a_waiter_once() {
    let (phaser, [mut a]) = group();
    let quitters = phaser.join_many(100).unwrap();
    let wait = Task::parked(a.wait());
    quitters.into_iter().for_each(|me| drop(me.with_drop_policy(DropPolicy::Close)));
    assert_eq!(wait.wakes(), 1);
    assert!(wait.released().unwrap_err().to_string().contains("participant #1 "));
}

#[test]
fn an_action_may_panic_inside_a_panicking_drop() {
    let (_phaser, [mut a, b]) = group_with(|_| panic!("second"));
    let wait = Task::parked(a.wait());
    while_panicking(|| b.leave());
    assert!(wait.released().unwrap_err().to_string().ends_with("panicked: second"));
}

#[test]
fn an_arrival_during_the_action_counts_for_the_next_phase() {
    let (paused, phaser, [mut a, b]) = Paused::group();
    a.arrive().unwrap();
    let end_action = paused.seal_without(b);
    let mut c = phaser.join().unwrap();
    let mut wait = Task::parked(c.wait());
    assert_eq!(counts(phaser.status()), (1, 1, 2));
    assert_eq!(phaser.roll_call().to_string(), "phase 0: nobody missing");
    end_action(Ok(()));
    wait.assert_pending();
}

#[test]
fn the_departure_that_ends_an_action_also_runs_that_of_a_phase_filled_meanwhile() {
    type Script = Box<dyn FnOnce() + Send>;
    let script: Arc<Mutex<Option<Script>>> = Arc::default();
    let (to_run, (log, logged)) = (script.clone(), mpsc::channel());
    let (phaser, [mut a, b]) = group_with(move |context| {
        to_run.lock().unwrap().take().into_iter().for_each(|script| script());
        Ok(log.send(context.phase())?)
    });
    a.arrive().unwrap();
    let (hand_over, handed_over) = mpsc::channel();
    *script.lock().unwrap() = Some(Box::new(move || {
        let mut c = a.phaser().join().unwrap();
        a.leave();
        let wait = Task::parked(async move { c.wait().await });
        hand_over.send(wait).unwrap();
    }));
    let observer = Task::parked(phaser.wait_for_phase(1));
    b.leave();

    assert_eq!(Vec::from_iter(logged.try_iter()), [0, 1]);
    let result = handed_over.recv().unwrap().released().unwrap();
    assert_eq!((result.phase(), result.is_leader()), (1, true));
    observer.released().unwrap();
}

#[test]
fn wait_until_empty_resolves_when_the_last_has_left() {
    let (phaser, [a, b]) = group();
    let mut observer = Task::parked(phaser.wait_until_empty());
    a.leave();
    assert_eq!(observer.wakes(), 0);
    observer.assert_pending();
    b.leave();
    observer.released().unwrap();
    now(phaser.wait_until_empty()).unwrap();
}

#[test]
fn wait_until_empty_puts_closed_first() {
    let (phaser, [a]) = group();
    let observer = Task::parked(phaser.wait_until_empty());
    drop(a.with_drop_policy(DropPolicy::Close));
    assert_eq!(observer.released().unwrap_err().kind(), CloseKind::Abandoned);
}

#[test]
fn the_stream_outlives_the_phaser_and_ends_when_nobody_can_join() {
    let phaser = Phaser::new();
    let mut a = phaser.join().unwrap();
    let mut phases = Task::parked(phaser.phases().collect::<Vec<_>>());
    drop(phaser);
    now(a.wait()).unwrap();
    phases.assert_pending();
    a.leave();
    assert_eq!(phases.released(), [0]);
}
