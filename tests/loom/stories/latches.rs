//! `count_down`, where no sequential order shows the ending.

use std::sync::Arc;

use loom::thread::spawn;
use phase_barrier::{Barrier, CountError};

use super::Data;
use crate::explore;
use crate::task::block_on;

#[test]
fn a_latchs_watcher_sees_the_work_of_all_who_counted_down() {
    explore(3, || {
        let latch = Arc::new(Barrier::new(2));
        let data = [Data::default(), Data::default()];
        let workers = data.clone().map(|written| {
            let latch = latch.clone();
            spawn(move || {
                written.set(1);
                latch.count_down().unwrap()
            })
        });
        block_on(latch.wait_for_phase(0)).unwrap();
        assert_eq!(data.map(|data| data.get()), [1, 1]);
        assert_eq!(workers.map(|worker| worker.join().unwrap()), [0, 0]);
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
