//! A collective's rounds, and those who observe them.

use loom::thread::spawn;
use phase_barrier::{BoxError, CloseKind, Collective, Member};

use super::{Data, POLICIES};
use crate::explore;
use crate::task::{Task, block_on};

pub fn join<const N: usize>(collective: &Collective<u64, u64>) -> [Member<u64, u64>; N] {
    collective.join_many(N).unwrap().try_into().unwrap()
}

pub async fn add(values: Vec<u64>) -> Result<u64, BoxError> {
    Ok(values.iter().sum())
}

async fn reverse(values: Vec<u64>) -> Result<Vec<u64>, BoxError> {
    Ok(values.into_iter().rev().collect())
}

fn sum(me: &mut Member<u64, u64>, value: u64) -> Option<u64> {
    block_on(me.reduce(value, add)).ok()
}

fn swap(me: &mut Member<u64, u64>, value: u64) -> Option<u64> {
    block_on(me.reduce_scatter(value, reverse)).ok()
}

#[test]
fn two_rounds_keep_their_values_apart() {
    for policy in POLICIES {
        explore(3, move || {
            let [mut a, mut b] = join(&Collective::new()).map(|me| me.with_wait_policy(policy));
            let thread = spawn(move || ([sum(&mut b, 1), sum(&mut b, 10)], b));
            let sums = [sum(&mut a, 2), sum(&mut a, 20)];
            assert_eq!([sums, thread.join().unwrap().0], [[Some(3), Some(30)]; 2]);
        });
    }
}

#[test]
fn a_roll_call_overtaken_by_later_rounds_does_not_report_a_finished_one() {
    explore(3, || {
        let collective = Collective::new();
        let mut a = collective.join().unwrap();
        sum(&mut a, 0);
        let member = spawn(move || ([sum(&mut a, 1), sum(&mut a, 2)], a));
        assert_ne!(collective.roll_call().phase(), 0);
        member.join().unwrap().1.leave();
    });
}

#[test]
fn members_agree_on_whether_the_close_beat_the_result() {
    explore(2, || {
        let collective = Collective::new();
        let [mut a, mut b] = join(&collective);
        let member = spawn(move || (sum(&mut b, 1), b));
        let closer = spawn(move || collective.close());
        let own = sum(&mut a, 2);
        assert_eq!(own, member.join().unwrap().0);
        closer.join().unwrap();
    });
}

#[test]
fn two_scattered_rounds_give_each_member_its_own_results() {
    let endings = explore(3, || {
        let [mut a, mut b] = join(&Collective::new());
        let thread = spawn(move || ([swap(&mut b, 1), swap(&mut b, 10)], b));
        [[swap(&mut a, 2), swap(&mut a, 20)], thread.join().unwrap().0]
    });
    assert_eq!(endings, [[[Some(1), Some(10)], [Some(2), Some(20)]]]);
}

#[test]
fn an_observer_agrees_with_the_member_on_the_close_and_sees_the_steps_work() {
    let endings = explore(2, || {
        let (collective, data) = (Collective::new(), Data::default());
        let ([mut a], theirs, written) = (join(&collective), collective.clone(), data.clone());
        let step = move |values| {
            written.set(1);
            reverse(values)
        };
        let member = spawn(move || (block_on(a.reduce_scatter(0, step)).is_ok(), a));
        let closer = spawn(move || theirs.close());
        let is_over = block_on(collective.wait_for_round(0)).is_ok();
        assert!(!is_over || data.get() == 1);
        closer.join().unwrap();
        (is_over, member.join().unwrap().0, collective.status().completed())
    });
    assert_eq!(endings, [(false, false, 0), (true, true, 1)]);
}

/// Every other round puts its results in the same place, unless some are still lying there.
#[test]
fn a_member_that_is_replaced_as_it_takes_its_result_gets_no_later_rounds() {
    let endings = explore(3, || {
        let collective = Collective::new();
        let [mut a, mut b] = join(&collective);
        let mut slow = Task::parked(async move { b.reduce_scatter(1, reverse).await.ok() });
        assert_eq!(swap(&mut a, 2), Some(1));
        let seat = collective.roll_call().seats().last().unwrap().clone();

        let mut new = None;
        let thread = spawn(move || *slow.run().unwrap());
        // It fails only if the slow member has finished and gone.
        if let Ok(mut b) = collective.replace(&seat) {
            for value in [10, 20] {
                let mut waiting = Task::parked(b.reduce_scatter(value, reverse));
                assert_eq!(swap(&mut a, value + 1), Some(value));
                assert_eq!(waiting.run().unwrap().as_ref().ok(), Some(&(value + 1)));
            }
            new = Some(b);
        }
        (thread.join().unwrap(), new.is_some())
    });
    assert_eq!(endings, [(None, true), (Some(2), false), (Some(2), true)]);
}

#[test]
fn a_deadline_leaves_a_latecomers_value_in_its_round_or_in_none() {
    for policy in POLICIES {
        let endings = explore(3, move || {
            let collective = Collective::new();
            let [mut a, mut b] = join(&collective).map(|me| me.with_wait_policy(policy));
            let mut first = Task::parked(a.reduce(1, add));
            let late = spawn(move || (sum(&mut b, 10), b));
            let evicted = collective.evict_missing(0, 1).unwrap().len();
            let (theirs, _b) = late.join().unwrap();
            (evicted, first.run().unwrap().clone().ok(), theirs)
        });
        assert_eq!(endings, [(0, Some(11), Some(11)), (1, Some(1), None)]);
    }
}

#[test]
fn a_value_that_is_withdrawn_as_its_member_is_evicted_counts_in_no_round() {
    let endings = explore(3, || {
        let collective = Collective::new();
        let [mut a, mut b] = join(&collective);
        let seat = collective.roll_call().seats().last().unwrap().clone();
        let mut waiting = Task::parked(b.reduce(10, add));
        let supervisor =
            spawn(move || (collective.evict(&seat).is_ok().then(|| sum(&mut a, 1)), a));
        waiting.abort();
        supervisor.join().unwrap().0
    });
    assert_eq!(endings, [None, Some(Some(1))]);
}

#[test]
fn a_round_that_mixes_the_two_calls_fails_unless_one_value_was_withdrawn() {
    let endings = explore(3, || {
        let collective = Collective::new();
        let [mut a, mut b, c] = join(&collective);
        let mut reducing = Task::parked(a.reduce(1, add));
        let mut scattering = Task::parked(b.reduce_scatter(2, reverse));
        let sealer = spawn(|| c.leave());
        scattering.abort();
        reducing.abort();
        sealer.join().unwrap();

        let mut closed = Task::new(collective.closed());
        closed.poll();
        let failed = closed.output.is_some_and(|closed| closed.kind() == CloseKind::Failed);
        let status = collective.status();
        (status.phase(), status.completed(), failed)
    });
    assert_eq!(endings, [(0, 0, false), (1, 0, true)]);
}
