//! When `panic_after` turns a hang into a panic.

use std::any::Any;
use std::pin::pin;
use std::sync::Arc;
use std::task::Context;
use std::time::{Duration, Instant};
use std::{panic, thread};

use futures::FutureExt;
use futures::executor::block_on;
use phase_barrier::WaitPolicy;
use phase_barrier::compat::Barrier;

use crate::support::{Task, now, on_wake, watchdog};

const MOMENT: Duration = Duration::from_millis(10);
const HOUR: Duration = Duration::from_secs(3600);

/// The first line of the message, for a barrier that was created on `line` of this file.
fn headline(line: u32, what: &str) -> String {
    format!("the barrier created at {}:{line} is stuck: a wait timed out after {what}", file!())
}

/// The first line of a panic's message. `reports` checks the rest.
fn text(payload: Box<dyn Any + Send>) -> String {
    payload.downcast::<String>().unwrap().lines().next().unwrap().to_owned()
}

async fn panic_of_wait(barrier: &Barrier) -> String {
    text(barrier.wait().catch_unwind().await.unwrap_err())
}

fn panic_of_blocking_wait(barrier: &Barrier) -> String {
    watchdog::arm();
    text(panic::catch_unwind(|| barrier.wait_blocking()).unwrap_err())
}

/// Two tasks wait on a barrier for three. Both are polled before either's time can run out, since
/// they share a thread.
async fn two_of_three_panic() {
    watchdog::arm();
    let (barrier, line) = (Arc::new(Barrier::new(3).panic_after(MOMENT)), line!());
    let start = Instant::now();
    let tasks = [barrier.clone(), barrier].map(|barrier| {
        tokio::spawn(async move {
            barrier.wait().await;
        })
    });
    for task in tasks {
        let panic = text(task.await.unwrap_err().into_panic());
        assert_eq!(panic, headline(line, "10ms in phase 0: 2 of 3 participants had arrived"));
    }
    assert!(start.elapsed() >= MOMENT);
}

#[tokio::test]
async fn every_task_of_a_deadlocked_test_panics() {
    two_of_three_panic().await;
}

#[tokio::test(start_paused = true)]
async fn it_fires_under_a_paused_clock() {
    let paused_at = tokio::time::Instant::now();
    two_of_three_panic().await;
    assert_eq!(tokio::time::Instant::now(), paused_at);
}

#[tokio::test(start_paused = true)]
async fn it_fires_for_a_thread_under_a_paused_clock() {
    watchdog::arm();
    let (barrier, line) = (Barrier::new(2).panic_after(MOMENT), line!());
    let start = Instant::now();
    let panic = tokio::task::spawn_blocking(move || barrier.wait_blocking()).await.unwrap_err();
    let expected = headline(line, "10ms in phase 0: 1 of 2 participants had arrived");
    assert_eq!(text(panic.into_panic()), expected);
    assert!(start.elapsed() >= MOMENT);
}

#[tokio::test(start_paused = true)]
async fn simulated_time_does_not_count() {
    watchdog::arm();
    let barrier = Barrier::new(2).panic_after(HOUR);
    let late = async {
        tokio::time::sleep(2 * HOUR).await;
        barrier.wait().await
    };
    let (early, late) = tokio::join!(barrier.wait(), late);
    assert_eq!((early.is_leader(), late.is_leader()), (false, true));
}

#[test]
fn a_blocking_wait_that_runs_out_fails_the_task_beside_it() {
    let (barrier, line) = (Barrier::new(3).panic_after(MOMENT), line!());
    let task = Task::started(panic_of_wait(&barrier));
    let expected = headline(line, "10ms in phase 0: 2 of 3 participants had arrived");
    assert_eq!(panic_of_blocking_wait(&barrier), expected);
    assert_eq!(task.released(), expected);
}

