//! `count_down`: an arrival that does not wait, and that nothing takes back.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use phase_barrier::{CloseKind, CountError};

use super::common::kind::group;
use crate::counts;
use crate::support::{Runtime, Task, now};

#[test]
fn a_latch_releases_every_watcher_and_a_surplus_count_does_no_harm() {
    let (latch, [_, _, _]) = group();
    let watchers = [(); 2].map(|()| Task::parked(latch.wait_for_phase(0)));
    for counted in 1..3 {
        assert_eq!(latch.count_down().unwrap(), 0);
        assert_eq!(counts(latch.status()), (0, counted, 3));
    }
    assert_eq!(watchers.each_ref().map(Task::wakes), [0, 0]);

    assert_eq!(latch.count_down().unwrap(), 0);
    assert_eq!(latch.count_down().unwrap(), 1);
    for watcher in watchers {
        watcher.released().unwrap();
    }
    now(latch.wait_for_phase(0)).unwrap();
    assert_eq!(counts(latch.status()), (1, 1, 3));
}

#[test]
fn a_latch_of_zero_stays_shut_until_one_count() {
    let (latch, []) = group();
    let watcher = Task::parked(latch.wait_for_phase(0));
    assert_eq!([(); 3].map(|()| latch.count_down().unwrap()), [0, 1, 2]);
    watcher.released().unwrap();
    assert_eq!(counts(latch.status()), (3, 0, 0));
}

#[test]
fn a_later_wait_is_another_arrival_and_leads_if_it_seals() {
    let (barrier, [a, b, c]) = group();
    a.count_down().unwrap();
    let early = Task::parked(b.wait());
    assert_eq!(counts(barrier.status()), (0, 2, 3));
    assert!(now(c.wait()).unwrap().is_leader());
    assert!(!early.released().unwrap().is_leader());
}

#[test]
fn if_it_seals_the_first_waiter_to_collect_leads() {
    let (barrier, [a, b, _]) = group();
    let [first, second] = [Task::parked(a.wait()), Task::parked(b.wait())];
    assert_eq!(barrier.count_down().unwrap(), 0);
    let results = [second, first].map(|wait| wait.released().unwrap());
    assert_eq!(results.map(|it| (it.phase(), it.is_leader())), [(0, true), (0, false)]);
}

#[cfg(feature = "std")]
#[test]
fn an_observer_of_arrivals_sees_it() {
    let (barrier, [_, _]) = group();
    let observer = Task::parked(barrier.wait_for_arrivals(0, 1));
    barrier.count_down().unwrap();
    observer.released().unwrap();
}

#[test]
fn a_wait_that_withdraws_leaves_it_counted() {
    let (barrier, [a, _, _]) = group();
    let wait = Task::parked(a.wait());
    barrier.count_down().unwrap();
    drop(wait);
    assert_eq!(counts(barrier.status()), (0, 1, 3));
}

#[test]
fn a_removal_cannot_take_it_back_but_can_seal_its_phase() {
    let (latch, [_, _, _]) = group();
    let watcher = Task::parked(latch.wait_for_phase(0));
    latch.count_down().unwrap();
    let refused = latch.remove_participants(3);
    assert!(matches!(refused, Err(CountError::AlreadyArrived { requested: 3, remaining: 2, .. })));

    latch.remove_participants(2).unwrap();
    watcher.released().unwrap();
    assert_eq!(counts(latch.status()), (1, 0, 1));
}

#[test]
fn an_addition_needs_another_count() {
    let (latch, [_, _]) = group();
    latch.count_down().unwrap();
    latch.add_participants(1).unwrap();
    assert_eq!([(); 3].map(|()| latch.count_down().unwrap()), [0, 0, 1]);
}

