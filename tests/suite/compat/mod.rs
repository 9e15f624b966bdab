//! The drop-in barrier.

#[cfg(feature = "timer")]
mod panic_after;
#[cfg(feature = "timer")]
mod reports;
mod shapes;

use phase_barrier::compat::Barrier;

use crate::support::{Task, now};

/// A test of a race: each task reads a counter, and writes it back once the other has read it too.
/// Under a barrier that parks, tokio keeps the woken task behind the leader, and no update is lost.
#[cfg(feature = "std")]
#[test]
fn under_spin_two_tasks_that_meet_really_race() {
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
    use std::sync::{Arc, mpsc};
    use std::time::Duration;

    use crate::support::{Runtime, watchdog};

    watchdog::arm();
    let runtime = Runtime::TokioMultiThread;
    let loses_an_update = || {
        let spin = phase_barrier::WaitPolicy::Spin(Duration::from_millis(1));
        let shared = Arc::new((Barrier::new(2).with_wait_policy(spin), AtomicU32::new(0)));
        let (first, second) = (mpsc::channel(), mpsc::channel());
        let tasks = [(first.0, second.1), (second.0, first.1)].map(|(has_read, other_has_read)| {
            let shared = shared.clone();
            async move {
                shared.0.wait().await;
                let count = shared.1.load(SeqCst);
                // Either fails if the tasks did not overlap, which the counter then shows.
                let _ = (has_read.send(()), other_has_read.recv_timeout(Duration::from_secs(2)));
                shared.1.store(count + 1, SeqCst);
            }
        });
        runtime.block_on(runtime.run_all(tasks));
        shared.1.load(SeqCst) == 1
    };
    let lost = (0..20).filter(|_| loses_an_update()).count();
    assert!(lost >= 18, "an update was lost in only {lost} of 20 runs");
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
