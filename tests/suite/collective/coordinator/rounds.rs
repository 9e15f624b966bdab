//! Contributing, taking a round and publishing it.

use std::future::ready;
use std::mem;

use phase_barrier::{Attendance, Seat};

use super::{due, give, job, join, publish_sum};
use crate::support::{Signal, Task, now};
use crate::{cancelled, counts};

#[test]
fn each_round_comes_once_with_its_values_in_join_order_and_all_get_its_result() {
    let (collective, mut coordinator, [mut a, mut b, mut c]) = job();
    let ids = [a.id(), b.id(), c.id()];
    for number in 0..5 {
        let mut next = Task::parked(coordinator.next_round());
        let early = [give(&mut c, 3), give(&mut a, 1)];
        assert_eq!(next.wakes(), 0);
        next.assert_pending();
        let last = give(&mut b, number);

        let (round, values) = next.released().unwrap().unwrap();
        assert_eq!((round.number(), round.members()), (number, &ids[..]));
        assert_eq!(values, [1, number, 3]);
        let calls = Vec::from_iter(early.into_iter().chain([last]));
        assert!(calls.iter().all(|call| call.wakes() == 0));

        round.publish(10 * number).unwrap();
        for call in calls {
            assert_eq!(call.wakes(), 1);
            assert_eq!(call.released().unwrap(), 10 * number);
        }
        assert_eq!((collective.status().completed(), a.round()), (number + 1, number + 1));
    }
}

#[test]
fn scatter_gives_each_its_own_result_which_need_not_be_clone() {
    #[derive(Debug, PartialEq)]
    struct Own(char);

    let (_collective, mut coordinator, [mut a, mut b, mut c]) = job();
    let calls = [give(&mut c, 'c'), give(&mut a, 'a'), give(&mut b, 'b')];
    let (round, values) = due(&mut coordinator);
    round.scatter(values.into_iter().map(Own).collect()).unwrap();
    assert_eq!(calls.map(|call| call.released().unwrap()), [Own('c'), Own('a'), Own('b')]);
}

#[test]
fn a_member_that_is_alone_waits_for_the_coordinator() {
    let (_collective, mut coordinator, [mut a]) = job();
    let mut call = give(&mut a, 7);
    call.assert_pending();
    assert_eq!(publish_sum(&mut coordinator), (0, vec![7]));
    assert_eq!(call.released().unwrap(), 7);
}

#[test]
fn a_call_that_is_never_polled_gives_nothing() {
    let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
    let _call = a.contribute(1);
    Task::parked(coordinator.next_round());
    assert_eq!(counts(collective.status()), (0, 0, 1));
}

#[test]
fn the_coordinator_is_in_no_count_and_from_seal_to_result_nobody_is_missing() {
    let (collective, mut coordinator, [mut a, mut b]) = job();
    let first = give(&mut a, 1);
    assert_eq!(counts(collective.status()), (0, 1, 2));
    assert_eq!(collective.roll_call().to_string(), "phase 0: 1 missing (#1)");

    let check_sealed = || {
        let (roll, status) = (collective.roll_call(), collective.status());
        assert_eq!((roll.is_sealed(), &*roll.to_string()), (true, "phase 0: nobody missing"));
        assert!(roll.seats().map(Seat::attendance).eq([Attendance::Arrived; 2]));
        assert_eq!((counts(status), status.completed()), ((1, 0, 2), 0));
    };
    let _second = give(&mut b, 2);
    check_sealed();
    let (round, _) = due(&mut coordinator);
    check_sealed();
    drop(first);
    check_sealed();

    round.publish(3).unwrap();
    let roll = collective.roll_call();
    assert_eq!((roll.is_sealed(), &*roll.to_string()), (false, "phase 1: 2 missing (#0, #1)"));
}

#[test]
fn with_no_seats_there_is_no_round_until_someone_joins() {
    let (collective, mut coordinator, []) = job();
    assert!(now(coordinator.next_round()).unwrap().is_none());

    let mut a = join(&collective);
    let call = give(&mut a, 1);
    assert_eq!(publish_sum(&mut coordinator), (0, vec![1]));
    call.released().unwrap();

    let next = Task::parked(coordinator.next_round());
    a.leave();
    assert!(next.released().unwrap().is_none());
    assert!(!collective.is_closed());
}