#[test]
fn latecomers_get_the_same_message_at_once_and_are_not_paired() {
    let (barrier, line) = (Barrier::new(2).panic_after(MOMENT), line!());
    for _ in 0..3 {
        let early = Task::started(barrier.wait());
        assert!(now(barrier.wait()).is_leader());
        assert!(!early.released().is_leader());
    }
    let expected = headline(line, "10ms in phase 3: 1 of 2 participants had arrived");
    assert_eq!(block_on(panic_of_wait(&barrier)), expected);
    assert_eq!(now(panic_of_wait(&barrier)), expected);
    assert_eq!(panic_of_blocking_wait(&barrier), expected);
}

#[test]
fn a_static_names_its_declaration() {
    static DECLARED: (Barrier, u32) = (Barrier::new(2).panic_after(Duration::ZERO), line!());
    let expected = headline(DECLARED.1, "0ns in phase 0: 1 of 2 participants had arrived");
    assert_eq!(now(panic_of_wait(&DECLARED.0)), expected);
}

#[test]
fn a_wait_whose_group_has_passed_does_not_panic_however_late_it_is_polled() {
    let barrier = Barrier::new(2).panic_after(MOMENT);
    let asleep = Task::started(barrier.wait());
    assert!(barrier.wait_blocking().is_leader());
    // This outlasts the first wait's time too.
    panic_of_blocking_wait(&barrier);
    assert!(!asleep.released().is_leader());
}

#[test]
fn a_phase_that_is_sealed_just_as_its_time_runs_out_passes() {
    let spin = WaitPolicy::Spin(Duration::from_secs(3600));
    let barrier = Arc::new(Barrier::new(2).with_wait_policy(spin).panic_after(Duration::ZERO));
    // The first wait's yield calls this, after its last look at the phase and before the timeout.
    let theirs = barrier.clone();
    let last_arrives = on_wake(move || assert!(theirs.wait_blocking().is_leader()));
    let first = pin!(barrier.wait()).poll(&mut Context::from_waker(&last_arrives));
    assert!(first.is_ready());
    let next = panic_of_blocking_wait(&barrier);
    assert!(next.contains("in phase 1: 1 of 2 participants had arrived"), "{next}");
}

#[test]
fn a_wait_that_is_dropped_withdraws_and_fails_nobody() {
    let barrier = Barrier::new(2).panic_after(HOUR);
    drop(Task::started(barrier.wait()));
    let first = Task::started(barrier.wait());
    assert!(now(barrier.wait()).is_leader());
    assert!(!first.released().is_leader());
}

/// Starts a wait. On a stalled machine that may be its end too.
fn start(barrier: &Barrier) -> Task<'_, String> {
    let mut wait = Task::new(panic_of_wait(barrier));
    let _ = wait.poll_once();
    wait
}

#[test]
fn a_wait_gets_only_the_time_that_earlier_ones_have_left_to_its_phase() {
    for is_dropped in [false, true] {
        let barrier = Barrier::new(3).panic_after(MOMENT);
        let earlier = start(&barrier);
        thread::sleep(MOMENT);
        let _kept = (!is_dropped).then_some(earlier);
        assert!(now(panic_of_wait(&barrier)).contains("10ms in phase 0"));
    }
}

#[test]
fn waits_side_by_side_do_not_add_up_and_the_time_stands_still_while_none_is_pending() {
    let (barrier, first) = (Barrier::new(9).panic_after(10 * MOMENT), Instant::now());
    let waits = [(); 8].map(|()| start(&barrier));
    thread::sleep(2 * MOMENT);
    drop(waits);
    let used = first.elapsed();
    thread::sleep(10 * MOMENT);
    let last = Instant::now();
    panic_of_blocking_wait(&barrier);
    assert!(used + last.elapsed() >= 10 * MOMENT);
}

#[test]
fn each_phase_has_the_whole_time() {
    let barrier = Barrier::new(2).panic_after(5 * MOMENT);
    let slow = Task::started(barrier.wait());
    thread::sleep(5 * MOMENT);
    assert!(now(barrier.wait()).is_leader() && !slow.released().is_leader());
    let start = Instant::now();
    assert!(panic_of_blocking_wait(&barrier).contains("in phase 1"));
    assert!(start.elapsed() >= 5 * MOMENT);
}
