//! What the panic of a stuck barrier says about the waits in its phase.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::executor::block_on;
use phase_barrier::compat::Barrier;

use crate::support::{Runtime, Task, watchdog};

on_every_runtime!(
    a_wait_that_tokios_barrier_would_have_counted_is_named,
    a_loop_that_keeps_retrying_a_short_wait_runs_out_too,
);

const WITHDRAWN: &str = "dropped, and so withdrawn from this phase:";

async fn panic_of(wait: impl Future) -> String {
    *AssertUnwindSafe(wait).catch_unwind().await.map(drop).unwrap_err().downcast().unwrap()
}

/// Runs `scene` with ever longer timeouts, until it passes. On a stalled
/// machine a short timeout runs out, with a panic or another message, before the scene is set.
#[track_caller]
fn check_patiently(scene: impl Fn(Duration) + panic::RefUnwindSafe) {
    watchdog::arm();
    let passes = |millis| panic::catch_unwind(|| scene(Duration::from_millis(millis))).is_ok();
    if !passes(20) && !passes(200) {
        scene(Duration::from_secs(5));
    }
}

#[test]
fn the_whole_message() {
    check_patiently(|timeout| {
        let (barrier, created) = (Barrier::new(4).panic_after(timeout), line!());
        let (too_late, counted) = (Task::started(barrier.wait()), line!());
        block_on(futures::future::join_all([(); 3].map(|()| barrier.wait())));
        drop(too_late);
        let (_, withdrawn) = (barrier.wait().now_or_never(), line!());
        let (pair, two) = ([(); 2].map(|()| Task::started(panic_of(barrier.wait()))), line!());
        let (blocked, one) = (panic::catch_unwind(|| barrier.wait_blocking()), line!());

        let file = file!();
        let expected = format!(
            "\
the barrier created at {file}:{created} is stuck: a wait timed out after {timeout:?} in phase 1: \
3 of 4 participants had arrived
waiting:
    2 at {file}:{two}
    1 at {file}:{one}
dropped, and so withdrawn from this phase:
    1 at {file}:{withdrawn}
help: tokio's barrier would have counted a dropped wait, but here a timeout, a `select!` or \
`now_or_never` takes the arrival back. If a wait is meant to count, keep it alive until the others \
have come, for example in a spawned task.
dropped after being counted in the phase before:
    1 at {file}:{counted}
help: that phase has passed, so a retry of such a wait waits for this phase. Pin one wait outside \
the loop that retries.
help: a task may have panicked, returned or hung before its wait, or the count given to \
`Barrier::new` may be too high. If a task is only slow, raise `panic_after`."
        );
        assert_eq!(blocked.unwrap_err().downcast_ref(), Some(&expected));
        assert_eq!(pair.map(Task::released), [&*expected; 2]);
    });
}

#[test]
fn it_only_counts_the_withdrawals_of_older_phases_and_ignores_waits_that_were_never_polled() {
    check_patiently(|timeout| {
        let barrier = Barrier::new(2).panic_after(timeout);
        for is_collected in [false, true] {
            drop(Task::started(barrier.wait()));
            let early = Task::started(barrier.wait());
            barrier.wait_blocking();
            if is_collected {
                early.released();
            }
        }
        drop(barrier.wait());
        let (message, line) = (block_on(panic_of(barrier.wait())), line!());
        let places = format!("had arrived\nwaiting:\n    1 at {}:{line}\nnote: ", file!());
        assert!(message.contains(&places), "{message}");
        assert!(
            message.contains("cancelled in earlier phases, and so not counted: 2."),
            "{message}"
        );
    });
}

#[test]
fn a_place_stays_listed_while_any_of_its_waits_is_pending() {
    check_patiently(|timeout| {
        let barrier = Barrier::new(9).panic_after(timeout);
        let (waits, line) = ([(); 3].map(|()| Task::started(barrier.wait())), line!());
        let [dropped, _second, _third] = waits;
        drop(dropped);
        let message = block_on(panic_of(barrier.wait()));
        assert!(message.contains(&format!("waiting:\n    2 at {}:{line}\n", file!())), "{message}");
        assert_eq!(withdrawn_at(line, &message), 1);
    });
}

#[test]
fn it_lists_at_most_8_places_of_a_kind() {
    check_patiently(|timeout| {
        let barrier = Barrier::new(20).panic_after(timeout);
        let from_nine_places = || {
            let waits = [
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
                barrier.wait(),
            ];
            waits.map(Task::started)
        };
        drop(from_nine_places());
        let _waiting = from_nine_places();
        let message = block_on(panic_of(barrier.wait()));
        let (waiting, withdrawn) = message.split_once(WITHDRAWN).unwrap();
        for (places, more) in [(waiting, "and 2 more places\n"), (withdrawn, "and 1 more place\n")]
        {
            assert_eq!(
                (places.matches(" 1 at ").count(), places.contains(more)),
                (8, true),
                "{message}"
            );
        }
    });
}

/// How many waits a message lists as withdrawn from `line` of this file.
#[track_caller]
fn withdrawn_at(line: u32, message: &str) -> u32 {
    let (_, places) = message.split_once(WITHDRAWN).expect(message);
    assert!(places.contains("tokio's barrier would have counted"), "{message}");
    let place = format!(" at {}:{line}", file!());
    places.lines().find_map(|it| it.strip_suffix(&place)).expect(message).trim().parse().unwrap()
}

async fn a_wait_that_tokios_barrier_would_have_counted_is_named(runtime: Runtime) {
    let barrier = Arc::new(Barrier::new(3).panic_after(Duration::from_millis(500)));
    let theirs = barrier.clone();
    let passes_by = runtime.spawn(async move {
        let (_, polled_once) = (theirs.wait().now_or_never(), line!());
        let (_, timed_out) = (runtime.timeout(Duration::ZERO, theirs.wait()).await, line!());
        [polled_once, timed_out]
    });
    let lines = passes_by.join().await;
    let message = runtime.spawn(async move { panic_of(barrier.wait()).await }).join().await;
    assert_eq!(lines.map(|line| withdrawn_at(line, &message)), [1, 1]);
}

async fn a_loop_that_keeps_retrying_a_short_wait_runs_out_too(runtime: Runtime) {
    let (timeout, retry) = (Duration::from_millis(100), Duration::from_millis(10));
    let (barrier, start) = (Barrier::new(2).panic_after(timeout), Instant::now());
    let retrying = async move { while runtime.timeout(retry, barrier.wait()).await.is_none() {} };
    let line = line!() - 1;
    let message = runtime.spawn(panic_of(retrying)).join().await;
    assert!(start.elapsed() >= timeout);
    assert!(message.contains(&format!("1 at {}:{line}\n", file!())), "{message}");
}
