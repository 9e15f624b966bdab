//! No value or result is copied needlessly, dropped twice, or kept after its round.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::{mem, thread};

use phase_barrier::{CloseKind, Coordinator, DropPolicy};

use super::super::ledger::{Ledger, Tracked};
use super::{due, give, job};
use crate::support::faulty::{Bomb, without_panic};
use crate::support::now;

/// Scatters the result `A` for the value `a`, and so on.
fn scatter_capitals(coordinator: &mut Coordinator<Tracked, Tracked>) {
    let (round, values) = due(coordinator);
    let capital = |Tracked(label, ledger): &Tracked| ledger.make(label.to_ascii_uppercase());
    round.scatter(values.iter().map(capital).collect()).unwrap();
}

#[test]
fn a_published_result_is_cloned_for_all_but_one_and_no_value_is() {
    let (ledger, (_collective, mut coordinator, mut members)) =
        (Ledger::default(), job::<_, _, 3>());
    for rounds in 1..4 {
        let calls = members.each_mut().map(|me| give(me, ledger.make('v')));
        let (round, values) = due(&mut coordinator);
        assert_eq!(ledger.alive(), "vvv");
        drop(values);
        round.publish(ledger.make('R')).unwrap();
        assert_eq!(ledger.alive(), "R");

        let results = calls.map(|call| call.released().unwrap());
        assert_eq!((&*ledger.alive(), ledger.clones()), ("RRR", 2 * rounds));
        drop(results);
        assert_eq!(ledger.alive(), "");
    }
}

#[test]
fn the_share_of_one_who_lets_go_is_dropped_as_soon_as_both_have_happened() {
    let (ledger, (_collective, mut coordinator, [mut a, mut b, mut c])) =
        (Ledger::default(), job());
    for _ in 0..3 {
        let [before, after, stays] = [(&mut a, 'a'), (&mut b, 'b'), (&mut c, 'c')]
            .map(|(me, label)| give(me, ledger.make(label)));
        drop(before);
        assert_eq!(ledger.alive(), "abc");
        scatter_capitals(&mut coordinator);
        assert_eq!(ledger.alive(), "BC");
        drop(after);
        assert_eq!(ledger.alive(), "C");
        assert_eq!(stays.released().unwrap().0, 'C');
        assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
    }
}

#[test]
fn a_result_that_nobody_awaits_is_dropped_at_once() {
    let (ledger, (_collective, mut coordinator, [mut a, mut b])) = (Ledger::default(), job());
    drop([&mut a, &mut b].map(|me| give(me, ledger.make('v'))));
    assert_eq!(ledger.alive(), "vv");
    scatter_capitals(&mut coordinator);
    assert_eq!(ledger.alive(), "");

    drop([&mut a, &mut b].map(|me| give(me, ledger.make('v'))));
    due(&mut coordinator).0.publish(ledger.make('R')).unwrap();
    assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
}

#[test]
fn a_leaked_calls_share_goes_with_its_member() {
    let (ledger, (_collective, mut coordinator, [mut a])) = (Ledger::default(), job());
    mem::forget(give(&mut a, ledger.make('a')));
    scatter_capitals(&mut coordinator);
    assert_eq!(ledger.alive(), "A");
    drop(a.with_drop_policy(DropPolicy::Vacate));
    assert_eq!(ledger.alive(), "");
}

#[test]
fn a_stuck_members_share_is_dropped_by_the_call_that_takes_its_seat() {
    for scatters in [true, false] {
        let (ledger, (collective, mut coordinator, [mut a, mut old])) = (Ledger::default(), job());
        let (call, stuck) = (give(&mut a, ledger.make('a')), give(&mut old, ledger.make('o')));
        if scatters {
            scatter_capitals(&mut coordinator);
        } else {
            due(&mut coordinator).0.publish(ledger.make('O')).unwrap();
        }
        call.released().unwrap();
        assert_eq!(ledger.alive(), "O");
        let mut new = collective.replace(collective.roll_call().seats().last().unwrap()).unwrap();
        assert_eq!(ledger.alive(), "");

        // Its call comes back when a later round's results are where its own was.
        drop([give(&mut a, ledger.make('a')), give(&mut new, ledger.make('n'))]);
        scatter_capitals(&mut coordinator);
        let calls = [give(&mut a, ledger.make('a')), give(&mut new, ledger.make('n'))];
        scatter_capitals(&mut coordinator);
        assert_eq!(stuck.released().unwrap_err().kind(), CloseKind::Replaced);
        assert_eq!(calls.map(|call| call.released().unwrap().0), ['A', 'N']);
        assert_eq!(ledger.alive(), "");
    }
}

