//! On one thread a wait parks at once, but for one yield in 32 phases, and no clock has a say.

use std::future::poll_fn;
use std::iter;
use std::sync::mpsc;
use std::time::Duration;

use phase_barrier::WaitPolicy::{self, Adaptive, Park};
use tokio::time::{Instant, sleep};

use super::{Case, every_wait};
use crate::support::{Task, watchdog};

/// Runs 130 phases of three, and returns the phase and the place in line of each yield. The early
/// waits are polled until they park, or else only once.
fn yields(Case { waiters: [a, b, last], .. }: &mut Case<3>, park: bool) -> Vec<(u64, usize)> {
    let mut seen = Vec::new();
    for phase in 0..130 {
        let mut early = [Task::new(a.wait()), Task::new(b.wait())];
        for (place, wait) in early.iter_mut().enumerate() {
            let (poll, yields) = if park { wait.run() } else { (wait.poll_once(), wait.wakes()) };
            assert!(poll.is_pending());
            seen.extend(iter::repeat_n((phase, place), yields));
        }
        let mut sealer = Task::new(last.wait());
        let sealed = sealer.poll_once().map(|led| led.unwrap_or(true));
        assert_eq!((sealed, sealer.wakes()), (true.into(), 0), "in phase {phase}");
        for mut wait in early {
            assert!(wait.wakes() == 1 || !park && wait.wakes() == 2);
            assert_eq!(wait.poll_once().map(|led| led.unwrap_or(false)), false.into());
        }
    }
    seen
}

#[track_caller]
fn check_yields(policy: Option<WaitPolicy>, expected: &[(u64, usize)]) {
    for park in [true, false] {
        for mut case in every_wait(policy) {
            assert_eq!(yields(&mut case, park), expected);
        }
    }
}

#[test]
fn only_the_first_to_arrive_in_every_32nd_phase_yields_and_the_sealer_is_ready_at_once() {
    // Without `std` there are no threads to find out about.
    let phases =
        if cfg!(feature = "std") { &[(31, 0), (63, 0), (95, 0), (127, 0)][..] } else { &[] };
    check_yields(None, phases);
    check_yields(Some(Adaptive), phases);
}

#[test]
fn under_park_no_wait_wakes_its_own_task() {
    check_yields(Some(Park), &[]);
}

#[test]
fn waits_that_are_dropped_and_retried_yield_no_more_often() {
    for Case { waiters: [mut a, mut b], .. } in every_wait(None) {
        let mut yields = 0;
        for _ in 0..40 {
            for _ in 0..3 {
                yields += Task::started(a.wait()).wakes();
            }
            let mut early = Task::started(a.wait());
            assert!(Task::new(b.wait()).poll_once().is_ready() && early.poll_once().is_ready());
        }
        assert_eq!(yields, usize::from(cfg!(feature = "std")));
    }
}

/// Every poll of a job under tokio's paused clock: the task, its phase, and the simulated time. Some
/// phases take `stall` of real time.
fn simulate(case: Case<3>, stall: Duration) -> Vec<(u64, u64, Duration)> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let (log, trace) = mpsc::channel();
    builder.enable_time().start_paused(true).build().unwrap().block_on(async {
        let start = Instant::now();
        let tasks = case.waiters.into_iter().zip(0..).map(|(mut me, task)| {
            let (log, mut rng) = (log.clone(), fastrand::Rng::with_seed(task));
            tokio::spawn(async move {
                for phase in 0..100 {
                    if rng.u8(..8) == 0 {
                        sleep(Duration::from_secs(rng.u64(..3))).await;
                    }
                    if phase % 16 > 11 {
                        std::thread::sleep(stall);
                    }
                    let mut wait = me.wait();
                    let logged = poll_fn(|cx| {
                        log.send((task, phase, start.elapsed())).unwrap();
                        wait.as_mut().poll(cx)
                    });
                    logged.await;
                }
                me
            })
        });
        futures::future::try_join_all(tasks).await.unwrap();
    });
    trace.try_iter().collect()
}

#[test]
fn two_runs_of_a_simulation_give_the_same_trace_however_long_their_phases_really_take() {
    watchdog::arm();
    for (first, second) in every_wait(None).zip(every_wait(None)) {
        let trace = simulate(first, Duration::ZERO);
        assert!(trace.len() >= 500);
        assert_eq!(trace, simulate(second, Duration::from_micros(150)));
    }
}
