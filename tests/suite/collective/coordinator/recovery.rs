//! A member can die or get stuck at any point of a round, and the round goes on.

use std::future::pending;

use phase_barrier::DropPolicy::Vacate;
use phase_barrier::{CloseKind, Closed, Collective, Seat, SeatError};

use super::{due, give, job, join, publish_sum};
use crate::support::{Task, now};

fn last_seat(collective: &Collective<u32, u32>) -> Seat {
    collective.roll_call().seats().last().unwrap().clone()
}

#[test]
fn the_round_of_a_member_that_dies_before_the_seal_waits_for_its_heir() {
    let (collective, mut coordinator, [mut a, b]) = job();
    drop(Task::parked(b.with_drop_policy(Vacate).run(async |me| me.contribute(100).await)));
    let call = give(&mut a, 1);
    Task::parked(coordinator.next_round());

    let mut heir =
        collective.replace(&now(collective.wait_for_vacancy()).unwrap().unwrap()).unwrap();
    let _heirs_call = give(&mut heir, 2);
    assert_eq!(publish_sum(&mut coordinator), (0, vec![1, 2]));
    assert_eq!(call.released().unwrap(), 3);
}

#[test]
fn a_death_after_the_seal_loses_no_round_and_is_reported_once_that_is_published() {
    for dies_before_the_take in [true, false] {
        let (collective, mut coordinator, [mut a, b]) = job();
        let mut supervisor = Task::parked(collective.wait_for_vacancy());
        let call = give(&mut a, 1);
        let worker = b.with_drop_policy(Vacate).run(async |me| me.contribute(2).await);
        let mut worker = Some(Task::parked(worker));
        if dies_before_the_take {
            drop(worker.take());
            supervisor.assert_pending();
        }
        let (round, values) = due(&mut coordinator);
        drop(worker);
        supervisor.assert_pending();
        assert_eq!(values, [1, 2]);

        round.scatter(vec![10, 20]).unwrap();
        assert_eq!(call.released().unwrap(), 10);
        let vacancy = supervisor.released().unwrap().unwrap();
        assert_eq!(vacancy.cause().unwrap().kind(), CloseKind::Abandoned);

        let mut heir = collective.replace(&vacancy).unwrap();
        assert_eq!(heir.round(), 1);
        let calls = [give(&mut heir, 4), give(&mut a, 3)];
        assert_eq!(publish_sum(&mut coordinator), (1, vec![3, 4]));
        assert_eq!(calls.map(|call| call.released().unwrap()), [7, 7]);
    }
}

#[test]
fn no_seat_can_be_taken_between_a_seal_and_its_result() {
    let (collective, mut coordinator, [mut a, b]) = job();
    let mut b = b.with_drop_policy(Vacate);
    let before_the_seal = last_seat(&collective);
    drop([give(&mut a, 1), give(&mut b, 2)]);
    drop(b);
    let (round, _) = due(&mut coordinator);
    let _ahead = give(&mut a, 10);

    let sealed = last_seat(&collective);
    assert!(matches!(collective.replace(&before_the_seal), Err(SeatError::Stale(_))));
    assert!(matches!(collective.replace(&sealed), Err(SeatError::Present(_))));
    assert!(matches!(collective.evict(&sealed), Err(SeatError::Present(_))));
    for phase in [0, 1] {
        assert!(collective.evict_missing(phase, 1).unwrap().is_empty());
    }

    round.publish(3).unwrap();
    assert_eq!(collective.evict_missing(1, 1).unwrap()[0].id(), sealed.id());
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10]));
}

#[test]
fn a_member_that_is_stuck_in_its_call_holds_up_nobody_and_is_replaced_after_the_result() {
    let (collective, mut coordinator, [mut a, b]) = job();
    let stuck = Task::parked(b.run(async |me| {
        let _call = give(me, 2);
        pending::<Result<(), Closed>>().await
    }));
    let call = give(&mut a, 1);
    publish_sum(&mut coordinator);
    assert_eq!(call.released().unwrap(), 3);

    let mut heir = collective.replace(&last_seat(&collective)).unwrap();
    let calls = [give(&mut a, 10), give(&mut heir, 20)];
    assert_eq!(stuck.released().unwrap_err().kind(), CloseKind::Replaced);
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10, 20]));
    assert_eq!(calls.map(|call| call.released().unwrap()), [30, 30]);
}

#[test]
fn a_fenced_member_gets_no_result_and_gives_no_value() {
    let (collective, mut coordinator, [mut a, mut old]) = job();
    let (call, unread) = (give(&mut a, 1), give(&mut old, 2));
    publish_sum(&mut coordinator);
    collective.evict(&last_seat(&collective)).unwrap();
    assert_eq!(unread.released().unwrap_err().kind(), CloseKind::Evicted);
    assert_eq!(call.released().unwrap(), 3);

    assert_eq!(now(old.contribute(100)).unwrap_err().kind(), CloseKind::Evicted);
    let _call = give(&mut a, 10);
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10]));
}

#[test]
fn an_eviction_wakes_the_coordinator_with_a_round_or_with_no_seats() {
    let (collective, mut coordinator, [mut a, _late]) = job();
    let (next, call) = (Task::parked(coordinator.next_round()), give(&mut a, 1));
    collective.evict(&last_seat(&collective)).unwrap();
    let (round, values) = next.released().unwrap().unwrap();
    round.scatter(values).unwrap();
    assert_eq!(call.released().unwrap(), 1);

    let mut next = Task::parked(coordinator.next_round());
    drop(a.with_drop_policy(Vacate));
    next.assert_pending();
    collective.evict(&last_seat(&collective)).unwrap();
    assert!(next.released().unwrap().is_none());
}

#[test]
fn a_result_wakes_neither_a_supervisor_nor_drained_while_all_seats_are_held() {
    let (collective, mut coordinator, [mut a]) = job();
    let supervisor = Task::parked(collective.wait_for_vacancy());
    let drained = Task::parked(collective.drained());
    let _call = give(&mut a, 1);
    publish_sum(&mut coordinator);
    assert_eq!((supervisor.wakes(), drained.wakes()), (0, 0));
}

#[test]
fn no_departure_during_an_unpublished_round_wakes_an_observer() {
    let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
    let mut supervisor = Task::parked(collective.wait_for_vacancy());
    let mut owners =
        [Task::parked(collective.drained()), Task::parked(collective.wait_until_empty())];
    drop(give(&mut a, 1));
    a.leave();
    for _ in 0..10 {
        join(&collective).leave();
        assert_eq!((supervisor.wakes(), owners.each_ref().map(Task::wakes)), (0, [0, 0]));
        supervisor.assert_pending();
        owners.iter_mut().for_each(Task::assert_pending);
    }
    publish_sum(&mut coordinator);
    assert!(supervisor.released().unwrap().is_none());
    for owner in owners {
        owner.released().unwrap();
    }
}
