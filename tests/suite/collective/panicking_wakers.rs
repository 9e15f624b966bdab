//! A member's waker can panic. Each round must still have every value once, and reach everyone.

use phase_barrier::CloseKind;

use super::{gather, gather_after, group, never};
use crate::support::faulty::Fault;
use crate::support::{Signal, Task, now};

#[test]
fn any_fault_before_the_seal_leaves_the_round_whole() {
    for fault in Fault::all() {
        fault.check(|faulty| {
            let (_collective, [mut a, mut b, mut c]) = group();
            let doomed = faulty.park(async || a.reduce(1, never).await);
            let other = Task::parked(b.reduce(2, never));
            let results = [now(c.reduce(3, gather)), other.released(), doomed.released()];
            assert_eq!(results.map(Result::unwrap), [[1, 2, 3]; 3]);

            let other = Task::parked(b.reduce(4, gather));
            a.leave();
            assert_eq!(now(c.reduce(5, gather)).unwrap(), [4, 5]);
            assert_eq!(other.released().unwrap(), [4, 5]);
        });
    }
}

#[test]
fn any_fault_lets_a_slow_steps_result_reach_the_others() {
    for fault in Fault::all() {
        fault.check(|faulty| {
            let (go, (_collective, [mut a, mut b, mut c])) = (Signal::default(), group());
            let mut doomed = faulty.park(async || a.reduce(1, never).await);
            let mut other = Task::parked(b.reduce(2, never));
            let runner = Task::parked(c.reduce(3, |values| gather_after(&go, values)));
            doomed.assert_pending();
            other.assert_pending();
            go.fire();
            let results = [runner.released(), other.released(), doomed.released()];
            assert_eq!(results.map(Result::unwrap), [[1, 2, 3]; 3]);
        });
    }
}

#[test]
fn any_fault_lets_its_owner_take_back_its_value_and_leave() {
    for fault in Fault::all().filter(|&fault| fault != Fault::Wake) {
        fault.check(|faulty| {
            let (_collective, [mut a, mut b]) = group();
            drop(faulty.park(async || a.reduce(1, never).await));
            let other = Task::parked(b.reduce(2, gather));
            a.leave();
            assert_eq!(other.released().unwrap(), [2]);
        });
    }
}

#[test]
fn a_sealer_whose_waker_cannot_be_cloned_still_runs_the_step() {
    Fault::ClonesFrom(1).check(|faulty| {
        let (_collective, [mut a, mut b]) = group();
        let other = Task::parked(b.reduce(2, never));
        assert!(faulty.try_park(async || a.reduce(1, gather).await.unwrap()).is_none());
        assert_eq!(other.released().unwrap(), [1, 2]);
        let doomed = faulty.park(async || a.reduce(1, never).await);
        assert_eq!(now(b.reduce(3, gather)).unwrap(), [1, 3]);
        assert_eq!(doomed.released().unwrap(), [1, 3]);
    });
}

#[test]
fn any_fault_lets_a_supervisor_replace_or_evict_its_owner() {
    for fault in Fault::all() {
        for kind in [CloseKind::Replaced, CloseKind::Evicted] {
            fault.check(|faulty| {
                let (collective, [mut a, mut b]) = group();
                let doomed = faulty.park(async || a.reduce(1, never).await);
                now(b.reduce(2, gather)).unwrap();
                let other = Task::parked(b.reduce(4, gather));

                let seat = collective.roll_call().seats().next().unwrap().clone();
                if kind == CloseKind::Replaced {
                    let mut heir = collective.replace(&seat).unwrap();
                    now(heir.reduce(3, gather)).unwrap();
                    assert_eq!(other.released().unwrap(), [3, 4]);
                } else {
                    collective.evict(&seat).unwrap();
                    assert_eq!(other.released().unwrap(), [4]);
                }
                assert_eq!(doomed.released().unwrap_err().kind(), kind);
            });
        }
    }
}
