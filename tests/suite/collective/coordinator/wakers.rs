//! The wakers of the coordinator and of the members may poll or drop their task on the spot, or panic.

use std::sync::mpsc::Receiver;

use phase_barrier::WaitPolicy::Park;
use phase_barrier::{CloseKind, Closed, Coordinator, Member};

use super::{check_cause, due, give, job, publish_sum};
use crate::support::arc_task::OnWake;
use crate::support::faulty::Fault;
use crate::support::{Task, now};

/// Publishes each round's sum until no seat is left, and returns the sums.
async fn sum_rounds(mut coordinator: Coordinator<u32, u32>) -> Result<Vec<u32>, Closed> {
    let mut sums = Vec::new();
    while let Some((round, values)) = coordinator.next_round().await? {
        let sum = values.iter().sum();
        round.publish(sum)?;
        sums.push(sum);
    }
    Ok(sums)
}

/// Contributes `values` one after another, and returns the results.
fn spawn_worker<const N: usize>(
    me: Member<u32, u32>,
    values: [u32; N],
) -> Receiver<Result<Vec<u32>, Closed>> {
    OnWake::Poll.spawn(me.with_wait_policy(Park).run(async move |me| {
        let mut results = Vec::new();
        for value in values {
            results.push(me.contribute(value).await?);
        }
        Ok::<_, Closed>(results)
    }))
}

#[test]
fn a_coordinator_that_publishes_on_the_spot_does_not_wake_the_sealer() {
    let (_collective, coordinator, [mut a, mut b]) = job();
    let _coordinator = OnWake::Poll.spawn(sum_rounds(coordinator));
    let mut sealer = Task::parked(async {
        assert_eq!(b.contribute(2).await.unwrap(), 3);
        assert_eq!(b.contribute(20).await.unwrap(), 30);
        b.contribute(200).await
    });
    // The first round leaves its waker in the roster, and it seals the second.
    assert_eq!(now(a.contribute(1)).unwrap(), 3);
    let call = give(&mut a, 10);
    sealer.assert_pending();
    assert_eq!((sealer.wakes(), call.released().unwrap()), (0, 30));

    assert_eq!(now(a.contribute(100)).unwrap(), 300);
    assert_eq!(sealer.released().unwrap(), 300);
}

#[test]
fn a_sealer_that_is_replaced_on_the_spot_leaves_an_heir_that_can_be_woken() {
    let (collective, mut coordinator, [mut a, mut b]) = job::<u32, u32, 2>();
    let theirs = collective.clone();
    let replacing = OnWake::Poll.spawn(async move {
        let (round, _) = coordinator.next_round().await.unwrap().unwrap();
        round.publish(0).unwrap();
        let heir = theirs.replace(theirs.roll_call().seats().last().unwrap()).unwrap();
        (coordinator, heir)
    });
    let call = give(&mut a, 1);
    assert_eq!(now(b.contribute(2)).unwrap_err().kind(), CloseKind::Replaced);
    assert_eq!(call.released().unwrap(), 0);

    // The heir has the sealer's id, by which the sealer was being skipped.
    let (_coordinator, mut heir) = replacing.try_recv().unwrap();
    let heirs_call = give(&mut heir, 3);
    collective.close();
    assert_eq!(heirs_call.released().unwrap_err().kind(), CloseKind::Requested);
}

#[test]
fn a_whole_job_runs_on_wakers_that_poll_on_the_spot() {
    let (collective, coordinator, [a, b, c]) = job();
    let sums = OnWake::Poll.spawn(sum_rounds(coordinator));
    let workers = [spawn_worker(a, [1, 2, 3]), spawn_worker(b, [10, 20]), spawn_worker(c, [100])];
    let results = workers.map(|worker| worker.try_recv().unwrap().unwrap());
    assert_eq!(results, [vec![111, 22, 3], vec![111, 22], vec![111]]);
    assert_eq!(sums.try_recv().unwrap().unwrap(), [111, 22, 3]);
    assert_eq!(now(collective.closed()).kind(), CloseKind::Requested);
}

#[test]
fn members_that_are_polled_on_the_spot_can_seal_the_next_round_inside_publish() {
    let (_collective, mut coordinator, [a, b]) = job();
    let workers = [spawn_worker(a, [1, 2, 3]), spawn_worker(b, [10, 20, 30])];
    for (number, values) in (0..).zip([[1, 10], [2, 20], [3, 30]]) {
        assert_eq!(publish_sum(&mut coordinator), (number, values.into()));
    }
    assert_eq!(workers.map(|worker| worker.try_recv().unwrap().unwrap()), [[11, 22, 33]; 2]);
}

#[test]
fn a_coordinator_that_is_dropped_on_the_spot_fails_the_sealers_call() {
    let (_collective, coordinator, [mut a, mut b]) = job();
    let _coordinator = OnWake::Drop.spawn(sum_rounds(coordinator));
    let call = give(&mut a, 1);
    for cause in [now(b.contribute(2)).unwrap_err(), call.released().unwrap_err()] {
        check_cause(&cause, CloseKind::Abandoned, "the coordinator was dropped");
    }
}

#[test]
fn a_member_that_is_dropped_on_the_spot_by_a_result_costs_the_others_nothing() {
    let (collective, mut coordinator, [a, mut b]) = job();
    let _worker =
        OnWake::Drop.spawn(a.with_wait_policy(Park).run(async |me| me.contribute(1).await));
    let call = give(&mut b, 2);
    publish_sum(&mut coordinator);
    assert_eq!((call.released().unwrap(), collective.is_closed()), (3, true));
}

#[test]
fn any_fault_in_the_coordinators_waker_loses_no_round() {
    // It stores one clone, so no later one can fail.
    let is_reached =
        |fault: &Fault| !matches!(fault, Fault::OneClone(2..) | Fault::ClonesFrom(2..));
    for fault in Fault::all().filter(is_reached) {
        fault.check(|faulty| {
            let (_collective, mut coordinator, [mut a, mut b]) = job();
            let doomed = faulty.park(async || {
                let (round, values) = coordinator.next_round().await?.unwrap();
                round.scatter(values)
            });
            let calls = [give(&mut a, 1), give(&mut b, 2)];
            doomed.released().unwrap();
            assert_eq!(calls.map(|call| call.released().unwrap()), [1, 2]);
        });
    }
}

#[test]
fn any_fault_in_a_members_waker_lets_the_result_reach_everyone() {
    for fault in Fault::all() {
        fault.check(|faulty| {
            let (collective, mut coordinator, [mut a, mut b]) = job();
            let doomed = faulty.park(async || a.contribute(1).await);
            let (call, observer) = (give(&mut b, 2), Task::parked(collective.wait_for_round(0)));
            let (round, values) = due(&mut coordinator);
            round.scatter(values).unwrap();

            assert_eq!([doomed.released(), call.released()].map(Result::unwrap), [1, 2]);
            observer.released().unwrap();
        });
    }
}
