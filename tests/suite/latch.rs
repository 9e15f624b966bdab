//! `Latch`: it opens once, when its count reaches 0.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use phase_barrier::Latch;

use crate::support::{Runtime, Task, now};

on_every_runtime!(a_waiter_sees_the_work_of_every_item_even_of_an_empty_list);

#[test]
fn only_the_last_count_wakes_its_waiters_and_it_stays_open() {
    static LATCH: Latch = Latch::new(3);
    let waiters = [(); 3].map(|()| Task::parked(LATCH.wait()));
    for left in [2, 1, 0, 0, 0] {
        LATCH.count_down();
        assert_eq!(LATCH.count(), left);
        assert_eq!(waiters.each_ref().map(Task::wakes), [usize::from(left == 0); 3]);
    }
    waiters.into_iter().for_each(Task::released);
    // More often than any loop of waits on a barrier goes without a yield.
    (0..300).for_each(|_| now(LATCH.wait()));
}

#[test]
fn a_count_of_zero_is_open_from_the_start() {
    let latch = Latch::new(0);
    now(latch.wait());
    latch.count_down();
    assert_eq!(latch.count(), 0);
    now(latch.wait());
}

#[test]
fn any_count_will_do() {
    let latch = Latch::new(usize::MAX);
    latch.count_down();
    Task::parked(latch.wait());
    assert_eq!(format!("{latch:?}"), format!("Latch {{ count: {} }}", usize::MAX - 1));
}

#[test]
fn dropping_a_wait_changes_nothing_even_once_it_is_woken() {
    let latch = Latch::new(1);
    drop(Task::parked(latch.wait()));
    let [dropped, mut moved] = [(); 2].map(|()| Task::parked(latch.wait()));
    moved.change_waker();
    moved.assert_pending();
    assert_eq!(latch.count(), 1);
    latch.count_down();
    drop(dropped);
    moved.released();
}

#[cfg(feature = "std")]
#[test]
fn threads_and_tasks_can_wait_together() {
    let (latch, done) = (Latch::new(4), AtomicUsize::new(0));
    let task = Task::parked(latch.wait());
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                done.fetch_add(1, Relaxed);
                latch.count_down();
                latch.wait_blocking();
                assert_eq!(done.load(Relaxed), 4);
            });
        }
    });
    task.released();
    Latch::new(0).wait_blocking();
}

async fn a_waiter_sees_the_work_of_every_item_even_of_an_empty_list(runtime: Runtime) {
    for items in [0, 1, 50] {
        let shared = Arc::new((Latch::new(items), AtomicUsize::new(0)));
        let watched = shared.clone();
        let waiter = runtime.spawn(async move {
            watched.0.wait().await;
            watched.1.load(Relaxed)
        });
        let workers = vec![shared; items].into_iter().map(|shared| async move {
            shared.1.fetch_add(1, Relaxed);
            shared.0.count_down();
        });
        runtime.run_all(workers).await;
        assert_eq!(waiter.join().await, items);
    }
}
