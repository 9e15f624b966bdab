//! `wait_for_arrivals`: watching a phase fill.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use phase_barrier::CloseKind;

use super::action::Paused;
use super::kind::{Gate, group, leave};
use crate::support::{Group, Runtime, Setup, Task, now};
use crate::{Oops, counts, oops};

on_every_runtime!(a_task_can_be_held_looked_at_and_let_go);

#[test]
fn each_arrival_wakes_only_the_observers_that_it_satisfies_and_none_is_counted() {
    let (gate, mut parties) = Gate::create(100, Setup::default());
    let later = [1, u64::MAX].map(|phase| Task::parked(gate.wait_for_arrivals(phase, 1)));
    // Parked highest count first, so that the order of parking is no help.
    let park = |count| Task::parked(gate.wait_for_arrivals(0, count));
    let mut observers = Vec::from_iter((1..=100).rev().map(park));
    assert_eq!(counts(gate.status()), (0, 0, 100));
    let mut waits = Vec::from_iter(parties.iter_mut().map(|me| Task::new(me.wait())));
    for wait in &mut waits {
        let observer = observers.pop().unwrap();
        assert_eq!(observer.wakes(), 0);
        assert_eq!(wait.poll().is_ready(), observers.is_empty());
        assert_eq!(observer.wakes(), 1);
        observer.released().unwrap();
    }
    assert_eq!(later.each_ref().map(Task::wakes), [0, 0]);
}

#[test]
fn it_is_ready_at_once_if_the_count_is_reached_or_zero_or_the_phase_sealed() {
    let (gate, [mut a, mut b]) = group();
    let wait = Task::parked(a.wait());
    for (phase, count) in [(0, 0), (0, 1), (7, 0)] {
        now(gate.wait_for_arrivals(phase, count)).unwrap();
    }
    now(b.wait()).unwrap();
    drop(wait);
    now(gate.wait_for_arrivals(0, usize::MAX)).unwrap();
}

#[test]
fn an_observer_of_a_later_phase_waits_for_the_arrivals_of_that_phase() {
    let (gate, [mut a, mut b]) = group();
    let observer = Task::parked(gate.wait_for_arrivals(2, 1));
    for _ in 0..2 {
        let wait = Task::parked(a.wait());
        now(b.wait()).unwrap();
        wait.released().unwrap();
    }
    assert_eq!(observer.wakes(), 0);
    let _wait = Task::parked(b.wait());
    observer.released().unwrap();
}

#[test]
fn an_arrival_that_was_withdrawn_before_it_looked_does_not_count() {
    let (gate, [mut a, _b]) = group();
    let mut observer = Task::parked(gate.wait_for_arrivals(0, 1));
    drop(Task::parked(a.wait()));
    observer.assert_pending();
    let _wait = Task::parked(a.wait());
    observer.released().unwrap();
}

#[test]
fn it_sees_the_arrival_of_a_blocking_wait() {
    let (gate, [mut a, mut b]) = group();
    let thread = thread::spawn(move || a.wait_blocking());
    futures::executor::block_on(gate.wait_for_arrivals(0, 1)).unwrap();
    assert!(now(b.wait()).unwrap().is_leader());
    thread.join().unwrap().unwrap();
}

#[test]
fn a_seal_resolves_it_whatever_the_count_and_whatever_becomes_of_the_action() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let _wait = Task::parked(a.wait());
    let [early, late] = [2, usize::MAX].map(|count| Task::parked(gate.wait_for_arrivals(0, count)));
    let end_action = paused.seal_without(b);
    early.released().unwrap();
    end_action(Err(Oops(1).into()));
    late.released().unwrap();
    assert_eq!(oops(&now(gate.wait_for_arrivals(1, 1)).unwrap_err()), Some(1));
}

#[test]
fn a_close_before_the_seal_fails_it_even_if_the_count_was_reached() {
    let (gate, [mut a, _b, c]) = group();
    let observers = [(0, 1), (0, 2), (5, 1)]
        .map(|(phase, count)| Task::parked(gate.wait_for_arrivals(phase, count)));
    let _wait = Task::parked(a.wait());
    leave(c);
    gate.close();
    for observer in observers {
        assert_eq!(observer.released().unwrap_err().kind(), CloseKind::Requested);
    }
}

async fn a_task_can_be_held_looked_at_and_let_go(runtime: Runtime) {
    let (gate, [mut worker, mut test]) = group();
    let has_gone_on = Arc::new(AtomicBool::new(false));
    let goes_on = has_gone_on.clone();
    let task = runtime.spawn(async move {
        runtime.timeout(Duration::from_millis(1), std::future::pending::<()>()).await;
        worker.wait().await.unwrap();
        goes_on.store(true, Relaxed);
    });
    gate.wait_for_arrivals(0, 1).await.unwrap();
    assert_eq!((counts(gate.status()), has_gone_on.load(Relaxed)), ((0, 1, 2), false));
    assert!(test.wait().await.unwrap().is_leader());
    task.join().await;
    assert!(has_gone_on.load(Relaxed));
}

/// A paused clock moves only while every task is idle, so a loop on `status()` would hang here.
#[tokio::test(start_paused = true)]
async fn so_it_can_under_a_paused_clock() {
    a_task_can_be_held_looked_at_and_let_go(Runtime::TokioCurrentThread).await;
}