#[test]
fn a_departure_can_seal_the_round() {
    let (_collective, mut coordinator, [mut a, b]) = job();
    let (id, next) = (a.id(), Task::parked(coordinator.next_round()));
    let call = give(&mut a, 1);
    b.leave();

    let (round, values) = next.released().unwrap().unwrap();
    assert_eq!((round.members(), values), (&[id][..], vec![1]));
    round.publish(5).unwrap();
    assert_eq!(call.released().unwrap(), 5);
}

#[test]
fn dropping_next_round_loses_nothing_even_once_it_is_woken() {
    let (_collective, mut coordinator, [mut a]) = job();
    drop(Task::parked(coordinator.next_round()));
    let next = Task::parked(coordinator.next_round());
    let call = give(&mut a, 1);
    assert_eq!(next.wakes(), 1);
    drop(next);
    drop(coordinator.next_round());

    assert_eq!(publish_sum(&mut coordinator), (0, vec![1]));
    assert_eq!(call.released().unwrap(), 1);
}

#[test]
fn leaking_next_round_loses_nothing() {
    let (_collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
    mem::forget(Task::parked(coordinator.next_round()));
    let next = Task::parked(coordinator.next_round());
    let _call = give(&mut a, 1);
    assert_eq!(next.released().unwrap().unwrap().1, [1]);
}

#[test]
fn the_wakers_of_the_latest_polls_are_woken() {
    let (_collective, mut coordinator, [mut a]) = job();
    let mut next = Task::parked(coordinator.next_round());
    next.change_waker();
    next.assert_pending();
    let mut call = give(&mut a, 1);
    let (round, _) = next.released().unwrap().unwrap();

    call.change_waker();
    call.assert_pending();
    round.publish(2).unwrap();
    assert_eq!(call.released().unwrap(), 2);
}

#[test]
fn a_call_that_is_dropped_before_the_seal_withdraws_its_value() {
    let (collective, mut coordinator, [mut a, mut b]) = job();
    drop(give(&mut a, 100));
    assert_eq!((counts(collective.status()), a.round()), ((0, 0, 2), 0));
    assert!(collective.roll_call().withdrawn().eq(["#0"]));

    let _calls = [give(&mut b, 2), give(&mut a, 1)];
    assert_eq!(publish_sum(&mut coordinator), (0, vec![1, 2]));
}

#[test]
fn a_call_that_is_dropped_after_the_seal_counts_and_forgoes_the_result() {
    let (_collective, mut coordinator, [mut a, mut b]) = job();
    let (dropped, stays) = (give(&mut a, 1), give(&mut b, 2));
    drop(dropped);
    assert_eq!(a.round(), 1);
    let mut ahead = give(&mut a, 10);

    assert_eq!(publish_sum(&mut coordinator), (0, vec![1, 2]));
    assert_eq!(stays.released().unwrap(), 3);
    ahead.assert_pending();
    let _call = give(&mut b, 20);
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10, 20]));
    assert_eq!(ahead.released().unwrap(), 30);
}

#[test]
fn a_leaked_call_is_ended_by_the_next() {
    let (_collective, mut coordinator, [mut a, mut b]) = job();
    mem::forget(give(&mut a, 100));
    mem::forget(give(&mut a, 1));
    mem::forget(give(&mut b, 2));
    let before_the_result = give(&mut a, 10);
    assert_eq!(publish_sum(&mut coordinator), (0, vec![1, 2]));

    let after_the_result = give(&mut b, 20);
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10, 20]));
    assert_eq!([before_the_result, after_the_result].map(|it| it.released().unwrap()), [30, 30]);
}

