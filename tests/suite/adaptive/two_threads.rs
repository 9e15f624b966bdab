//! Once two threads have polled, waits may yield for a moment. The tests choose the thread of each
//! poll, and accept whichever way the barrier finds faster.

use std::task::Poll;
use std::thread;
use std::time::Duration;

use phase_barrier::Phaser;
use phase_barrier::WaitPolicy::Park;

use super::{Case, every_wait};
use crate::support::Task;

/// The longest that a wait may go on yielding.
const LIMIT: Duration = Duration::from_micros(100);

/// Passes a phase whose first wait parks before the second comes, and returns how often each
/// yielded. In phase 0 the first is polled on another thread.
fn pass(Case { waiters: [a, b], .. }: &mut Case<2>, phase: u64) -> [usize; 2] {
    let (mut early, mut sealer, mut yields) = (Task::new(a.wait()), Task::new(b.wait()), 0);
    if phase == 0 {
        thread::scope(|scope| drop(scope.spawn(|| assert!(early.poll_once().is_pending()))));
    } else {
        assert!(early.poll_once().is_pending());
    }
    while early.wakes() > 0 {
        yields += 1;
        // The first few yields go by without a look at the clock.
        assert!(yields <= 4, "it went on yielding in phase {phase}");
        thread::sleep(LIMIT);
        assert!(early.poll_once().is_pending());
    }

    // The work of a phase. A barrier times each way for a while, however few phases that takes.
    thread::sleep(LIMIT);
    let sealed = sealer.poll_once();
    assert_eq!((early.wakes(), sealer.wakes()), (1, usize::from(sealed.is_pending())));
    // A sealer that yields has published any result by then, and the first to collect leads.
    let Poll::Ready(led) = early.poll_once() else { panic!("phase {phase} is not complete") };
    assert_ne!(led, Some(sealed.is_ready()));
    if sealed.is_pending() {
        assert!(matches!(sealer.poll_once(), Poll::Ready(None | Some(false))));
    }
    [yields, usize::from(sealed.is_pending())]
}

#[test]
fn a_wait_yields_only_for_a_moment_and_never_in_phases_0_and_1() {
    for mut case in every_wait(None) {
        let phases = Vec::from_iter((0..30).map(|phase| pass(&mut case, phase)));
        assert_eq!(phases[..2], [[0, 0]; 2]);
        assert!(phases.iter().any(|[early, _]| *early > 1), "it never tried yielding");

        let sealer_yielded = phases.iter().any(|[_, sealer]| *sealer > 0);
        if case.name.contains("phaser") || case.name.contains("collective") {
            assert!(sealer_yielded, "the sealer never made way for the task that it woke");
        } else if !case.name.contains("coordinated") {
            assert!(!sealer_yielded, "a drop could have cost a phase its leader");
        }
    }
}

#[test]
fn a_task_that_moves_to_another_thread_during_its_one_yield_starts_the_trials() {
    for mut case in every_wait(None) {
        for phase in 0..32 {
            let [a, b] = &mut case.waiters;
            let mut early = Task::started(a.wait());
            if phase == 31 {
                assert_eq!(early.wakes(), 1);
                thread::scope(|scope| drop(scope.spawn(|| early.assert_pending())));
            }
            assert!(Task::new(b.wait()).poll_once().is_ready() && early.poll_once().is_ready());
        }
        let phases = Vec::from_iter((32..62).map(|phase| pass(&mut case, phase)));
        assert!(phases.iter().any(|[early, _]| *early > 1), "it never tried yielding");
    }
}

#[test]
fn no_wait_yields_in_a_phase_in_which_another_has_parked() {
    for Case { waiters: [mut a, mut b, mut c], .. } in every_wait(None) {
        let mut yields = 0;
        for phase in 0..30 {
            let mut first = Task::new(a.wait());
            if phase == 0 {
                thread::scope(|scope| drop(scope.spawn(|| first.assert_pending())));
            }
            let (poll, first_yields) = first.run();
            assert!(poll.is_pending());
            yields += first_yields;
            let second = Task::started(b.wait());
            assert_eq!(second.wakes(), 0, "it yielded in phase {phase}");

            thread::sleep(LIMIT);
            for mut wait in [Task::new(c.wait()), first, second] {
                assert!(wait.run().0.is_ready());
            }
        }
        assert!(yields > 0, "it never tried yielding");
    }
}

#[test]
fn under_park_no_wait_wakes_its_own_task() {
    for mut case in every_wait(Some(Park)) {
        assert!((0..70).all(|phase| pass(&mut case, phase) == [0, 0]));
    }
}

#[test]
fn a_thread_that_only_arrives_is_no_second_thread() {
    let phaser = Phaser::new();
    let (mut me, mut producer) = (phaser.join().unwrap(), phaser.join().unwrap());
    for phase in 0..31 {
        let mut wait = Task::new(me.wait());
        assert!(wait.poll_once().is_pending());
        assert_eq!(wait.wakes(), 0, "it yielded in phase {phase}");
        thread::scope(|scope| drop(scope.spawn(|| producer.arrive().unwrap())));
        // Long enough for a barrier that was timing its phases to start a trial.
        thread::sleep(LIMIT);
        assert_eq!(wait.released().unwrap().phase(), phase);
    }
}
