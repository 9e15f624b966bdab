//! Taking part without waiting: `arrive` and `arrive_and_leave`.

use std::future::poll_fn;
use std::sync::mpsc;
use std::time::Duration;

use phase_barrier::{CloseKind, DropPolicy, Participant, Phaser};

use super::adapter::unfinished;
use super::kind::{group, group_with, join};
use crate::support::{Task, now};
use crate::{Oops, counts, oops};

/// Also returns a way to get the phase and the participants of each action so far.
fn logging<const N: usize>() -> (Phaser, [Participant; N], impl Fn() -> Vec<(u64, usize)>) {
    let (log, logged) = mpsc::channel();
    let (phaser, parties) = group_with(move |it| Ok(log.send((it.phase(), it.participants()))?));
    (phaser, parties, move || logged.try_iter().collect())
}

#[test]
fn arriving_and_observing_in_a_loop_keeps_everyone_in_step() {
    let (phaser, [mut a, mut b]) = group();
    for phase in 0..4 {
        assert_eq!([a.arrive(), a.arrive()].map(Result::unwrap), [phase; 2]);
        let early = Task::parked(phaser.wait_for_phase(phase));
        assert_eq!((counts(phaser.status()), a.phase()), ((phase, 1, 2), phase));
        now(phaser.wait_for_phase(b.arrive().unwrap())).unwrap();
        early.released().unwrap();
    }
}

#[test]
fn a_producer_need_never_wait_and_may_still_collect_its_latest_phase() {
    let (_phaser, [mut producer, mut consumer]) = group();
    for phase in 0..3 {
        let wait = Task::parked(consumer.wait());
        assert_eq!(producer.arrive().unwrap(), phase);
        let result = wait.released().unwrap();
        assert_eq!((result.phase(), result.is_leader()), (phase, true));
    }
    assert_eq!(now(producer.wait()).unwrap().phase(), 2);
}

#[test]
fn no_dropped_wait_takes_an_arrival_back() {
    let (phaser, [mut a, _b]) = group();
    a.arrive().unwrap();
    drop(Task::parked(a.wait()));
    assert_eq!(counts(phaser.status()), (0, 1, 2));
}

#[test]
fn an_observer_of_arrivals_sees_those_that_do_not_wait_even_during_an_action() {
    let (phaser, a, end) = unfinished();
    let [mut c, mut d] = [(); 2].map(|()| join(&phaser));
    let [one, two, all] = [1, 2, 9].map(|count| Task::parked(phaser.wait_for_arrivals(1, count)));
    c.arrive().unwrap();
    one.released().unwrap();
    drop(Task::parked(poll_fn(|cx| d.poll_wait(cx))));
    two.released().unwrap();
    a.arrive_and_leave().unwrap();
    let b = end();
    assert_eq!(all.wakes(), 0);
    b.arrive_and_leave().unwrap();
    all.released().unwrap();
}

#[test]
fn a_phase_whose_action_still_runs_is_not_forgone() {
    let (phaser, mut a, end) = unfinished();
    assert_eq!((a.arrive().unwrap(), counts(phaser.status())), (0, (1, 0, 2)));
    let _b = end();
    assert_eq!((a.arrive().unwrap(), counts(phaser.status())), (1, (1, 1, 2)));
}

#[test]
fn a_close_does_not_fail_an_arrival_whose_phase_may_yet_complete() {
    let (phaser, mut a, end) = unfinished();
    phaser.close();
    assert_eq!(a.arrive().unwrap(), 0);
    let _b = end();
    assert_eq!(a.arrive().unwrap_err().kind(), CloseKind::Requested);
}

/// Waits that are never polled, as when `select!` takes another branch first.
const UNPOLLED_WAITS: &[fn(&mut Participant)] = &[
    |me| drop(me.wait()),
    |me| drop(me.wait_or_cancel(async {})),
    #[cfg(feature = "timer")]
    |me| drop(me.wait_timeout(Duration::ZERO)),
    #[cfg(feature = "timer")]
    |me| drop(me.wait_or_close(Duration::ZERO)),
];

