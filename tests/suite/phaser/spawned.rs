//! Tasks that never come, on real executors.

use std::future::pending;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use phase_barrier::{BoxError, CloseKind, Closed, DropPolicy, Participant, SeatError};

use super::common::action::Paused;
use super::kind::{group, group_with};
use crate::Oops;
use crate::support::{Runtime, yield_now};

on_every_runtime!(
    a_task_dropped_unpolled_under_leave_lets_the_others_finish,
    a_panic_before_the_wait_is_named,
    an_early_return_is_noticed,
    an_abort_is_noticed,
    an_abort_in_mid_wait_just_leaves_under_leave,
    a_storm_of_dropped_waits_skips_and_repeats_nothing,
    a_crowd_passes_and_leaves,
    arriving_and_observing_in_a_loop_keeps_two_parties_in_step,
    partitions_that_arrive_and_go_have_the_action_run_once,
    a_deadline_that_falls_in_a_slow_action_blames_no_waiter,
    #[cfg(feature = "timer")]
    the_roll_call_tells_the_absent_from_the_timed_out,
);

async fn leads(mut me: Participant) -> Result<bool, Closed> {
    let result = me.wait().await?;
    me.leave();
    Ok(result.is_leader())
}

async fn expect_closed(runtime: Runtime, others: [Participant; 2], kind: CloseKind) {
    for result in runtime.run_all(others.into_iter().map(leads)).await {
        let closed = result.unwrap_err();
        assert_eq!(closed.kind(), kind);
        assert!(closed.to_string().contains("culprit"), "{closed}");
    }
}

async fn a_task_dropped_unpolled_under_leave_lets_the_others_finish(runtime: Runtime) {
    let (phaser, [never_run, others @ ..]) = group::<4>();
    let partition = leads(never_run.with_drop_policy(DropPolicy::Leave));
    let drop_it = async {
        while phaser.remaining() > 1 {
            yield_now(1).await;
        }
        drop(partition);
    };
    let (led, ()) = futures::join!(runtime.run_all(others.into_iter().map(leads)), drop_it);
    assert_eq!(led.into_iter().filter(|led| *led.as_ref().unwrap()).count(), 1);
}

async fn a_panic_before_the_wait_is_named(runtime: Runtime) {
    let (_phaser, [culprit, others @ ..]) = group::<3>();
    let mut culprit = culprit.with_name("culprit");
    let task = runtime.spawn(async move {
        assert_eq!(culprit.phase(), 1, "a bug in the worker");
        culprit.wait().await
    });
    expect_closed(runtime, others, CloseKind::Panicked).await;
    assert!(task.try_join().await.is_none());
}

async fn an_early_return_is_noticed(runtime: Runtime) {
    let (_phaser, [culprit, others @ ..]) = group::<3>();
    let mut culprit = culprit.with_name("culprit");
    let task = runtime.spawn(async move {
        Err(Oops(1))?;
        Ok::<_, BoxError>(culprit.wait().await?)
    });
    expect_closed(runtime, others, CloseKind::Abandoned).await;
    task.join().await.unwrap_err();
}

async fn an_abort_is_noticed(runtime: Runtime) {
    let (_phaser, [culprit, others @ ..]) = group::<3>();
    let culprit = culprit.with_name("culprit");
    let task = runtime.spawn(async {
        pending::<()>().await;
        culprit.leave();
    });
    futures::join!(expect_closed(runtime, others, CloseKind::Abandoned), task.abort());
}

async fn an_abort_in_mid_wait_just_leaves_under_leave(runtime: Runtime) {
    let (phaser, [aborted, survivor]) = group();
    let task = runtime.spawn(leads(aborted.with_drop_policy(DropPolicy::Leave)));
    while phaser.remaining() > 1 {
        yield_now(1).await;
    }
    task.abort().await;
    assert!(leads(survivor).await.unwrap());
    assert_eq!(phaser.phase(), 1);
}

