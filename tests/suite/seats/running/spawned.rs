//! `run` on real executors, which differ in when they drop a task that has panicked.

use std::panic::AssertUnwindSafe;

use futures::FutureExt;
use futures::future::BoxFuture;
use phase_barrier::DropPolicy::Vacate;
use phase_barrier::{BoxError, CloseKind, Closed};
use smol::future::zip;

use super::super::group;
use super::adapter::{Gate, Party, end_of, pass, phase_of};
use super::{Failure, Fence, hang};
use crate::support::{Runtime, Signal, watchdog, yield_now};
use crate::wrappers::JobError;
use crate::{Oops, counts, oops};

on_every_runtime!(
    every_failure_reaches_the_others,
    a_requested_close_hides_no_failure,
    a_clean_shutdown_stays_clean,
    a_panic_under_a_combinator_is_never_a_normal_exit,
    a_stuck_worker_stops_when_its_seat_is_taken,
    a_fence_that_races_the_first_poll_is_never_missed,
    a_fence_that_races_the_end_decides_what_is_returned,
    a_supervisor_keeps_a_job_going_through_every_failure,
);

/// Spawns work that ends in `failure`, and waits until its task is gone.
async fn spawn_failing(runtime: Runtime, failure: Failure, me: Party) {
    let started = Signal::default();
    let start = started.clone();
    let worker = me.run(async move |me| {
        start.fire();
        yield_now(1).await;
        match failure {
            Failure::Error => Err(Oops(3)),
            Failure::Panic => panic!("a bug"),
            Failure::Abort | Failure::AbortUnstarted => hang(me).await,
        }
    });
    match failure {
        Failure::Error => drop(runtime.spawn(worker).join().await.unwrap_err()),
        Failure::Panic => assert!(runtime.spawn(worker).try_join().await.is_none()),
        Failure::Abort => {
            let task = runtime.spawn(worker);
            started.await;
            task.abort().await;
        }
        Failure::AbortUnstarted => {
            runtime.spawn(std::future::pending::<()>().then(|()| worker)).abort().await;
        }
    }
}

#[track_caller]
fn check_closed_by(failure: Failure, closed: &Closed) {
    let (kind, text, _) = failure.cause();
    let text = format!("the barrier was closed because {text}");
    assert_eq!((closed.kind(), closed.to_string()), (kind, text));
}

async fn every_failure_reaches_the_others(runtime: Runtime) {
    for failure in Failure::ALL {
        let (gate, [a, bob]) = group();
        let peer = runtime.spawn(a.run(pass));
        spawn_failing(runtime, failure, bob.with_name("bob")).await;
        check_closed_by(failure, &peer.join().await.unwrap_err());
        check_closed_by(failure, &gate.drained().await.unwrap_err());
    }
}

async fn a_requested_close_hides_no_failure(runtime: Runtime) {
    let (gate, [waits, succeeds, fails]) = group();
    let waits = runtime.spawn(waits.run(pass));
    gate.close();
    assert_eq!(waits.join().await.unwrap_err().kind(), CloseKind::Requested);
    let [succeeds, fails] = [(succeeds, Ok(7)), (fails, Err(Oops(3)))].map(|(me, result)| {
        runtime.spawn(me.run(async move |_| {
            yield_now(1).await;
            result
        }))
    });
    assert_eq!(oops(&gate.drained().await.unwrap_err()), Some(3));
    assert_eq!(gate.status().participants(), 0);
    assert_eq!(succeeds.join().await.unwrap(), 7);
    assert_eq!(oops(&fails.join().await.unwrap_err()), Some(3));
}

async fn a_clean_shutdown_stays_clean(runtime: Runtime) {
    async fn work<E: From<Closed>>(me: &mut Party) -> Result<(), E> {
        loop {
            pass(me).await?;
            yield_now(1).await;
        }
    }
    let (gate, [a, b, c, mut plain]) = group();
    let workers = [
        runtime.spawn(a.run(work::<anyhow::Error>)),
        runtime.spawn(b.run(work::<JobError>)),
        runtime.spawn(c.run(work::<std::io::Error>)),
        runtime.spawn(async move { work::<Closed>(&mut plain).await }),
    ];
    end_of(&gate, 3).await.unwrap();
    gate.close();
    gate.drained().await.unwrap();
    for worker in workers {
        assert_eq!(worker.join().await.unwrap_err().kind(), CloseKind::Requested);
    }
}

