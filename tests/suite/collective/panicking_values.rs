//! The destructors of a failed round's values and results can panic. Were they dropped as one list,
//! the second panic would abort the process.

use std::future::ready;
use std::iter;
use std::panic::AssertUnwindSafe;

use futures::FutureExt;
use phase_barrier::{CloseKind, Collective, Member};

use super::group;
use super::ledger::{Ledger, Tracked};
use crate::support::faulty::{Bomb, without_panic};
use crate::support::{Task, now};

/// The ledger shows that it has been dropped, and then its drop panics.
type Charge = (Tracked, Bomb);

fn charges(ledger: &Ledger, count: usize) -> Vec<Charge> {
    iter::repeat_with(|| (ledger.make('c'), Bomb)).take(count).collect()
}

#[test]
fn a_close_drops_each_value_of_a_round_that_the_coordinator_has_yet_to_take() {
    let (ledger, (collective, _coordinator)) = (Ledger::default(), Collective::coordinated());
    let mut members: Vec<Member<Charge, ()>> = collective.join_many(3).unwrap();
    let calls = members.iter_mut().zip(charges(&ledger, 3));
    drop(Vec::from_iter(calls.map(|(me, value)| Task::parked(me.contribute(value)))));
    without_panic(|| collective.close());
    assert_eq!(ledger.alive(), "");
}

#[test]
fn each_value_of_a_round_whose_step_never_runs_is_dropped() {
    for kind in [CloseKind::Requested, CloseKind::Abandoned, CloseKind::Failed] {
        let (ledger, (collective, [mut a, mut b, absentee])) = (Ledger::default(), group());
        let [first, second] = charges(&ledger, 2).try_into().unwrap();
        let first = Task::parked(a.reduce(first, |_| ready(Ok(()))));
        let second = match kind {
            CloseKind::Failed => Task::parked(b.reduce_scatter(second, |_| ready(Ok(vec![])))),
            _ => Task::parked(b.reduce(second, |_| ready(Ok(())))),
        };
        without_panic(|| {
            absentee.leave();
            if kind == CloseKind::Requested {
                collective.close();
            }
            drop((first, second));
        });
        assert_eq!((now(collective.closed()).kind(), &*ledger.alive()), (kind, ""));
    }
}

#[test]
fn each_result_that_a_step_scatters_in_vain_is_dropped() {
    for (count, kind) in [(2, CloseKind::Requested), (3, CloseKind::Failed)] {
        let (ledger, (collective, [mut a, mut b])) = (Ledger::default(), group());
        let step = |_| {
            if kind == CloseKind::Requested {
                collective.close();
            }
            ready(Ok(charges(&ledger, count)))
        };
        let other = Task::parked(a.reduce_scatter((), step));
        let results = without_panic(|| [now(b.reduce_scatter((), step)), other.released()]);
        assert_eq!(results.map(|result| result.unwrap_err().kind()), [kind; 2]);
        assert_eq!(ledger.alive(), "");
    }
}

#[test]
fn each_result_that_a_coordinator_scatters_in_vain_is_dropped() {
    for (count, kind) in [(2, CloseKind::Requested), (3, CloseKind::Failed)] {
        let (ledger, (collective, mut coordinator)) =
            (Ledger::default(), Collective::coordinated());
        let mut members = collective.join_many(2).unwrap();
        let _calls = Vec::from_iter(members.iter_mut().map(|me| Task::parked(me.contribute(()))));
        let (round, _) = now(coordinator.next_round()).unwrap().unwrap();
        if kind == CloseKind::Requested {
            collective.close();
        }
        let refusal = without_panic(|| round.scatter(charges(&ledger, count))).unwrap_err();
        assert_eq!((refusal.kind(), &*ledger.alive()), (kind, ""));
    }
}

#[test]
fn a_result_whose_clone_and_destructor_both_panic_fails_the_round() {
    struct Unclonable(#[expect(dead_code, reason = "it is only dropped")] Charge);
    impl Clone for Unclonable {
        fn clone(&self) -> Self {
            panic!("no copies")
        }
    }
    let (ledger, (collective, [mut me])) = (Ledger::default(), group());
    let step = |_| ready(Ok(Unclonable((ledger.make('c'), Bomb))));
    let reduced = now(AssertUnwindSafe(me.reduce((), step).map(drop)).catch_unwind());
    assert_eq!(reduced.unwrap_err().downcast_ref(), Some(&"no copies"));
    assert_eq!((now(collective.closed()).kind(), &*ledger.alive()), (CloseKind::Panicked, ""));
}