async fn a_storm_of_dropped_waits_skips_and_repeats_nothing(runtime: Runtime) {
    const PHASES: u64 = 500;
    let (_phaser, participants) = group::<5>();
    let tasks = participants.into_iter().zip(0..).map(|(mut me, seed)| async move {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut results = Vec::new();
        while me.phase() < PHASES {
            // Or they might never all be there at once.
            if rng.u8(..8) == 0 {
                me.arrive().unwrap();
            }
            tokio::select! {
                biased;
                () = yield_now(rng.u32(..4)) => yield_now(rng.u32(..2)).await,
                result = me.wait() => results.push(result.unwrap()),
            }
        }
        assert!(results.iter().map(|result| result.phase()).eq(0..PHASES));
        me.leave();
        results.iter().filter(|result| result.is_leader()).count() as u64
    });
    assert_eq!(runtime.run_all(tasks).await.iter().sum::<u64>(), PHASES);
}

async fn a_crowd_passes_and_leaves(runtime: Runtime) {
    let (phaser, []) = group();
    let led = runtime.run_all(phaser.join_many(200_000).unwrap().into_iter().map(leads)).await;
    assert_eq!(led.into_iter().filter(|led| *led.as_ref().unwrap()).count(), 1);
    assert_eq!(crate::counts(phaser.status()), (1, 0, 0));
}

#[cfg(feature = "timer")]
async fn the_roll_call_tells_the_absent_from_the_timed_out(runtime: Runtime) {
    let (phaser, workers) = group::<8>();
    let tasks = workers.into_iter().zip(0..).map(|(me, n)| async move {
        let mut me = me.with_name(format!("w{n}"));
        if n != 2 && n != 5 {
            crate::timed_out(me.wait_timeout(std::time::Duration::from_millis(5)).await);
        }
        me
    });
    let _workers = runtime.run_all(tasks).await;
    let call = phaser.roll_call();
    assert_eq!(Vec::from_iter(call.missing()), ["w2", "w5"]);
    assert_eq!(Vec::from_iter(call.withdrawn()), ["w0", "w1", "w3", "w4", "w6", "w7"]);
}

async fn arriving_and_observing_in_a_loop_keeps_two_parties_in_step(runtime: Runtime) {
    let (_phaser, parties) = group::<2>();
    let work = Arc::new(AtomicU64::new(0));
    let tasks = parties.into_iter().map(|mut me| {
        let (phaser, work) = (me.phaser().clone(), work.clone());
        async move {
            for phase in 0..300 {
                work.fetch_add(1, Relaxed);
                phaser.wait_for_phase(me.arrive().unwrap()).await.unwrap();
                assert_eq!((me.phase(), work.load(Relaxed) / 2), (phase, phase + 1));
            }
            me.leave();
        }
    });
    runtime.run_all(tasks).await;
}

async fn partitions_that_arrive_and_go_have_the_action_run_once(runtime: Runtime) {
    for run in 0..200 {
        let (log, logged) = mpsc::channel();
        let (phaser, partitions) = group_with::<3>(move |context| Ok(log.send(context.phase())?));
        let tasks = partitions.into_iter().zip(0..).map(|(me, index)| async move {
            if index == run % 3 {
                me.leave();
            } else {
                assert_eq!(me.arrive_and_leave().unwrap(), 0);
            }
        });
        runtime.run_all(tasks).await;
        assert_eq!((Vec::from_iter(logged.try_iter()), phaser.phase()), (vec![0], 1));
    }
}

async fn a_deadline_that_falls_in_a_slow_action_blames_no_waiter(runtime: Runtime) {
    let (paused, phaser, [absentee, waiters @ ..]) = Paused::group::<4>();
    let waiters = waiters.map(|me| runtime.spawn(leads(me)));
    while phaser.remaining() > 1 {
        yield_now(1).await;
    }
    let end_action = paused.seal_without(absentee);

    let call = phaser.roll_call();
    assert_eq!((call.to_string(), call.seats().len()), ("phase 0: nobody missing".into(), 3));
    assert!(call.seats().all(|seat| matches!(phaser.evict(seat), Err(SeatError::Present(_)))));
    end_action(Ok(()));
    for waiter in waiters {
        waiter.join().await.unwrap();
    }
}
