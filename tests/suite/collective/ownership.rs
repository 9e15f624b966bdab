//! Counts clones and drops: no value or result is copied needlessly, dropped twice, or kept after
//! its round.

use std::future::ready;

use phase_barrier::{BoxError, Closed, Member};

use super::ledger::{Ledger, Tracked};
use super::{gather_after, group, never};
use crate::Oops;
use crate::support::{Signal, Task, now};

/// Makes the result `A` of the value `a`, and so on.
async fn capitals(values: Vec<Tracked>) -> Result<Vec<Tracked>, BoxError> {
    Ok(values
        .iter()
        .map(|Tracked(label, ledger)| ledger.make(label.to_ascii_uppercase()))
        .collect())
}

async fn capitals_after(go: &Signal, values: Vec<Tracked>) -> Result<Vec<Tracked>, BoxError> {
    capitals(gather_after(go, values).await?).await
}

/// Gives a value, for a step that another member is to run.
fn give<'a>(
    me: &'a mut Member<Tracked, Tracked>,
    value: Tracked,
) -> Task<'a, Result<Tracked, Closed>> {
    Task::parked(me.reduce_scatter(value, never))
}

#[test]
fn scattered_results_are_moved_and_each_goes_with_its_member() {
    let (ledger, (_collective, [mut a, mut b, mut c])) = (Ledger::default(), group());
    for _ in 0..3 {
        let [first, third] = [give(&mut a, ledger.make('a')), give(&mut c, ledger.make('c'))];
        assert_eq!(ledger.alive(), "ac");
        assert_eq!(now(b.reduce_scatter(ledger.make('b'), capitals)).unwrap().0, 'B');
        assert_eq!(ledger.alive(), "AC");
        assert_eq!(third.released().unwrap().0, 'C');
        assert_eq!(ledger.alive(), "A");
        assert_eq!(first.released().unwrap().0, 'A');
        assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
    }
}

#[test]
fn a_shared_result_is_cloned_for_all_but_one_and_no_value_is() {
    let (ledger, (_collective, [mut a, mut b, mut c])) = (Ledger::default(), group());
    let step = |_| ready(Ok(ledger.make('R')));
    let others = [&mut a, &mut b].map(|me| Task::parked(me.reduce(ledger.make('v'), step)));
    let results = (now(c.reduce(ledger.make('v'), step)), others.map(Task::released));
    assert_eq!((&*ledger.alive(), ledger.clones()), ("RRR", 2));
    drop(results);
    assert_eq!(ledger.alive(), "");
}

#[test]
fn a_withdrawn_or_refused_value_is_dropped_at_once() {
    let (ledger, (collective, [mut a, mut b, mut c])) = (Ledger::default(), group());
    let stays = give(&mut a, ledger.make('a'));
    drop(give(&mut b, ledger.make('b')));
    now(b.reduce_scatter_or_cancel(ledger.make('b'), async {}, never)).unwrap_err();
    collective.evict(collective.roll_call().seats().last().unwrap()).unwrap();
    now(c.reduce_scatter(ledger.make('c'), never)).unwrap_err();
    assert_eq!(ledger.alive(), "a");

    collective.close();
    now(b.reduce_scatter(ledger.make('b'), never)).unwrap_err();
    stays.released().unwrap_err();
    assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
}

#[test]
fn the_result_of_one_who_lets_go_is_dropped_as_soon_as_both_have_happened() {
    let (ledger, (_collective, [mut a, mut b, mut c, mut d])) = (Ledger::default(), group());
    for _ in 0..3 {
        let go = Signal::default();
        let [during, after, stays] = [(&mut a, 'a'), (&mut b, 'b'), (&mut c, 'c')]
            .map(|(me, label)| give(me, ledger.make(label)));
        let runner = Task::parked(d.reduce_scatter(ledger.make('d'), |it| capitals_after(&go, it)));
        drop(during);
        assert_eq!(ledger.alive(), "abcd");

        go.fire();
        runner.released().unwrap();
        assert_eq!(ledger.alive(), "BC");
        drop(after);
        assert_eq!(ledger.alive(), "C");
        stays.released().unwrap();
        assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
    }
}

#[test]
fn nothing_is_kept_if_only_the_runner_is_left() {
    let (ledger, (_collective, [mut a, mut b])) = (Ledger::default(), group());
    let (go, other) = (Signal::default(), give(&mut a, ledger.make('a')));
    let runner = Task::parked(b.reduce_scatter(ledger.make('b'), |it| capitals_after(&go, it)));
    drop(other);
    go.fire();
    assert_eq!(runner.released().unwrap().0, 'B');
    assert_eq!(ledger.alive(), "");
}

#[test]
fn a_shared_result_goes_with_the_last_to_let_go() {
    let (ledger, (_collective, [mut a, mut b, mut c])) = (Ledger::default(), group());
    let step = |_| ready(Ok(ledger.make('R')));
    let [first, second] = [&mut a, &mut b].map(|me| Task::parked(me.reduce((), step)));
    now(c.reduce((), step)).unwrap();
    drop(first);
    assert_eq!(ledger.alive(), "R");
    drop(second);
    assert_eq!((&*ledger.alive(), ledger.clones()), ("", 1));
}

#[test]
fn a_fenced_members_result_goes_to_nobody_else_and_is_dropped_with_its_call() {
    let (ledger, (collective, [mut a, mut old])) = (Ledger::default(), group());
    let stuck = give(&mut old, ledger.make('o'));
    now(a.reduce_scatter(ledger.make('a'), capitals)).unwrap();
    let mut new = collective.replace(collective.roll_call().seats().last().unwrap()).unwrap();
    for _ in 0..3 {
        let call = give(&mut new, ledger.make('n'));
        assert_eq!(now(a.reduce_scatter(ledger.make('a'), capitals)).unwrap().0, 'A');
        assert_eq!(call.released().unwrap().0, 'N');
    }

    let call = give(&mut new, ledger.make('n'));
    now(a.reduce_scatter(ledger.make('a'), capitals)).unwrap();
    stuck.released().unwrap_err();
    assert_eq!(ledger.alive(), "N");
    assert_eq!(call.released().unwrap().0, 'N');
    assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0));
}

#[test]
fn a_round_that_fails_keeps_nothing() {
    for failure in ["an error", "too few results", "a close"] {
        let (ledger, (collective, [mut a, mut b])) = (Ledger::default(), group());
        let other = give(&mut a, ledger.make('a'));
        let step = |values| async {
            let mut results = capitals(values).await?;
            match failure {
                "an error" => Err(Oops(1))?,
                "too few results" => results.truncate(1),
                _ => collective.close(),
            }
            Ok(results)
        };
        now(b.reduce_scatter(ledger.make('b'), step)).unwrap_err();
        assert_eq!((&*ledger.alive(), ledger.clones()), ("", 0), "{failure}");
        other.released().unwrap_err();
    }
}