#[test]
fn a_close_refuses_it_and_fails_only_the_latch_that_was_still_shut() {
    let (latch, [_, _]) = group();
    let [opened, shut] = [0, 1].map(|phase| Task::parked(latch.wait_for_phase(phase)));
    assert_eq!([(); 3].map(|()| latch.count_down().unwrap()), [0, 0, 1]);
    latch.close();

    let Err(CountError::Closed(closed)) = latch.count_down() else { panic!("expected Closed") };
    assert_eq!((closed.kind(), counts(latch.status())), (CloseKind::Requested, (1, 1, 2)));
    opened.released().unwrap();
    assert_eq!(shut.released().unwrap_err().kind(), CloseKind::Requested);
}

async fn a_watcher_sees_the_work_of_all_who_counted(runtime: Runtime) {
    let (latch, workers) = group::<50>();
    let done = Arc::new(AtomicUsize::new(0));
    let tasks = Vec::from_iter(workers.into_iter().map(|latch| {
        let done = done.clone();
        runtime.spawn(async move {
            done.fetch_add(1, Relaxed);
            latch.count_down().unwrap()
        })
    }));
    latch.wait_for_phase(0).await.unwrap();
    assert_eq!(done.load(Relaxed), 50);
    for task in tasks {
        assert_eq!(task.join().await, 0);
    }
}

on_every_runtime!(a_watcher_sees_the_work_of_all_who_counted);

#[cfg(feature = "std")]
mod with_an_action {
    use std::error::Error;
    use std::sync::mpsc;
    use std::thread;

    use super::super::common::action::Paused;
    use super::super::common::kind::group_with;
    use super::*;
    use crate::{Oops, oops};

    #[test]
    fn the_count_that_seals_runs_it() {
        let (log, logged) = mpsc::channel();
        let (latch, [_, _]) = group_with(move |context| {
            Ok(log.send((context.phase(), context.participants(), thread::current().id()))?)
        });
        latch.count_down().unwrap();
        assert_eq!(logged.try_iter().count(), 0);
        latch.count_down().unwrap();
        assert_eq!(Vec::from_iter(logged.try_iter()), [(0, 2, thread::current().id())]);
        assert_eq!(latch.status().completed(), 1);
    }

    #[test]
    fn its_failure_goes_to_the_others_and_to_the_next_count() {
        for kind in [CloseKind::Failed, CloseKind::Panicked] {
            let (latch, [a, _]) = group_with(move |_| match kind {
                CloseKind::Failed => Err(Oops(1).into()),
                _ => panic!("boom"),
            });
            let (wait, watcher) = (Task::parked(a.wait()), Task::parked(latch.wait_for_phase(0)));
            assert_eq!(latch.count_down().unwrap(), 0);
            assert_eq!(wait.released().unwrap_err().kind(), kind);
            assert_eq!(watcher.released().unwrap_err().kind(), kind);
            assert!(matches!(latch.count_down(), Err(CountError::Closed(it)) if it.kind() == kind));
        }
    }

    #[test]
    fn a_count_is_refused_until_it_ends() {
        let (paused, latch, [_, _, c]) = Paused::group();
        assert_eq!([(); 2].map(|()| latch.count_down().unwrap()), [0, 0]);
        let end_action = paused.seal_without(c);

        let error = latch.count_down().unwrap_err();
        assert!(matches!(error, CountError::ActionRunning) && error.source().is_none());
        assert_eq!(
            error.to_string(),
            "cannot count down while the action of the last phase is running"
        );
        assert_eq!(counts(latch.status()), (1, 0, 2));

        end_action(Ok(()));
        assert_eq!(latch.count_down().unwrap(), 1);
        assert_eq!(counts(latch.status()), (1, 1, 2));
    }

    #[test]
    fn closed_goes_before_that_refusal() {
        let (paused, latch, [_, b]) = Paused::group();
        latch.count_down().unwrap();
        let end_action = paused.seal_without(b);
        latch.close_with(Oops(1));
        assert_eq!(oops(&latch.count_down().unwrap_err()), Some(1));
        end_action(Ok(()));
        now(latch.wait_for_phase(0)).unwrap();
    }
}
