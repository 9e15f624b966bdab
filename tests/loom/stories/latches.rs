//! `Latch`, and a `Barrier`'s `count_down` where no sequential order shows the ending.

use std::sync::Arc;

use loom::thread::spawn;
use phase_barrier::{Barrier, CountError, Latch};

use super::observe_two_workers;
use crate::explore;
use crate::task::{Task, block_on};

#[test]
fn a_latchs_waiter_is_woken_and_sees_the_work_of_all_who_counted_down() {
    let ways: [fn(&Latch); 2] = [|latch| block_on(latch.wait()), Latch::wait_blocking];
    for wait in ways {
        explore(2, move || {
            let latch = Arc::new(Latch::new(2));
            observe_two_workers(
                [latch.clone(), latch.clone()],
                |it| it.count_down(),
                || wait(&latch),
            );
        });
    }
}

#[test]
fn a_latch_stays_open_when_two_race_for_its_last_count() {
    explore(4, || {
        let latch = Arc::new(Latch::new(1));
        let (mut waiter, theirs) = (Task::parked(latch.wait()), latch.clone());
        let thread = spawn(move || theirs.count_down());
        latch.count_down();
        assert_eq!(latch.count(), 0);
        thread.join().unwrap();
        assert_eq!((latch.count(), waiter.run()), (0, Some(&())));
    });
}

#[test]
fn a_wait_that_is_dropped_as_a_latch_opens_costs_no_other_its_wake_up() {
    explore(4, || {
        let latch = Arc::new(Latch::new(1));
        let [mut dropped, mut moved] = [(); 2].map(|()| Task::parked(latch.wait()));
        let theirs = latch.clone();
        let thread = spawn(move || theirs.count_down());
        dropped.abort();
        moved.change_waker();
        moved.poll();
        thread.join().unwrap();
        assert!(moved.run().is_some());
    });
}

#[test]
fn an_observer_sees_the_work_of_all_who_counted_a_barrier_down() {
    explore(3, || {
        let latch = Arc::new(Barrier::new(2));
        let observe = || block_on(latch.wait_for_phase(0)).unwrap();
        let workers = [latch.clone(), latch.clone()];
        assert_eq!(observe_two_workers(workers, |it| it.count_down().unwrap(), observe), [0, 0]);
    });
}

#[test]
fn a_count_down_that_meets_a_running_action_is_refused_and_counts_nowhere() {
    let endings = explore(4, || {
        let latch = Arc::new(Barrier::with_action(1, |_| Ok(())));
        let count_down = |latch: &Barrier| match latch.count_down() {
            Err(CountError::ActionRunning) => None,
            counted => Some(counted.unwrap()),
        };
        let theirs = latch.clone();
        let thread = spawn(move || count_down(&theirs));
        let mut phases = [count_down(&latch), thread.join().unwrap()];
        phases.sort();
        assert_eq!(latch.status().arrived(), 0);
        (phases, latch.status().completed())
    });
    assert_eq!(endings, [([None, Some(0)], 1), ([Some(0), Some(1)], 2)]);
}
