use super::kind::{group, join, leave};
use crate::counts;
use crate::support::{Task, now};

#[test]
fn the_last_to_arrive_leads_and_releases_the_rest() {
    let (gate, [mut a, mut b, mut c]) = group();
    for phase in 0..3 {
        let early = [Task::parked(a.wait()), Task::parked(b.wait())];
        assert_eq!((gate.phase(), gate.participants(), gate.remaining()), (phase, 3, 1));
        assert!(early.iter().all(|task| task.wakes() == 0));

        let last = now(c.wait()).unwrap();
        assert_eq!((last.phase(), last.is_leader(), last.signal_fired()), (phase, true, false));
        for task in early {
            let result = task.released().unwrap();
            assert_eq!((result.phase(), result.is_leader()), (phase, false));
        }
        assert_eq!(gate.status().completed(), phase + 1);
    }
}

#[test]
fn a_results_debug_output_has_all_that_it_can_tell() {
    let (_gate, [mut a]) = group();
    let expected = "BarrierWaitResult { phase: 0, is_leader: true, signal_fired: false }";
    assert_eq!(format!("{:?}", now(a.wait()).unwrap()), expected);
}

#[test]
fn a_wait_that_is_never_polled_has_no_effect() {
    let (gate, [mut a, _b]) = group();
    let before = gate.status();
    let wait = a.wait();
    assert_eq!(gate.status(), before);
    drop(wait);
    drop(a.wait_or_cancel(async {}));
    assert_eq!(gate.status(), before);
}

#[test]
fn polling_again_does_not_arrive_again() {
    let (gate, [mut a, _b]) = group();
    let mut wait = Task::parked(a.wait());
    wait.assert_pending();
    wait.assert_pending();
    assert_eq!(counts(gate.status()), (0, 1, 2));
}

#[test]
fn a_lone_participant_leads_without_waiting() {
    let (_gate, [mut a]) = group();
    for phase in 0..3 {
        let result = now(a.wait()).unwrap();
        assert_eq!((result.phase(), result.is_leader()), (phase, true));
    }
}

#[test]
fn the_next_phase_can_be_entered_before_earlier_waiters_are_polled() {
    let (gate, [mut a, mut b]) = group();
    let slow = Task::parked(a.wait());
    now(b.wait()).unwrap();
    let mut fast = Task::parked(b.wait());

    assert_eq!(slow.released().unwrap().phase(), 0);
    assert_eq!(fast.wakes(), 0);
    fast.assert_pending();
    assert_eq!(counts(gate.status()), (1, 1, 2));
}

#[test]
fn the_waker_of_the_latest_poll_is_woken() {
    let (_gate, [mut a, mut b]) = group();
    let mut wait = Task::parked(a.wait());
    wait.change_waker();
    wait.assert_pending();
    now(b.wait()).unwrap();
    wait.released().unwrap();
}

#[test]
fn losing_the_last_absentee_releases_the_rest_and_the_first_to_collect_leads() {
    let (gate, [mut a, mut b, mut c, d]) = group();
    let [a, b, c] = [a.wait(), b.wait(), c.wait()].map(Task::parked);
    leave(d);

    let results = [b, a, c].map(|task| task.released().unwrap());
    assert_eq!(results.map(|result| result.phase()), [0; 3]);
    assert_eq!(results.map(|result| result.is_leader()), [true, false, false]);
    assert_eq!(counts(gate.status()), (1, 0, 3));
}

#[test]
fn a_newcomer_joins_the_open_phase() {
    let (gate, [mut a, mut b]) = group();
    let first = Task::parked(a.wait());
    let mut c = join(&gate);
    let second = Task::parked(b.wait());

    assert_eq!(now(c.wait()).unwrap().phase(), 0);
    first.released().unwrap();
    second.released().unwrap();
}

#[test]
fn emptying_seals_nothing_and_it_can_be_used_again() {
    let (gate, [a, b]) = group();
    leave(a);
    leave(b);
    assert_eq!(counts(gate.status()), (0, 0, 0));
    assert_eq!(now(join(&gate).wait()).unwrap().phase(), 0);
}