/// Waits that give up on an open phase.
const FRUITLESS_WAITS: &[fn(&mut Participant)] = &[
    |me| drop(Task::parked(me.wait())),
    |me| drop(Task::parked(poll_fn(|cx| me.poll_wait(cx)))),
    |me| drop(now(me.wait_or_cancel(async {})).unwrap_err()),
    |me| drop(me.wait_blocking_timeout(Duration::ZERO).unwrap_err()),
    #[cfg(feature = "timer")]
    |me| drop(now(me.wait_timeout(Duration::ZERO)).unwrap_err()),
];

#[test]
fn after_a_wait_that_did_not_return_the_result_one_more_call_changes_nothing() {
    for try_to_wait in UNPOLLED_WAITS.iter().chain(FRUITLESS_WAITS) {
        let (phaser, [mut a, mut b]) = group();
        a.arrive().unwrap();
        try_to_wait(&mut a);
        // A call while the phase is open does not use that one up.
        assert_eq!([a.arrive(), b.arrive(), a.arrive()].map(Result::unwrap), [0; 3]);
        assert_eq!(counts(phaser.status()), (1, 0, 2));
        assert_eq!((a.arrive().unwrap(), counts(phaser.status())), (1, (1, 1, 2)));
    }
}

#[test]
fn a_loop_that_arrives_before_each_try_of_one_wait_skips_nothing_even_once_closed() {
    for try_to_wait in UNPOLLED_WAITS {
        let (phaser, [mut a]) = group();
        for _ in 0..3 {
            assert_eq!(a.arrive().unwrap(), 0);
            try_to_wait(&mut a);
        }
        phaser.close();
        assert_eq!(a.arrive().unwrap(), 0);
        a.arrive().unwrap_err();
        assert_eq!(now(a.wait()).unwrap().phase(), 0);
    }
}

#[test]
fn a_wait_that_arrived_by_itself_and_was_dropped_after_the_seal_is_not_forgone_at_once() {
    let (_phaser, [mut a, mut b]) = group();
    let wait = Task::parked(a.wait());
    now(b.wait()).unwrap();
    drop(wait);
    assert_eq!([a.arrive(), a.arrive()].map(Result::unwrap), [0, 1]);
}

#[test]
fn a_new_arrival_forgets_the_waits_before_it() {
    let (_phaser, [mut a, mut b]) = group();
    drop(Task::parked(a.wait()));
    assert_eq!([a.arrive(), b.arrive(), a.arrive()].map(Result::unwrap), [0, 0, 1]);
}

#[test]
fn once_closed_arriving_fails_and_forgoes_nothing() {
    let (phaser, [mut a]) = group();
    a.arrive().unwrap();
    phaser.close_with(Oops(1));
    assert_eq!(oops(&a.arrive().unwrap_err()), Some(1));
    assert_eq!(now(a.wait()).unwrap().phase(), 0);
    assert_eq!(oops(&a.arrive().unwrap_err()), Some(1));
}

#[test]
fn arriving_hears_of_a_failed_action_the_next_time() {
    let (_phaser, [mut a]) = group_with(|_| Err(Oops(1).into()));
    assert_eq!(a.arrive().unwrap(), 0);
    assert_eq!(a.arrive().unwrap_err().kind(), CloseKind::Failed);
}

#[test]
fn the_action_runs_once_in_whatever_order_the_partitions_go() {
    for leaver in 0..3 {
        let (phaser, partitions, actions) = logging::<3>();
        let observer = Task::parked(phaser.wait_for_phase(0));
        for (index, me) in partitions.into_iter().enumerate() {
            assert_eq!((actions(), observer.wakes()), (vec![], 0));
            if index == leaver {
                me.leave();
            } else {
                assert_eq!(me.arrive_and_leave().unwrap(), 0);
            }
        }
        assert_eq!((actions(), counts(phaser.status())), (vec![(0, 0)], (1, 0, 0)));
        observer.released().unwrap();
    }
}

#[test]
fn the_leaver_is_in_no_count_and_the_rest_are_still_awaited() {
    for had_arrived in [false, true] {
        let (phaser, [mut gone, mut a, mut b], actions) = logging();
        if had_arrived {
            gone.arrive().unwrap();
        }
        assert_eq!(gone.arrive_and_leave().unwrap(), 0);
        assert_eq!(counts(phaser.status()), (0, 0, 2));
        assert_eq!(phaser.roll_call().to_string(), "phase 0: 2 missing (#1, #2)");

        let wait = Task::parked(a.wait());
        now(b.wait()).unwrap();
        wait.released().unwrap();
        assert_eq!(actions(), [(0, 2)]);
    }
}

