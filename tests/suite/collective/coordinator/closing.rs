//! The ways in which a coordinated job ends.

use std::future::ready;
use std::mem;

use phase_barrier::CloseKind::{Abandoned, Evicted, Failed, Panicked, Requested};
use phase_barrier::{Closed, DropPolicy, Member};

use super::super::{gather, group};
use super::{check_cause, due, give, job, join, publish_sum};
use crate::support::{Task, now};
use crate::{DROPPED, Oops, closed, oops, while_panicking};

type WrongCall = fn(&mut Member<u32, u32>) -> Closed;

/// A signal that is ready must not hide the mistake.
const CALLS_WITH_A_STEP: [WrongCall; 4] = [
    |me| now(me.reduce(1, |_| ready(Ok(0)))).unwrap_err(),
    |me| closed(now(me.reduce_or_cancel(1, ready(()), |_| ready(Ok(0))))),
    |me| now(me.reduce_scatter(1, gather)).unwrap_err(),
    |me| closed(now(me.reduce_scatter_or_cancel(1, ready(()), gather))),
];

const CALLS_WITHOUT_A_STEP: [WrongCall; 2] = [
    |me| now(me.contribute(1)).unwrap_err(),
    |me| closed(now(me.contribute_or_cancel(1, ready(())))),
];

#[test]
fn a_call_with_a_step_closes_a_coordinated_collective() {
    let reason = "member bob called `reduce` or `reduce_scatter`, \
                  but this collective has a coordinator: use `contribute`";
    for wrong_call in CALLS_WITH_A_STEP {
        let (_collective, mut coordinator, [mut a, bob]) = job();
        let (call, next) = (give(&mut a, 1), Task::parked(coordinator.next_round()));
        let own = wrong_call(&mut bob.with_name("bob"));
        for cause in [own, call.released().unwrap_err(), next.released().unwrap_err()] {
            check_cause(&cause, Failed, reason);
        }
    }
}

#[test]
fn contributing_closes_a_collective_that_has_no_coordinator() {
    let reason = "member bob called `contribute`, but this collective has no coordinator: \
                  use `reduce` or `reduce_scatter`, or create it with `Collective::coordinated`";
    for wrong_call in CALLS_WITHOUT_A_STEP {
        let (_collective, [mut a, bob]) = group();
        let call = Task::parked(a.reduce_scatter(1, gather));
        let own = wrong_call(&mut bob.with_name("bob"));
        for cause in [own, call.released().unwrap_err()] {
            check_cause(&cause, Failed, reason);
        }
    }
}

#[test]
fn a_wrong_call_closes_nothing_if_it_is_never_polled_or_its_member_is_fenced() {
    let (coordinated, _coordinator, [mut a]) = job();
    let (plain, [mut b]) = group();
    drop((a.reduce_scatter(1, gather), b.contribute(1)));
    for (collective, mut me, wrong_calls) in
        [(coordinated, a, &CALLS_WITH_A_STEP[..]), (plain, b, &CALLS_WITHOUT_A_STEP)]
    {
        collective.evict(collective.roll_call().seats().next().unwrap()).unwrap();
        for wrong_call in wrong_calls {
            assert_eq!(wrong_call(&mut me).kind(), Evicted);
        }
        assert!(!collective.is_closed());
    }
}

#[test]
fn a_close_goes_before_a_round_that_is_due_and_before_having_no_seats() {
    let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
    let call = give(&mut a, 1);
    collective.close_with(Oops(1));
    assert_eq!(oops(&call.released().unwrap_err()), Some(1));
    assert_eq!(oops(&now(coordinator.next_round()).unwrap_err()), Some(1));
    assert_eq!(oops(&now(a.contribute(2)).unwrap_err()), Some(1));
    a.leave();
    assert_eq!(oops(&now(coordinator.next_round()).unwrap_err()), Some(1));
}

