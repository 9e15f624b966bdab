//! A subscriber is the user's code: it may call back into the barrier, and it may panic.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::panic::catch_unwind;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use phase_barrier::{Barrier, CloseKind, DropPolicy, Phaser, WaitError};

use crate::log::{Callback, Log, with_hook};
use crate::support::{Task, now};
use crate::{Adder, HOUR, members, participants, seat, sum};

#[derive(Clone)]
struct Barriers {
    barrier: Arc<Barrier>,
    phaser: Phaser,
    collective: Adder,
}

impl Barriers {
    /// One set without actions, and one with.
    fn both() -> [Self; 2] {
        [
            (Barrier::new(0), Phaser::new()),
            (Barrier::with_action(0, |_| Ok(())), Phaser::with_action(|_| Ok(()))),
        ]
        .map(|(barrier, phaser)| Self {
            barrier: barrier.into(),
            phaser,
            collective: Adder::new(),
        })
    }

    /// Causes every kind of record, and checks what each call returns.
    fn exercise(&self) {
        exercise_barrier(&self.barrier);
        exercise_phaser(&self.phaser);
        exercise_collective(&self.collective);
    }

    /// Takes each of their locks, and leaves them as they were. Two guests join, so that the one
    /// who waits cannot end a phase.
    fn visit(&self) {
        let Self { barrier, phaser, collective } = self;
        let _ = Task::new(barrier.closed()).poll();
        if barrier.add_participants(2).is_ok() {
            drop(Task::parked(barrier.wait_timeout(HOUR)));
            barrier.remove_participants(2).unwrap();
        }

        let _ = (phaser.roll_call(), Task::new(phaser.wait_for_vacancy()).poll());
        if let Ok(mut guests) = phaser.join_many(2) {
            drop(Task::parked(guests[0].wait_timeout(HOUR)));
            guests.into_iter().for_each(|guest| guest.leave());
        }

        let _ = (collective.roll_call(), Task::new(collective.wait_for_round(9)).poll());
        if let Ok(mut guests) = collective.join_many(2) {
            drop(Task::parked(guests[0].reduce(100, sum)));
            guests.into_iter().for_each(|guest| guest.leave());
        }
    }
}

fn exercise_barrier(barrier: &Barrier) {
    barrier.add_participants(2).unwrap();
    assert!(matches!(now(barrier.wait_timeout(Duration::ZERO)), Err(WaitError::TimedOut(_))));
    let waiting = Task::parked(barrier.wait());
    assert!(now(barrier.wait()).unwrap().is_leader());
    assert_eq!(waiting.released().unwrap().phase(), 0);

    let waiting = Task::parked(barrier.wait());
    barrier.remove_participants(1).unwrap();
    assert_eq!(waiting.released().unwrap().phase(), 1);

    barrier.add_participants(1).unwrap();
    let waiting = Task::parked(barrier.wait());
    barrier.close();
    assert_eq!(waiting.released().unwrap_err().kind(), CloseKind::Requested);
}

fn exercise_phaser(phaser: &Phaser) {
    let [mut a, b, c, _d] = participants(phaser, ["a", "b", "c", "d"]);
    assert!(matches!(a.wait_blocking_timeout(Duration::ZERO), Err(WaitError::TimedOut(_))));
    let waiting = Task::parked(a.wait());
    let supervisor = Task::parked(phaser.wait_for_vacancy());
    drop(b.with_drop_policy(DropPolicy::Vacate));
    let mut b = phaser.replace(&supervisor.released().unwrap().unwrap()).unwrap();
    b.arrive().unwrap();
    c.leave();
    assert_eq!(phaser.evict_missing(0, 2).unwrap().len(), 1);
    assert_eq!(waiting.released().unwrap().phase(), 0);

    let waiting = Task::parked(a.wait());
    drop(b.with_drop_policy(DropPolicy::Close));
    assert_eq!(waiting.released().unwrap_err().kind(), CloseKind::Abandoned);
}

fn exercise_collective(collective: &Adder) {
    let [mut a, mut b, _c] = members(collective, ["a", "b", "c"]);
    let waiting = [Task::parked(a.reduce(1, sum)), Task::parked(b.reduce(2, sum))];
    collective.evict(&seat(collective.roll_call(), "c")).unwrap();
    assert_eq!(waiting.map(|task| task.released().unwrap()), [3, 3]);

    // A round that a departure seals.
    let observer = Task::parked(collective.wait_for_round(1));
    let waiting = Task::parked(a.reduce(1, sum));
    b.leave();
    assert_eq!(waiting.released().unwrap(), 1);
    observer.released().unwrap();

    let [mut b] = members(collective, ["b"]);
    let waiting = Task::parked(a.reduce(1, sum));
    now(b.reduce(2, async |_| Err("disk full".into()))).unwrap_err();
    assert_eq!(waiting.released().unwrap_err().kind(), CloseKind::Failed);
}

#[test]
fn it_may_call_back_from_every_callback() {
    Log::start("");
    for barriers in Barriers::both() {
        // A panic in the hook is contained, so it shows only as a call that never returned.
        let calls = Rc::new(RefCell::new((Vec::new(), Vec::new())));
        let (seen, visited) = (calls.clone(), barriers.clone());
        let hook = move |callback| {
            seen.borrow_mut().0.push(callback);
            visited.visit();
            seen.borrow_mut().1.push(callback);
        };
        with_hook(hook, || barriers.exercise());

        let (started, returned) = calls.take();
        assert_eq!(started, returned);
        assert_eq!(BTreeSet::from_iter(returned), Callback::ALL.into());
    }
}

#[test]
fn it_may_evict_the_missing_on_a_timeout() {
    let (_, phaser) = logged!(Phaser::new());
    let [mut a, mut b, c] = participants(&phaser, ["a", "b", "c"]);
    let waiting = Task::parked(b.wait());
    let supervised = phaser.clone();
    let hook = move |callback| {
        if callback == Callback::Event {
            supervised.evict_missing(0, 2).unwrap();
        }
    };
    with_hook(hook, || drop(a.wait_blocking_timeout(Duration::ZERO).unwrap_err()));
    assert!(c.is_fenced());
    assert_eq!(now(a.wait()).unwrap().phase(), 0);
    assert_eq!(waiting.released().unwrap().phase(), 0);
}

#[test]
fn its_panic_in_any_callback_changes_no_outcome() {
    Log::start("");
    for faulty in Callback::ALL {
        for barriers in Barriers::both() {
            let panics = Rc::new(RefCell::new(0));
            let count = panics.clone();
            let hook = move |callback| {
                if callback == faulty {
                    *count.borrow_mut() += 1;
                    panic!("a bug in the subscriber");
                }
            };
            with_hook(hook, || barriers.exercise());
            assert_ne!(panics.take(), 0, "{faulty:?} was never called");
        }
    }
}

#[test]
fn its_panic_during_another_does_not_abort() {
    let (_, phaser) = logged!(Phaser::new());
    let [mut a, b, _c] = participants(&phaser, ["a", "b", "c"]);
    let waiting = Task::parked(a.wait());
    let fail = move || {
        let mut b = b;
        let _waiting = Task::parked(b.wait());
        panic!("a bug in the task");
    };
    with_hook(
        |callback| assert!(!matches!(callback, Callback::Event | Callback::Close)),
        || assert!(catch_unwind(fail).is_err()),
    );
    assert_eq!(waiting.released().unwrap_err().kind(), CloseKind::Panicked);
}
