//! What follows from counting waits rather than participants.

use std::sync::Arc;

use phase_barrier::Barrier;

use crate::counts;
use crate::support::{Runtime, Task, now, soon, yield_now};

on_every_runtime!(a_storm_of_dropped_waits_keeps_the_count);

#[test]
fn it_fits_in_a_static() {
    static BARRIER: Barrier = Barrier::new(1);
    assert!(now(BARRIER.wait()).unwrap().is_leader());
    assert!(format!("{BARRIER:?}").starts_with("Barrier(Status { phase: 1,"));
}

#[test]
fn with_no_participants_every_wait_leads() {
    let barrier = Barrier::new(0);
    for phase in 0..3 {
        let result = now(barrier.wait()).unwrap();
        assert_eq!((result.phase(), result.is_leader()), (phase, true));
    }
    assert_eq!((barrier.participants(), barrier.remaining()), (0, 0));
}

#[test]
fn extra_waiters_pass_in_groups() {
    let barrier = Barrier::new(2);
    let mut firsts = Vec::new();
    for phase in 0..4 {
        firsts.push(Task::parked(barrier.wait()));
        assert_eq!(now(barrier.wait()).unwrap().phase(), phase);
    }
    let phases = firsts.into_iter().map(|first| first.released().unwrap().phase());
    assert_eq!(Vec::from_iter(phases), [0, 1, 2, 3]);
}

#[test]
fn an_unpolled_waiter_keeps_its_own_phase_for_any_number_of_phases() {
    for lag in [2, 256, 65_536] {
        let barrier = Barrier::new(3);
        let [polled, dropped] = [(); 2].map(|()| Task::parked(barrier.wait()));
        now(barrier.wait()).unwrap();
        barrier.remove_participants(2).unwrap();
        for _ in 1..lag {
            soon(barrier.wait()).unwrap();
        }
        barrier.add_participants(1).unwrap();
        let mut current = Task::parked(barrier.wait());

        let result = polled.released().unwrap();
        assert_eq!((result.phase(), result.is_leader()), (0, false));
        drop(dropped);
        assert_eq!(counts(barrier.status()), (lag, 1, 2));

        // The stale listener may have passed its notification on. The real one must still come.
        current.assert_pending();
        now(barrier.wait()).unwrap();
        assert_eq!(current.released().unwrap().phase(), lag);
    }
}

#[test]
fn a_late_waiter_cannot_take_the_lead_of_a_later_phase() {
    let barrier = Barrier::new(3);
    let old = Task::parked(barrier.wait());
    barrier.remove_participants(2).unwrap();
    barrier.add_participants(1).unwrap();
    let new = Task::parked(barrier.wait());
    barrier.remove_participants(1).unwrap();

    assert!(!old.released().unwrap().is_leader());
    assert!(new.released().unwrap().is_leader());
}

#[test]
fn a_vacant_lead_lapses_when_a_wait_seals_the_next_phase() {
    let barrier = Barrier::new(2);
    let old = Task::parked(barrier.wait());
    barrier.remove_participants(1).unwrap();
    barrier.add_participants(1).unwrap();
    let new = Task::parked(barrier.wait());

    assert!(now(barrier.wait()).unwrap().is_leader());
    assert_eq!([old, new].map(|task| task.released().unwrap().is_leader()), [false; 2]);
}

/// A drop can lose a result here, but no phase may release too many, or leave an arrival behind.
async fn a_storm_of_dropped_waits_keeps_the_count(runtime: Runtime) {
    const PHASES: u64 = 500;
    let barrier = Arc::new(Barrier::new(3));
    let tasks = (0..6).map(|seed| {
        let barrier = barrier.clone();
        async move {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut results = Vec::new();
            while barrier.phase() < PHASES {
                tokio::select! {
                    biased;
                    () = yield_now(rng.u32(..6)) => {}
                    result = barrier.wait() => results.push(result.unwrap()),
                }
            }
            results
        }
    });
    let results = runtime.run_all(tasks).await.concat();
    assert_eq!(barrier.remaining(), 3);
    for phase in 0..barrier.phase() {
        let passed = results.iter().filter(|result| result.phase() == phase);
        assert!(passed.clone().count() <= 3);
        assert_eq!(passed.filter(|result| result.is_leader()).count(), 1);
    }
}
