//! A coordinator and its members, over several rounds.

use loom::thread::spawn;
use phase_barrier::{CloseKind, Collective, Coordinator, DropPolicy, Member, WaitPolicy};

use super::{Data, POLICIES};
use crate::explore;
use crate::task::{Task, block_on};

/// Publishes each round's sum until no seats are left or it is closed. Returns the sums that went out.
fn add_up(coordinator: &mut Coordinator<u64, u64>) -> Vec<u64> {
    let mut sums = Vec::new();
    while let Ok(Some((round, values))) = block_on(coordinator.next_round()) {
        assert_eq!(round.number(), sums.len() as u64);
        let sum = values.iter().sum();
        if round.publish(sum).is_ok() {
            sums.push(sum);
        }
    }
    sums
}

fn give(me: &mut Member<u64, u64>, value: u64) -> Option<u64> {
    block_on(me.contribute(value)).ok()
}

/// In the second round the member's waker is in the roster already, so it does not park afresh.
#[test]
fn a_member_that_seals_hears_of_a_result_however_soon_it_is_published() {
    for policy in POLICIES {
        let endings = explore(if policy == WaitPolicy::Park { 2 } else { 1 }, move || {
            let (collective, mut coordinator) = Collective::coordinated();
            let mut a = collective.join().unwrap().with_wait_policy(policy);
            let member = spawn(move || {
                let results = [give(&mut a, 1), give(&mut a, 10)];
                a.leave();
                results
            });
            (add_up(&mut coordinator), member.join().unwrap())
        });
        assert_eq!(endings, [(vec![1, 10], [Some(1), Some(10)])]);
    }
}

#[test]
fn every_sealed_round_comes_once_and_in_order_though_its_member_lets_go() {
    let endings = explore(2, || {
        let (collective, mut coordinator) = Collective::coordinated();
        let mut a = collective.join().unwrap();
        let member = spawn(move || {
            for value in [1, 10] {
                Task::new(a.contribute(value)).poll();
            }
            a.leave();
        });
        let sums = add_up(&mut coordinator);
        member.join().unwrap();
        assert_eq!(collective.status().completed(), sums.len() as u64);
        assert_eq!(collective.status().phase(), sums.len() as u64);
        sums
    });
    // A value is withdrawn if the round before is still unpublished when its member lets go.
    assert_eq!(endings, [vec![1], vec![1, 10]]);
}

#[test]
fn the_member_and_the_coordinator_agree_on_whether_the_close_beat_the_result() {
    let endings = explore(2, || {
        let (collective, mut coordinator) = Collective::coordinated();
        let (mut a, theirs) = (collective.join().unwrap(), collective.clone());
        let member = spawn(move || (give(&mut a, 1), a));
        let closer = spawn(move || theirs.close());
        let sums = add_up(&mut coordinator);
        closer.join().unwrap();
        (sums, member.join().unwrap().0, collective.status().completed())
    });
    assert_eq!(endings, [(vec![], None, 0), (vec![1], Some(1), 1)]);
}

#[test]
fn a_vacancy_is_reported_only_after_the_round_that_its_member_died_in() {
    let endings = explore(2, || {
        let ((collective, mut coordinator), data) = (Collective::coordinated(), Data::default());
        let mut a = collective.join().unwrap().with_drop_policy(DropPolicy::Vacate);
        let mut worker = Task::parked(async move { a.contribute(1).await });
        let written = data.clone();
        let dying = spawn(move || worker.abort());
        let publishing = spawn(move || {
            let (round, values) = block_on(coordinator.next_round()).unwrap().unwrap();
            written.set(values[0]);
            round.publish(values[0]).unwrap();
            coordinator
        });
        let seat = block_on(collective.wait_for_vacancy()).unwrap().unwrap();
        let (checkpoint, heir) = (data.get(), collective.replace(&seat).unwrap());
        dying.join().unwrap();
        let _coordinator = publishing.join().unwrap();
        (checkpoint, heir.round())
    });
    assert_eq!(endings, [(1, 1)]);
}

#[test]
fn a_coordinator_that_is_dropped_ends_the_job_well_only_if_nobody_had_joined() {
    let endings = explore(4, || {
        let (collective, coordinator) = Collective::<u64, u64>::coordinated();
        let thread = spawn(|| drop(coordinator));
        let member = collective.join().ok();
        thread.join().unwrap();
        (member.is_some(), block_on(collective.closed()).kind() == CloseKind::Requested)
    });
    assert_eq!(endings, [(false, true), (true, false)]);
}
