//! `PHASE_BARRIER_PANIC_AFTER_SECS`, and what a stuck drop-in barrier writes to the standard error
//! stream. The variable is read once in a process, so each test runs itself again as a child.

#![cfg(all(not(loom), feature = "timer"))]

mod support;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;
use std::{env, panic, thread};

use futures::FutureExt;
use phase_barrier::compat::Barrier;
use support::{Runtime, Task, now, watchdog};

const VARIABLE: &str = "PHASE_BARRIER_PANIC_AFTER_SECS";
/// Set in a child, to the name of the runtime that it is to use.
const CHILD: &str = "CHILD_OF_A_TEST";
const RUNTIMES: [Runtime; 2] = [Runtime::TokioMultiThread, Runtime::AsyncStd];

/// In a child, the runtime that it was given. `None` in the parent.
fn as_child() -> Option<Runtime> {
    let name = env::var(CHILD).ok()?;
    RUNTIMES.into_iter().find(|runtime| format!("{runtime:?}") == name)
}

/// The command that runs the calling test alone, with its output captured as usual.
fn child(runtime: Runtime, value: Option<&str>) -> Command {
    watchdog::arm();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap()]);
    command.env(CHILD, format!("{runtime:?}")).env_remove("RUST_TEST_NOCAPTURE");
    match value {
        Some(value) => command.env(VARIABLE, value),
        None => command.env_remove(VARIABLE),
    };
    command
}

/// Checks that the child's test ran and passed. Returns what it wrote past the harness.
#[track_caller]
fn stderr_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && stdout.contains("1 passed"), "{command:?}: {stdout}");
    String::from_utf8(output.stderr).unwrap()
}

#[track_caller]
fn panic_of<T>(f: impl FnOnce() -> T + panic::UnwindSafe) -> String {
    *panic::catch_unwind(f).map(drop).unwrap_err().downcast().unwrap()
}

/// The line that makes the barrier of `one_of_six_returns_early`. The wait is five lines on.
const CREATED: u32 = line!() + 3;

fn one_of_six_returns_early() -> impl Iterator<Item = impl Future<Output = ()>> {
    let barrier = Arc::new(Barrier::new(6));
    (0..6).map(move |index| {
        let barrier = barrier.clone();
        async move {
            if index != 3 {
                barrier.wait().await;
            }
        }
    })
}

#[test]
fn a_hang_explains_itself_once_with_no_edit() {
    if let Some(runtime) = as_child() {
        watchdog::arm();
        return runtime.block_on(async {
            let tasks = one_of_six_returns_early().map(|task| runtime.spawn(task).try_join());
            let ends = futures::future::join_all(tasks).await;
            assert_eq!(ends.iter().filter(|end| end.is_none()).count(), 5);
        });
    }
    let (file, waiting) = (file!(), CREATED + 5);
    let expected = |shown| {
        format!(
            "the barrier created at {file}:{CREATED} is stuck: a wait timed out after {shown} in \
             phase 0: 5 of 6 participants had arrived\n\
             waiting:\n    5 at {file}:{waiting}\n\
             help: a task may have panicked, returned or hung before its wait, or the count given to \
             `Barrier::new` may be too high. If a task is only slow, raise {VARIABLE}.\n"
        )
    };
    for runtime in RUNTIMES {
        // On a stalled machine the short time can run out before all five have arrived.
        if stderr_of(&mut child(runtime, Some("0.1"))) != expected("100ms") {
            assert_eq!(stderr_of(&mut child(runtime, Some("5"))), expected("5s"));
        }
    }
}