#[test]
fn leaving_last_releases_the_rest_and_one_of_them_leads() {
    let (_phaser, [mut a, gone]) = group();
    let wait = Task::parked(a.wait());
    assert_eq!(gone.arrive_and_leave().unwrap(), 0);
    assert!(wait.released().unwrap().is_leader());
}

#[test]
fn an_uncollected_phase_is_forgone_and_the_open_one_attended() {
    let (phaser, [mut a], actions) = logging();
    let empty = Task::parked(phaser.wait_until_empty());
    a.arrive().unwrap();
    assert_eq!((a.arrive_and_leave().unwrap(), actions()), (1, vec![(0, 1), (1, 0)]));
    empty.released().unwrap();
}

#[test]
fn only_that_one_phase_counts_as_attended() {
    let (phaser, [gone, mut a]) = group();
    gone.arrive_and_leave().unwrap();
    now(a.wait()).unwrap();
    a.leave();
    assert_eq!(counts(phaser.status()), (1, 0, 0));
}

#[test]
fn an_attended_phase_waits_for_newcomers_and_vacancies_until_they_are_evicted() {
    let (phaser, [gone, vacant], actions) = logging();
    gone.arrive_and_leave().unwrap();
    let _newcomer = join(&phaser);
    drop(vacant.with_drop_policy(DropPolicy::Vacate));
    for seat in phaser.roll_call().seats() {
        assert_eq!(actions(), []);
        phaser.evict(seat).unwrap();
    }
    assert_eq!(actions(), [(0, 0)]);
}

#[test]
fn leaving_during_an_action_attends_the_next_phase() {
    let (phaser, a, end) = unfinished();
    assert_eq!(a.arrive_and_leave().unwrap(), 1);
    let b = end();
    assert_eq!(phaser.phase(), 1);
    b.leave();
    assert_eq!(phaser.status().completed(), 2);
}

#[test]
fn the_last_may_arrive_and_leave_from_within_an_action() {
    let (hand_over, handed_over) = mpsc::channel::<Participant>();
    let (log, logged) = mpsc::channel();
    let (phaser, [mut last, b]) = group_with(move |context| {
        let attended = handed_over.try_recv().ok().map(Participant::arrive_and_leave);
        Ok(log.send((context.phase(), attended.transpose()?))?)
    });
    last.arrive().unwrap();
    hand_over.send(last).unwrap();
    b.leave();
    assert_eq!(Vec::from_iter(logged.try_iter()), [(0, Some(1)), (1, None)]);
    assert_eq!(phaser.status().completed(), 2);
}

#[test]
fn the_leaver_that_seals_a_failing_phase_succeeds() {
    let (phaser, [a]) = group_with(|_| Err(Oops(1).into()));
    assert_eq!(a.arrive_and_leave().unwrap(), 0);
    assert_eq!(oops(&now(phaser.wait_for_phase(0)).unwrap_err()), Some(1));
}

#[test]
fn once_closed_it_fails_and_has_left_all_the_same() {
    let (phaser, [a], actions) = logging();
    phaser.close_with(Oops(1));
    assert_eq!(oops(&a.arrive_and_leave().unwrap_err()), Some(1));
    assert_eq!((counts(phaser.status()), actions()), ((0, 0, 0), vec![]));
}

#[test]
fn after_a_close_a_drop_is_no_failure_once_any_call_has_given_closed() {
    let calls: &[fn(&mut Participant)] = &[
        |me| drop(me.arrive().unwrap_err()),
        |me| drop(now(poll_fn(|cx| me.poll_wait(cx))).unwrap_err()),
        |me| drop(me.wait_blocking().unwrap_err()),
        |me| drop(me.wait_blocking_timeout(Duration::ZERO).unwrap_err()),
        #[cfg(feature = "timer")]
        |me| drop(now(me.wait_timeout(Duration::ZERO)).unwrap_err()),
        #[cfg(feature = "timer")]
        |me| drop(now(me.wait_or_close(Duration::ZERO)).unwrap_err()),
    ];
    for call in calls {
        let (phaser, [mut told, mut arrived]) = group();
        arrived.arrive().unwrap();
        phaser.close();
        call(&mut told);
        drop((told, arrived));
        now(phaser.drained()).unwrap();
    }
}