#[test]
fn a_close_releases_everyone_from_a_stuck_coordinator_and_the_round_is_never_over() {
    for ending in ["publish", "scatter", "scatter too few", "drop"] {
        let (collective, mut coordinator, [mut a, mut b]) = job();
        let calls = [give(&mut a, 1), give(&mut b, 2)];
        let (round, values) = due(&mut coordinator);
        let observer = Task::parked(collective.wait_for_round(0));
        let supervisor = Task::parked(collective.wait_for_vacancy());

        collective.close_with(Oops(1));
        let mut errors = Vec::from(calls.map(|call| call.released().unwrap_err()));
        errors.extend([observer.released().unwrap_err(), supervisor.released().unwrap_err()]);
        a.leave();
        b.leave();
        errors.push(now(collective.drained()).unwrap_err());
        match ending {
            "publish" => errors.push(round.publish(3).unwrap_err()),
            "scatter" => errors.push(round.scatter(values).unwrap_err()),
            "scatter too few" => errors.push(round.scatter(vec![]).unwrap_err()),
            _ => drop(round),
        }
        errors.push(now(collective.closed()));
        assert!(errors.iter().all(|error| oops(error) == Some(1)), "{ending}: {errors:?}");
        assert_eq!((collective.status().phase(), collective.status().completed()), (1, 0));
    }
}

#[test]
fn a_member_that_closes_as_it_goes_fails_the_round_that_has_its_value() {
    let (_collective, mut coordinator, [mut a, mut b]) = job();
    let (stays, goes) = (give(&mut a, 1), give(&mut b, 2));
    let (round, _) = due(&mut coordinator);
    drop(goes);
    drop(b);
    for cause in [stays.released().unwrap_err(), round.publish(3).unwrap_err()] {
        check_cause(&cause, Abandoned, &format!("participant #1 {DROPPED}"));
    }
}

#[test]
fn the_wrong_number_of_results_closes() {
    for (results, count) in
        [(vec![], "0 results"), (vec![1], "1 result"), (vec![1; 3], "3 results")]
    {
        let (_collective, mut coordinator, [mut a, mut b]) = job();
        let calls = [give(&mut a, 1), give(&mut b, 2)];
        let own = due(&mut coordinator).0.scatter(results).unwrap_err();
        let reason =
            format!("the coordinator's step of round 0 failed: it returned {count} for 2 values");
        for cause in calls.map(|call| call.released().unwrap_err()).into_iter().chain([own]) {
            check_cause(&cause, Failed, &reason);
        }
    }
}

#[test]
fn dropping_a_round_closes() {
    for (panics, kind, reason) in [
        (false, Abandoned, "the coordinator dropped round 1 unpublished"),
        (true, Panicked, "the coordinator panicked in round 1"),
    ] {
        let (collective, mut coordinator, [mut a]) = job();
        drop(give(&mut a, 1));
        publish_sum(&mut coordinator);
        let call = give(&mut a, 2);
        let round = due(&mut coordinator);
        if panics {
            while_panicking(|| drop(round));
        } else {
            drop(round);
        }
        for cause in [call.released().unwrap_err(), now(coordinator.next_round()).unwrap_err()] {
            check_cause(&cause, kind, reason);
            assert_eq!(cause.participant(), None);
        }
        assert_eq!(collective.status().completed(), 1);
    }
}

#[test]
fn a_leaked_round_closes_when_the_coordinator_is_next_used_or_dropped() {
    for is_used in [true, false] {
        let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
        let mut call = give(&mut a, 1);
        mem::forget(due(&mut coordinator));
        call.assert_pending();
        assert!(!collective.is_closed());

        let reason = if is_used {
            let reason = "the coordinator dropped round 0 unpublished";
            check_cause(&now(coordinator.next_round()).unwrap_err(), Abandoned, reason);
            reason
        } else {
            drop(coordinator);
            "the coordinator was dropped"
        };
        check_cause(&call.released().unwrap_err(), Abandoned, reason);
    }
}