#[test]
fn the_text_is_seen_even_if_the_test_never_ends() {
    if let Some(runtime) = as_child() {
        watchdog::arm();
        return runtime.block_on(async {
            let _stuck = Vec::from_iter(one_of_six_returns_early().map(|task| runtime.spawn(task)));
            let (_never_sends, done) = futures::channel::oneshot::channel::<()>();
            done.await.unwrap();
        });
    }
    for runtime in RUNTIMES {
        let mut command = child(runtime, Some("0.01"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(child.stderr.take().unwrap()).lines().next();
        let has_ended = child.try_wait().unwrap().is_some();
        child.kill().unwrap();
        child.wait().unwrap();
        let (line, start) = (line.unwrap().unwrap(), format!("the barrier created at {}", file!()));
        assert!(line.starts_with(&format!("{start}:{CREATED} is stuck")) && !has_ended, "{line}");
    }
}

#[test]
fn it_is_a_number_of_seconds_for_each_barrier_that_has_no_timeout_of_its_own() {
    if as_child().is_some() {
        watchdog::arm();
        panic_of(|| Barrier::new(2).wait_blocking());
        for own in [Duration::ZERO, Duration::from_millis(30)] {
            panic_of(|| Barrier::new(2).panic_after(own).wait_blocking());
        }
        return;
    }
    for (value, shown) in [("0.02", "20ms"), (" \t.005 ", "5ms"), ("1", "1s")] {
        let stderr = stderr_of(&mut child(RUNTIMES[0], Some(value)));
        let timeouts =
            stderr.split("timed out after ").skip(1).flat_map(|rest| rest.split(' ').next());
        assert_eq!(Vec::from_iter(timeouts), [shown, "0ns", "30ms"]);
    }
}

/// Linux lists a process's threads, and so shows that no timer has been started.
#[cfg(target_os = "linux")]
#[test]
fn unset_empty_zero_or_too_large_it_is_off_and_no_thread_starts() {
    if as_child().is_some() {
        watchdog::arm();
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let (before, barrier) = (threads(), Barrier::new(2));
        let early = Task::parked(barrier.wait());
        assert!(now(barrier.wait()).is_leader() && !early.released().is_leader());
        return assert_eq!(threads(), before);
    }
    let off = ["", "  ", "0", " 0.0 ", "10000000000000000000", "1e300"];
    for value in off.map(Some).into_iter().chain([None]) {
        assert_eq!(stderr_of(&mut child(RUNTIMES[0], value)), "");
    }
}

/// Reading a variable that is set allocates, and making a wait that has no timeout does not.
#[test]
fn it_is_read_only_once() {
    if as_child().is_some() {
        watchdog::arm();
        let allocations_of_a_wait = || {
            let barrier = Barrier::new(1);
            allocation_counter::measure(|| drop(barrier.wait())).count_total
        };
        assert!(allocations_of_a_wait() > 0, "the count does not show a read");
        return assert_eq!(allocations_of_a_wait(), 0);
    }
    stderr_of(&mut child(RUNTIMES[0], Some("0")));
}

#[test]
fn any_other_value_makes_a_wait_panic_unless_its_barrier_has_a_timeout_of_its_own() {
    if as_child().is_some() {
        let (alone, value) = (Barrier::new(1), env::var(VARIABLE).unwrap());
        let expected =
            format!("{VARIABLE} is `{value}`, but must be a number of seconds, such as 5 or 0.5");
        assert_eq!(panic_of(|| alone.wait().now_or_never()), expected);
        assert_eq!(panic_of(|| alone.wait_blocking()), expected);
        assert!(now(alone.panic_after(Duration::ZERO).wait()).is_leader());
        let other_kind = phase_barrier::Barrier::new(2);
        return drop(Task::parked(other_kind.wait()));
    }
    for value in ["5s", "-1", "NaN", "1 2", "true"] {
        stderr_of(&mut child(RUNTIMES[0], Some(value)));
    }
}

/// No system can give a thread the stack that the child asks for. The harness then runs the test on
/// its main thread.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn where_no_thread_can_start_the_advice_fits_the_drop_in_barrier() {
    if as_child().is_some() {
        let message = panic_of(|| Barrier::new(2).wait().now_or_never());
        assert!(message.starts_with("`panic_after` needs a timer thread"), "{message}");
        return assert!(message.contains(VARIABLE) && !message.contains("wait_"), "{message}");
    }
    stderr_of(child(RUNTIMES[0], Some("60")).env("RUST_MIN_STACK", (1_u64 << 60).to_string()));
}
