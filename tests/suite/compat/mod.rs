//! The drop-in barrier.

#[cfg(feature = "timer")]
mod panic_after;
mod shapes;

use std::task::Poll;

use phase_barrier::compat::Barrier;

use crate::support::{Task, now};

#[test]
fn it_parks_at_once_in_every_phase_and_the_last_to_arrive_leads() {
    let barrier = Barrier::new(3);
    // Far more prompt phases than it takes for `Adaptive` to begin yielding.
    for _ in 0..1000 {
        let mut early = [(); 2].map(|()| Task::new(barrier.wait()));
        for wait in &mut early {
            assert_eq!((wait.poll_once().is_pending(), wait.wakes()), (true, 0));
        }
        let last = Task::new(barrier.wait()).poll_once();
        assert_eq!(last.map(|result| result.is_leader()), Poll::Ready(true));
        assert_eq!(early.map(|wait| wait.released().is_leader()), [false, false]);
    }
}

#[test]
fn with_none_or_one_every_wait_leads() {
    for barrier in [Barrier::new(0), Barrier::new(1)] {
        assert_eq!([(); 3].map(|()| now(barrier.wait()).is_leader()), [true; 3]);
    }
}

#[test]
fn a_wait_that_is_dropped_or_never_polled_is_not_counted() {
    let barrier = Barrier::new(2);
    let _never_polled = barrier.wait();
    drop(Task::parked(barrier.wait()));

    let first = Task::parked(barrier.wait());
    assert!(now(barrier.wait()).is_leader());
    assert!(!first.released().is_leader());
}

#[test]
#[cfg(feature = "std")]
fn a_thread_and_a_task_can_share_it() {
    let barrier = Barrier::new(2);
    let task = Task::parked(barrier.wait());
    assert!(barrier.wait_blocking().is_leader());
    assert!(!task.released().is_leader());

    let leaders = std::thread::scope(|scope| {
        let thread = scope.spawn(|| barrier.wait_blocking());
        let task = futures::executor::block_on(barrier.wait());
        [thread.join().unwrap().is_leader(), task.is_leader()]
    });
    assert_ne!(leaders[0], leaders[1]);
}

#[test]
fn debug_shows_the_counts() {
    let (barrier, plain) = (Barrier::new(2), phase_barrier::Barrier::new(2));
    let _waits = (Task::parked(barrier.wait()), Task::parked(plain.wait()));
    assert_eq!(format!("{barrier:?}"), format!("{plain:?}"));
    assert_eq!(format!("{:?}", now(barrier.wait())), "BarrierWaitResult { is_leader: true }");
}

#[test]
#[should_panic = "too many participants: Barrier::MAX_PARTICIPANTS is 16777216"]
fn it_has_the_same_limit() {
    Barrier::new(phase_barrier::Barrier::MAX_PARTICIPANTS + 1);
}
