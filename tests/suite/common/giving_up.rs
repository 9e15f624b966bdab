use std::sync::mpsc;

use phase_barrier::WaitError;

use super::kind::{group, leave};
use crate::support::{Signal, Task, now};
use crate::{OnDrop, cancelled, counts, never_holding};

#[test]
fn a_dropped_wait_is_not_counted_however_often_it_is_retried() {
    let (gate, [mut a, _b]) = group();
    for _ in 0..10 {
        drop(Task::parked(a.wait()));
        assert_eq!(gate.remaining(), 2);
    }
    let _wait = Task::parked(a.wait());
    assert_eq!((gate.phase(), gate.remaining()), (0, 1));
}

#[test]
fn a_drop_after_the_seal_leaves_the_next_phase_alone() {
    let (gate, [mut a, mut b]) = group();
    let late = Task::parked(a.wait());
    now(b.wait()).unwrap();
    let _next = Task::parked(b.wait());
    drop(late);
    assert_eq!(counts(gate.status()), (1, 1, 2));
}

#[test]
fn a_signal_withdraws_and_reports_the_status_from_just_before() {
    let (gate, [mut a, mut b, _c]) = group();
    let signal = Signal::default();
    let _other = Task::parked(b.wait());
    let wait = Task::parked(a.wait_or_cancel(signal.clone()));
    signal.fire();

    let result = wait.released();
    let text = result.as_ref().unwrap_err().to_string();
    assert_eq!(text, "cancelled in phase 0: 2 of 3 participants had arrived");
    assert_eq!(cancelled(result), (0, 2, 3));
    assert_eq!(counts(gate.status()), (0, 1, 3));
}

#[test]
fn a_ready_signal_cancels_even_the_last_participant_uncounted() {
    let (gate, [mut a, mut b]) = group();
    let other = Task::parked(b.wait());
    assert_eq!(cancelled(now(a.wait_or_cancel(async {}))), (0, 1, 2));
    assert_eq!((counts(gate.status()), other.wakes()), ((0, 1, 2), 0));
}

#[test]
fn a_signal_after_the_seal_is_left_unconsumed() {
    let (_gate, [mut a, mut b]) = group();
    let signal = Signal::default();
    let wait = Task::parked(a.wait_or_cancel(signal.clone()));
    now(b.wait()).unwrap();
    signal.fire();

    assert!(!wait.released().unwrap().signal_fired());
    assert!(!signal.was_consumed());
}

#[test]
fn a_signal_that_loses_the_race_to_the_seal_is_reported() {
    let (_gate, [mut a, b]) = group();
    let signal = Signal::default();
    let wait = Task::parked(a.wait_or_cancel(async {
        signal.clone().await;
        leave(b);
    }));
    signal.fire();

    let result = wait.released().unwrap();
    assert_eq!((result.phase(), result.signal_fired()), (0, true));
}

#[test]
fn a_signal_that_loses_the_race_to_a_close_gives_closed() {
    let (gate, [mut a, _b]) = group();
    let signal = Signal::default();
    let wait = Task::parked(a.wait_or_cancel(async {
        signal.clone().await;
        gate.close();
    }));
    signal.fire();
    assert!(matches!(wait.released(), Err(WaitError::Closed(_))));
}

#[test]
fn closed_goes_before_a_ready_signal() {
    let (gate, [mut a]) = group();
    let signal = Signal::default();
    signal.fire();
    gate.close();
    assert!(matches!(now(a.wait_or_cancel(signal.clone())), Err(WaitError::Closed(_))));
    assert!(!signal.was_consumed());
}

#[test]
fn a_dropped_wait_withdraws_before_its_signal_is_dropped() {
    let (gate, [mut a, _b]) = group();
    let (report, arrived) = mpsc::channel();
    let held = OnDrop(|| report.send(gate.status().arrived()).unwrap());
    drop(Task::parked(a.wait_or_cancel(never_holding(held))));
    assert_eq!(arrived.try_recv(), Ok(0));
}

#[test]
fn dropping_a_cancellable_wait_withdraws() {
    let (gate, [mut a, _b]) = group();
    drop(Task::parked(a.wait_or_cancel(Signal::default())));
    assert_eq!(gate.remaining(), 2);
}