/// A task that is a bare combinator of bob's `run` and a helper. The work panics if `failure` is
/// `Panic`, and otherwise the helper does.
fn beside_a_helper(failure: Failure, me: Party) -> BoxFuture<'static, impl Send> {
    let own_panic = matches!(failure, Failure::Panic);
    let worker = me.with_name("bob").run(async move |me| {
        if own_panic {
            panic!("a bug");
        }
        hang(me).await
    });
    let helper = async move {
        yield_now(1).await;
        panic!("a bug in the helper");
    };
    zip(worker, helper).boxed()
}

async fn a_panic_under_a_combinator_is_never_a_normal_exit(runtime: Runtime) {
    for failure in [Failure::Panic, Failure::Abort] {
        let (_gate, [a, bob]) = group();
        let peer = runtime.spawn(a.run(pass));
        assert!(runtime.spawn(beside_a_helper(failure, bob)).try_join().await.is_none());
        check_closed_by(failure, &peer.join().await.unwrap_err());
    }
}

#[test]
fn a_panic_under_a_combinator_is_never_a_normal_exit_on_smol() {
    watchdog::arm();
    for failure in [Failure::Panic, Failure::Abort] {
        let (_gate, [a, bob]) = group();
        let (peer, task) = (smol::spawn(a.run(pass)), smol::spawn(beside_a_helper(failure, bob)));
        assert!(smol::block_on(AssertUnwindSafe(task).catch_unwind()).is_err());
        check_closed_by(failure, &smol::block_on(peer).unwrap_err());
    }
}

async fn a_stuck_worker_stops_when_its_seat_is_taken(runtime: Runtime) {
    for fence in Fence::ALL {
        let ((gate, [a, bob]), stuck) = (group(), Signal::default());
        let (peer, gets_stuck) = (runtime.spawn(a.run(pass)), stuck.clone());
        let worker = runtime.spawn(bob.with_name("bob").run(async move |me| {
            gets_stuck.fire();
            hang(me).await
        }));
        stuck.await;
        let heir = fence.apply(&gate).map(|me| runtime.spawn(me.run(pass)));

        fence.check(worker.join().await);
        for task in heir.into_iter().chain([peer]) {
            assert_eq!(task.join().await.unwrap(), 0);
        }
    }
}

async fn a_fence_that_races_the_first_poll_is_never_missed(runtime: Runtime) {
    for turn in 0..200 {
        let (gate, [bob]) = group();
        let worker = runtime.spawn(bob.with_name("bob").run(hang));
        yield_now(turn % 4).await;
        Fence::Evict.apply(&gate);
        Fence::Evict.check(worker.join().await);
    }
}

async fn a_fence_that_races_the_end_decides_what_is_returned(runtime: Runtime) {
    for turn in 0..200 {
        let (gate, [bob]) = group();
        let bob = bob.with_name("bob");
        let snapshot = super::seat(&gate, "bob");
        let worker = runtime.spawn(bob.run(async |_| Ok::<_, Oops>(7)));
        yield_now(turn % 4).await;
        match gate.evict(&snapshot) {
            Ok(()) => Fence::Evict.check(worker.join().await),
            Err(_) => assert_eq!(worker.join().await.unwrap(), 7),
        }
        assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, 0), false));
    }
}

async fn pass_until(me: &mut Party, end: u64) -> Result<(), BoxError> {
    while phase_of(me) < end {
        pass(me).await?;
    }
    Ok(())
}

async fn take_over(gate: &Gate, cause: CloseKind) -> Party {
    let vacancy = gate.wait_for_vacancy().await.unwrap().unwrap();
    assert_eq!(vacancy.cause().unwrap().kind(), cause);
    gate.replace(&vacancy).unwrap()
}

async fn a_supervisor_keeps_a_job_going_through_every_failure(runtime: Runtime) {
    let (gate, [a, bob]) = group();
    let peer = runtime.spawn(a.run(async |me| pass_until(me, 4).await));
    let mut bob = bob.with_drop_policy(Vacate);
    for (phase, failure) in (0..).zip(Failure::ALL) {
        spawn_failing(runtime, failure, bob).await;
        bob = take_over(&gate, failure.cause().0).await;
        assert_eq!(pass(&mut bob).await.unwrap(), phase);
    }
    bob.leave();
    peer.join().await.unwrap();
    gate.drained().await.unwrap();
    assert_eq!(gate.status().completed(), 4);
}