#[test]
fn a_signal_before_the_seal_withdraws_the_value() {
    let (_collective, mut coordinator, [mut a, mut b]) = job();
    let signal = Signal::default();
    let call = Task::parked(a.contribute_or_cancel(100, signal.clone()));
    signal.fire();
    assert_eq!(cancelled(call.released()), (0, 1, 2));

    let _first = give(&mut a, 1);
    assert_eq!(cancelled(now(b.contribute_or_cancel(200, ready(())))), (0, 1, 2));
    let _second = give(&mut b, 2);
    assert_eq!(publish_sum(&mut coordinator), (0, vec![1, 2]));
}

#[test]
fn a_signal_after_the_seal_is_not_consumed_and_the_result_still_comes() {
    let (_collective, mut coordinator, [mut a]) = job();
    let signal = Signal::default();
    let mut call = Task::parked(a.contribute_or_cancel(1, signal.clone()));
    signal.fire();
    call.assert_pending();
    publish_sum(&mut coordinator);
    assert_eq!((call.released().unwrap(), signal.was_consumed()), (1, false));
}

#[test]
fn a_round_comes_and_is_not_over_until_published_even_if_all_its_members_have_gone() {
    let (collective, mut coordinator, [mut a, mut b]) = job();
    let ids = [a.id(), b.id()];
    let observers = [
        Task::parked(collective.wait_for_round(0)),
        Task::parked(collective.drained()),
        Task::parked(collective.wait_until_empty()),
    ];
    drop([give(&mut a, 1), give(&mut b, 2)]);
    a.leave();
    b.leave();

    let supervisor = Task::parked(collective.wait_for_vacancy());

    let (round, values) = due(&mut coordinator);
    assert_eq!((round.members(), values), (&ids[..], vec![1, 2]));
    let observers = observers.map(|mut observer| {
        observer.assert_pending();
        observer
    });
    assert_eq!(collective.status().completed(), 0);

    round.publish(3).unwrap();
    for observer in observers {
        observer.released().unwrap();
    }
    assert!(supervisor.released().unwrap().is_none());
    assert!(now(coordinator.next_round()).unwrap().is_none());
    assert_eq!(collective.status().completed(), 1);
}

#[test]
fn a_full_round_is_sealed_only_as_the_one_before_is_published() {
    let (collective, mut coordinator, [mut a, mut b]) = job();
    drop([give(&mut a, 0), give(&mut b, 0)]);
    for number in 0..4 {
        let next = number + 1;
        // Until then its values can be withdrawn.
        drop([give(&mut a, 100), give(&mut b, 100)]);
        let calls = [give(&mut a, next), give(&mut b, next)];
        assert_eq!(counts(collective.status()), (next.into(), 2, 2));

        assert_eq!(publish_sum(&mut coordinator), (number.into(), vec![number; 2]));
        assert_eq!(counts(collective.status()), (u64::from(next) + 1, 0, 2));
        drop(calls);
    }
}

#[test]
fn one_who_joins_before_the_result_is_in_the_next_round() {
    let (collective, mut coordinator, [mut a]) = job();
    let call = give(&mut a, 1);
    let mut before_the_take = join(&collective);
    let (round, values) = due(&mut coordinator);
    let mut after_the_take = join(&collective);
    assert_eq!((values, before_the_take.round(), after_the_take.round()), (vec![1], 1, 1));
    assert_eq!(collective.roll_call().seats().len(), 1);

    let mut early = [give(&mut before_the_take, 20), give(&mut after_the_take, 30)];
    round.publish(1).unwrap();
    assert_eq!(call.released().unwrap(), 1);
    early.iter_mut().for_each(Task::assert_pending);

    let _call = give(&mut a, 10);
    assert_eq!(publish_sum(&mut coordinator), (1, vec![10, 20, 30]));
    assert_eq!(early.map(|call| call.released().unwrap()), [60, 60]);
}

#[test]
fn debug_shows_the_status_and_the_round() {
    let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
    let _call = give(&mut a, 1);
    assert_eq!(format!("{coordinator:?}"), format!("Coordinator({:?})", collective.status()));
    let (round, _) = due(&mut coordinator);
    let members = round.members();
    assert_eq!(format!("{round:?}"), format!("Round {{ number: 0, members: {members:?}, .. }}"));
}
