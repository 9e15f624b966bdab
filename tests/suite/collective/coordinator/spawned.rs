//! Coordinated jobs on real executors.

use std::future::pending;

use futures::StreamExt;
use futures::channel::mpsc;
use futures::future::{Either, select};
use phase_barrier::DropPolicy::Vacate;
use phase_barrier::{BoxError, CloseKind, Closed, Member, WaitError};

use super::super::ledger::Ledger;
use super::{check_cause, job, join};
use crate::support::{Runtime, Signal, yield_now};
use crate::{Oops, oops};

on_every_runtime!(
    a_job_ends_well_by_looping_until_no_seat_is_left,
    a_job_ends_well_by_closing_after_its_last_result,
    a_cancelled_value_is_in_no_round_and_any_other_is_in_one,
    of_a_close_and_a_result_exactly_one_wins_for_everyone,
    a_coordinator_that_fails_in_a_round_releases_the_members,
    no_round_lacks_a_shard_whenever_a_worker_fails_or_panics,
    a_member_that_makes_the_wrong_call_releases_everyone,
    one_who_joins_before_the_result_is_in_the_next_round,
    a_room_outlives_its_players,
);

async fn a_job_ends_well_by_looping_until_no_seat_is_left(runtime: Runtime) {
    let (collective, mut coordinator, members) = job::<u64, u64, 4>();
    let workers = Vec::from_iter(members.into_iter().zip(1..).map(|(me, shard)| {
        runtime.spawn(me.run(async move |me| {
            for round in 0..10 * shard {
                assert_eq!(me.contribute(shard).await?, 100 * round + shard);
            }
            Ok::<_, Closed>(())
        }))
    }));
    let coordinator = runtime.spawn(async move {
        while let Some((round, shards)) = coordinator.next_round().await? {
            let number = round.number();
            assert_eq!(shards, Vec::from_iter(number / 10 + 1..=4));
            yield_now(1).await;
            round.scatter(shards.iter().map(|shard| 100 * number + shard).collect())?;
        }
        Ok::<_, Closed>(())
    });
    for task in workers.into_iter().chain([coordinator]) {
        task.join().await.unwrap();
    }
    assert_eq!(collective.closed().await.kind(), CloseKind::Requested);
    assert_eq!(collective.status().completed(), 40);
}

async fn a_job_ends_well_by_closing_after_its_last_result(runtime: Runtime) {
    let (collective, mut coordinator, members) = job::<(), u64, 3>();
    let workers = members.map(|me| {
        runtime.spawn(me.run(async |me| {
            let mut results = Vec::new();
            while let Ok(result) = me.contribute(()).await {
                results.push(result);
            }
            Ok::<_, Closed>(results)
        }))
    });
    for number in 0..5 {
        coordinator.next_round().await.unwrap().unwrap().0.publish(number).unwrap();
    }
    collective.close();
    drop(coordinator);
    collective.drained().await.unwrap();
    for worker in workers {
        assert_eq!(worker.join().await.unwrap(), [0, 1, 2, 3, 4]);
    }
}

async fn a_cancelled_value_is_in_no_round_and_any_other_is_in_one(runtime: Runtime) {
    let (_collective, mut coordinator, members) = job::<u32, u32, 3>();
    let workers = members.map(|me| {
        runtime.spawn(me.run(async |me| {
            let (mut counted, mut attempt) = (Vec::new(), 0);
            while counted.len() < 50 {
                attempt += 1;
                // Every fourth attempt is patient, or they might never all be there at once.
                let signal = async move {
                    match attempt % 4 {
                        0 => pending().await,
                        yields => yield_now(yields).await,
                    }
                };
                match me.contribute_or_cancel(attempt, signal).await {
                    Err(WaitError::Cancelled(_)) => {}
                    result => {
                        assert_eq!(result?, attempt);
                        counted.push(attempt);
                    }
                }
            }
            Ok::<_, WaitError>(counted)
        }))
    });
    let mut rounds = Vec::new();
    while let Some((round, values)) = coordinator.next_round().await.unwrap() {
        rounds.push(values.clone());
        round.scatter(values).unwrap();
    }
    for (index, worker) in workers.into_iter().enumerate() {
        let taken = Vec::from_iter(rounds.iter().map(|values| values[index]));
        assert_eq!(worker.join().await.unwrap(), taken);
    }
}

async fn of_a_close_and_a_result_exactly_one_wins_for_everyone(runtime: Runtime) {
    for turn in 0..100 {
        let (ledger, (collective, mut coordinator, members)) =
            (Ledger::default(), job::<_, _, 3>());
        let workers = members.map(|me| {
            let value = ledger.make('v');
            runtime.spawn(me.run(async move |me| me.contribute(value).await))
        });
        let (round, _) = coordinator.next_round().await.unwrap().unwrap();
        let closing = collective.clone();
        let closer = runtime.spawn(async move { closing.close() });
        yield_now(turn % 3).await;
        let published = round.publish(ledger.make('R')).is_ok();

        closer.join().await;
        for worker in workers {
            assert_eq!(worker.join().await.is_ok(), published);
        }
        assert_eq!(collective.wait_for_round(0).await.is_ok(), published);
        assert_eq!(ledger.alive(), "");
    }
}