#[test]
fn a_round_that_fails_before_it_is_taken_keeps_nothing() {
    for failure in
        ["a close", "the coordinator's drop", "a member's drop", "an error", "a wrong call"]
    {
        let (ledger, (collective, coordinator, [mut a, mut b])) =
            (Ledger::default(), job::<_, Tracked, 2>());
        drop([&mut a, &mut b].map(|me| give(me, ledger.make('v'))));
        match failure {
            "a close" => collective.close(),
            "the coordinator's drop" => drop(coordinator),
            "a member's drop" => drop(b),
            "an error" => drop(b.finish(Err::<(), _>("no disk")).unwrap_err()),
            _ => {
                let wrong = b.reduce_scatter(ledger.make('w'), async |_| Ok(Vec::new()));
                now(wrong).unwrap_err();
            }
        }
        assert_eq!(ledger.alive(), "", "{failure}");
    }
}

#[test]
fn a_value_whose_drop_panics_does_not_reach_the_member_that_fails_its_round() {
    let (collective, _coordinator, [mut a]) = job::<Bomb, (), 1>();
    drop(give(&mut a, Bomb));
    without_panic(|| drop(a));
    assert!(collective.is_closed());
}

#[test]
fn a_failed_round_goes_with_the_last_call_even_if_the_coordinator_never_looks() {
    let (ledger, (_collective, _coordinator, [mut a, mut b])) =
        (Ledger::default(), job::<_, Tracked, 2>());
    let stays = give(&mut a, ledger.make('a'));
    drop(give(&mut b, ledger.make('b')));
    drop(b);
    stays.released().unwrap_err();
    assert_eq!(ledger.alive(), "");
}

#[test]
fn a_close_leaves_the_values_of_an_open_round_to_their_calls() {
    let (ledger, (collective, _coordinator, [mut a, mut b])) =
        (Ledger::default(), job::<_, Tracked, 2>());
    let call = give(&mut a, ledger.make('a'));
    collective.close();
    now(b.contribute(ledger.make('b'))).unwrap_err();
    assert_eq!(ledger.alive(), "a");
    call.released().unwrap_err();
    assert_eq!(ledger.alive(), "");
}

#[test]
fn results_that_are_refused_are_dropped() {
    for refusal in ["publish after a close", "scatter after a close", "scatter too many"] {
        let (ledger, (collective, mut coordinator, [mut a])) = (Ledger::default(), job());
        let _call = give(&mut a, ());
        let (round, result) = (due(&mut coordinator).0, ledger.make('R'));
        if refusal.ends_with("close") {
            collective.close();
        }
        let refused = match refusal {
            "publish after a close" => round.publish(result),
            "scatter after a close" => round.scatter(vec![result]),
            _ => round.scatter(vec![result, ledger.make('S')]),
        };
        assert!(refused.is_err());
        assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0), "{refusal}");
    }
}

/// A result whose `clone` calls a function first.
struct Hooked(Arc<dyn Fn() + Send + Sync>, Tracked);

impl Clone for Hooked {
    fn clone(&self) -> Self {
        self.0();
        Self(self.0.clone(), self.1.clone())
    }
}

impl std::fmt::Debug for Hooked {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.1.fmt(f)
    }
}

#[test]
fn a_clone_that_panics_costs_only_its_own_member_the_result() {
    let (ledger, (collective, mut coordinator, mut members)) =
        (Ledger::default(), job::<_, _, 3>());
    let [first, second, third] = members.each_mut().map(|me| give(me, ()));
    let has_panicked = AtomicBool::new(false);
    let hook = Arc::new(move || assert!(has_panicked.swap(true, SeqCst), "a bad clone"));
    due(&mut coordinator).0.publish(Hooked(hook, ledger.make('R'))).unwrap();

    panic::catch_unwind(AssertUnwindSafe(|| first.released())).unwrap_err();
    assert_eq!([second, third].map(|call| call.released().unwrap().1.0), ['R', 'R']);
    assert_eq!((&*ledger.alive(), collective.is_closed()), ("", false));
}

#[test]
fn neither_a_fence_nor_a_later_result_waits_for_a_clone_that_is_stuck() {
    let (ledger, (collective, mut coordinator, [mut a, mut old])) = (Ledger::default(), job());
    let ((start, started), resume) = (mpsc::channel(), Arc::new(std::sync::Barrier::new(2)));
    let held = resume.clone();
    let hook = Arc::new(move || {
        start.send(()).unwrap();
        held.wait();
    });
    // The next call ends this one, which till then keeps the other from being the last to read.
    mem::forget(give(&mut a, ()));
    let stuck = give(&mut old, ());
    due(&mut coordinator).0.publish(Hooked(hook, ledger.make('R'))).unwrap();

    thread::scope(|scope| {
        scope.spawn(|| drop(stuck.released()));
        started.recv().unwrap();
        collective.evict(collective.roll_call().seats().last().unwrap()).unwrap();
        for _ in 0..3 {
            let call = give(&mut a, ());
            due(&mut coordinator).0.publish(Hooked(Arc::new(|| ()), ledger.make('S'))).unwrap();
            assert_eq!(call.released().unwrap().1.0, 'S');
        }
        assert_eq!(ledger.alive(), "R");
        resume.wait();
    });
    assert_eq!(ledger.alive(), "");
}