#[test]
fn dropping_the_coordinator_when_no_seat_and_no_round_is_left_is_a_requested_close() {
    let (collective, mut coordinator, [mut a]) = job();
    drop(give(&mut a, 1));
    a.leave();
    publish_sum(&mut coordinator);
    let observer = Task::parked(collective.closed());
    drop(coordinator);
    assert_eq!(observer.released().kind(), Requested);
    now(collective.drained()).unwrap();

    let (never_joined, coordinator, []) = job::<u32, u32, 0>();
    drop(coordinator);
    assert_eq!(now(never_joined.closed()).kind(), Requested);
}

#[test]
fn dropping_the_coordinator_any_sooner_abandons_the_job() {
    for left in ["a member", "a vacant seat", "a round"] {
        let (collective, coordinator, [mut a]) = job::<u32, u32, 1>();
        let _member = match left {
            "a member" => Some(a),
            "a vacant seat" => {
                drop(a.with_drop_policy(DropPolicy::Vacate));
                None
            }
            _ => {
                drop(give(&mut a, 1));
                a.leave();
                None
            }
        };
        let observer = Task::parked(collective.closed());
        drop(coordinator);
        check_cause(&observer.released(), Abandoned, "the coordinator was dropped");
    }
}

#[test]
fn dropping_the_coordinator_in_a_panic_says_so_with_members_or_without() {
    for members in [0, 1] {
        let (collective, coordinator, []) = job::<u32, u32, 0>();
        let _members = Vec::from_iter((0..members).map(|_| join(&collective)));
        while_panicking(|| drop(coordinator));
        check_cause(&now(collective.closed()), Panicked, "the coordinator panicked");
    }
}

#[test]
fn a_published_round_keeps_its_outcome_whatever_closes_afterwards() {
    for kind in [Requested, Abandoned] {
        let (collective, mut coordinator, [mut a, mut b]) = job();
        let (quick, slow) = (give(&mut a, 1), give(&mut b, 2));
        publish_sum(&mut coordinator);
        assert_eq!(quick.released().unwrap(), 3);
        let next = give(&mut a, 10);
        if kind == Requested {
            collective.close();
        }
        drop(coordinator);

        assert_eq!(next.released().unwrap_err().kind(), kind);
        assert_eq!(slow.released().unwrap(), 3);
        now(collective.wait_for_round(0)).unwrap();
        assert_eq!(now(collective.wait_for_round(1)).unwrap_err().kind(), kind);
    }
}

#[test]
fn a_close_fails_a_full_round_that_waits_behind_an_unpublished_one() {
    let (collective, mut coordinator, [mut a]) = job();
    drop(give(&mut a, 1));
    let (round, _) = due(&mut coordinator);
    let ahead = give(&mut a, 2);
    collective.close();
    assert_eq!(ahead.released().unwrap_err().kind(), Requested);
    assert_eq!(round.publish(1).unwrap_err().kind(), Requested);
    assert_eq!((collective.status().phase(), collective.status().completed()), (1, 0));
}

#[test]
fn after_a_close_dropping_a_round_or_the_coordinator_fails_only_in_a_panic() {
    for (panics, kind) in [(false, Requested), (true, Panicked)] {
        for takes_the_round in [false, true] {
            let (collective, mut coordinator, [mut a]) = job::<u32, u32, 1>();
            let call = give(&mut a, 1);
            let let_go = |held: Box<dyn Send + '_>| {
                collective.close();
                if panics { while_panicking(|| drop(held)) } else { drop(held) }
            };
            if takes_the_round {
                let_go(Box::new(due(&mut coordinator)));
            } else {
                let_go(Box::new(coordinator));
            }
            assert_eq!(call.released().unwrap_err().kind(), kind);
            drop(a);
            assert_eq!(now(collective.drained()).is_err(), panics);
        }
    }
}

#[test]
fn a_wrong_call_after_a_close_is_still_a_failure() {
    for wrong_call in CALLS_WITH_A_STEP {
        let (collective, _coordinator, [a]) = job();
        let mut a = a.with_drop_policy(DropPolicy::Vacate);
        collective.close();
        assert_eq!([wrong_call(&mut a), now(collective.closed())].map(|it| it.kind()), [Failed; 2]);
        // The member has been given `Closed`, so its drop only leaves.
        drop(a);
        assert_eq!(collective.status().participants(), 0);
    }
}