async fn a_coordinator_that_fails_in_a_round_releases_the_members(runtime: Runtime) {
    for failure in ["a panic", "an abort", "an error"] {
        let ((collective, mut coordinator, members), stuck) =
            (job::<(), (), 2>(), Signal::default());
        let workers = members.map(|me| runtime.spawn(me.run(async |me| me.contribute(()).await)));
        let gets_stuck = stuck.clone();
        let task = runtime.spawn(async move {
            let _round = coordinator.next_round().await.unwrap();
            gets_stuck.fire();
            match failure {
                "a panic" => panic!("a bug"),
                "an abort" => pending().await,
                _ => collective.close_with(Oops(1)),
            }
        });
        stuck.await;
        if failure == "an abort" {
            task.abort().await;
        } else {
            assert_eq!(task.try_join().await.is_none(), failure == "a panic");
        }
        for worker in workers {
            let cause = worker.join().await.unwrap_err();
            match failure {
                "a panic" => {
                    check_cause(&cause, CloseKind::Panicked, "the coordinator panicked in round 0");
                }
                "an abort" => {
                    let reason = "the coordinator dropped round 0 unpublished";
                    check_cause(&cause, CloseKind::Abandoned, reason);
                }
                _ => assert_eq!(oops(&cause), Some(1)),
            }
        }
    }
}

const ROUNDS: u64 = 30;

/// Contributes the last total that it knows. It dies in its third round, `patience` polls into the
/// call, unless that has ended by then.
async fn work(me: &mut Member<u64, u64>, mut total: u64, patience: u32) -> Result<(), BoxError> {
    let fatal_round = me.round() + 2;
    while me.round() < ROUNDS {
        if me.round() == fatal_round {
            let _call = select(Box::pin(me.contribute(total)), Box::pin(yield_now(patience))).await;
            assert!(patience % 2 == 0, "a bug in the worker");
            return Err(Oops(3).into());
        }
        total = me.contribute(total).await?;
    }
    Ok(())
}

async fn no_round_lacks_a_shard_whenever_a_worker_fails_or_panics(runtime: Runtime) {
    let (collective, mut coordinator, members) = job::<u64, u64, 3>();
    let (mut total, mut workers) = (1, Vec::new());
    let mut start = |me: Member<u64, u64>, total| {
        let patience = workers.len() as u32 % 5;
        let worker =
            me.with_drop_policy(Vacate).run(async move |me| work(me, total, patience).await);
        workers.push(runtime.spawn(worker));
    };
    members.into_iter().for_each(|me| start(me, total));

    loop {
        let (next, vacancy) = (coordinator.next_round(), collective.wait_for_vacancy());
        match select(Box::pin(next), Box::pin(vacancy)).await {
            Either::Left((Ok(Some((round, values))), _)) => {
                assert_eq!(values, [total; 3], "in round {}", round.number());
                yield_now(2).await;
                total = values.iter().sum();
                round.publish(total).unwrap();
            }
            Either::Right((Ok(Some(seat)), _)) => start(collective.replace(&seat).unwrap(), total),
            _ => break,
        }
    }
    assert_eq!((total, collective.is_closed()), (3_u64.pow(ROUNDS as u32), false));
    let ends = futures::future::join_all(workers.into_iter().map(|it| it.try_join())).await;
    assert_eq!(ends.iter().filter(|end| matches!(end, Some(Ok(())))).count(), 3);
}

async fn a_member_that_makes_the_wrong_call_releases_everyone(runtime: Runtime) {
    let (_collective, mut coordinator, [mut a, mut b]) = job::<u32, u32, 2>();
    let right = runtime.spawn(async move { a.contribute(1).await });
    let wrong = runtime.spawn(async move { b.reduce(2, async |_| Ok(0)).await });
    let own = coordinator.next_round().await.unwrap_err();
    for cause in [own, right.join().await.unwrap_err(), wrong.join().await.unwrap_err()] {
        assert_eq!(cause.kind(), CloseKind::Failed);
        assert!(cause.to_string().ends_with("use `contribute`"), "{cause}");
    }
}

async fn one_who_joins_before_the_result_is_in_the_next_round(runtime: Runtime) {
    let (collective, mut coordinator, [first]) = job::<u32, u32, 1>();
    let first = runtime.spawn(
        first.run(async |me| Ok::<_, Closed>([me.contribute(1).await?, me.contribute(2).await?])),
    );
    let (round, values) = coordinator.next_round().await.unwrap().unwrap();
    let second = runtime.spawn(join(&collective).run(async |me| me.contribute(3).await));
    yield_now(3).await;
    assert_eq!(values, [1]);
    round.publish(10).unwrap();

    let (round, values) = coordinator.next_round().await.unwrap().unwrap();
    assert_eq!(values, [2, 3]);
    round.publish(20).unwrap();
    assert_eq!((first.join().await.unwrap(), second.join().await.unwrap()), ([10, 20], 20));
}

async fn a_room_outlives_its_players(runtime: Runtime) {
    let (room, mut coordinator, []) = job::<u32, u32, 0>();
    let (watched, (report, mut emptied)) = (room.clone(), mpsc::unbounded());
    let host = runtime.spawn(async move {
        loop {
            while let Some((round, moves)) = coordinator.next_round().await? {
                round.scatter(moves)?;
            }
            report.unbounded_send(()).unwrap();
            watched.wait_for_participants(1).await?;
        }
    });
    for number in 0..3 {
        emptied.next().await.unwrap();
        let player = runtime.spawn(join(&room).run(async move |me| me.contribute(number).await));
        assert_eq!(player.join().await.unwrap(), number);
    }
    emptied.next().await.unwrap();
    room.close();
    let end: Result<(), Closed> = host.join().await;
    assert_eq!(end.unwrap_err().kind(), CloseKind::Requested);
    // A host that spun would have found the room empty more often.
    assert_eq!(emptied.count().await, 0);
}
