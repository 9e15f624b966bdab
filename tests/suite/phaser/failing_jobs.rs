//! Whole jobs on real executors, with every setting as it comes, in which a failure must not pass for
//! success.

use std::future::pending;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use futures::FutureExt;
use phase_barrier::{BoxError, CloseKind, DropPolicy, Participant};

use super::common::action::Paused;
use super::kind::{group, group_with};
use crate::support::Runtime;
use crate::{Oops, oops};

on_every_runtime!(
    a_service_that_never_reports_is_named_and_no_port_is_opened,
    the_watcher_is_released_when_every_service_fails,
    a_last_action_that_closes_and_then_fails_is_heard_by_all,
    wait_until_empty_gives_the_error_of_an_action_that_outlasts_everyone,
    a_replacement_loads_the_checkpoint_that_was_being_saved,
);

/// Reports that it is ready, if its `setup` succeeds.
async fn service(
    me: Participant,
    setup: impl Future<Output = Result<(), Oops>>,
) -> Result<u64, BoxError> {
    setup.await?;
    Ok(me.arrive_and_leave()?)
}

/// Runs three services, of which `fail` runs the one that never reports.
async fn start_services(runtime: Runtime, kind: CloseKind, fail: impl AsyncFnOnce(Participant)) {
    let (open_port, opened) = mpsc::channel();
    let (phaser, [a, b, db]) = group_with(move |_| Ok(open_port.send(())?));
    let watched = phaser.clone();
    let watcher = runtime.spawn(async move { watched.wait_for_phase(0).await });
    let others = [a, b].map(|me| service(me, async { Ok(()) }));
    futures::join!(runtime.run_all(others), fail(db.with_name("db")));
    let closed = watcher.join().await.unwrap_err();
    assert_eq!((closed.kind(), closed.participant_name()), (kind, Some("db")));
    assert_eq!((opened.try_iter().count(), phaser.phase()), (0, 0));
}

async fn a_service_that_never_reports_is_named_and_no_port_is_opened(runtime: Runtime) {
    let returns_early = async |me| {
        runtime.spawn(service(me, async { Err(Oops(1)) })).join().await.unwrap_err();
    };
    start_services(runtime, CloseKind::Abandoned, returns_early).await;
    let is_aborted = async |me| runtime.spawn(service(me, pending())).abort().await;
    start_services(runtime, CloseKind::Abandoned, is_aborted).await;
}

#[test]
fn so_is_a_service_whose_panic_smol_caught_before_the_drop() {
    let panics = async |me| {
        // The combinator owns the service, so no unwinding drops the handle.
        let both = smol::future::zip(service(me, pending()), async { panic!("a bug") });
        assert!(AssertUnwindSafe(smol::spawn(both)).catch_unwind().await.is_err());
    };
    smol::block_on(start_services(Runtime::AsyncStd, CloseKind::Abandoned, panics));
}

async fn the_watcher_is_released_when_every_service_fails(runtime: Runtime) {
    let (phaser, services) = group::<3>();
    let services = runtime.run_all(services.map(|me| service(me, async { Err(Oops(1)) })));
    let (watched, _) = futures::join!(phaser.wait_for_phase(0), services);
    assert_eq!(watched.unwrap_err().kind(), CloseKind::Abandoned);
}

async fn a_last_action_that_closes_and_then_fails_is_heard_by_all(runtime: Runtime) {
    let (phaser, workers) = group_with::<4>(|context| {
        context.close();
        Err(Oops(3).into())
    });
    let waiters = runtime.run_all(workers.map(|mut me| async move { me.wait().await.map(drop) }));
    let (drained, waiters) = futures::join!(phaser.drained(), waiters);
    for result in waiters.into_iter().chain([drained]) {
        assert_eq!(oops(&result.unwrap_err()), Some(3));
    }
}

async fn wait_until_empty_gives_the_error_of_an_action_that_outlasts_everyone(runtime: Runtime) {
    let (paused, phaser, [a, b]) = Paused::group();
    runtime.spawn(async { a.arrive_and_leave() }).join().await.unwrap();
    let end_action = paused.seal_without(b);
    let owner = runtime.spawn_waiting(async move { phaser.wait_until_empty().await }).await;
    end_action(Err(Oops(4).into()));
    assert_eq!(oops(&owner.join().await.unwrap_err()), Some(4));
}

async fn a_replacement_loads_the_checkpoint_that_was_being_saved(runtime: Runtime) {
    let (paused, phaser, [worker, sealer]) = Paused::group();
    let mut worker = worker.with_drop_policy(DropPolicy::Vacate);
    let worker = runtime.spawn_waiting(async move { worker.wait().await }).await;
    let (end_action, checkpoint) = (paused.seal_without(sealer), Arc::new(AtomicU64::new(0)));
    worker.abort().await;
    let saved = checkpoint.clone();
    let supervisor = runtime.spawn_waiting(async move {
        let seat = phaser.wait_for_vacancy().await.unwrap().unwrap();
        (saved.load(Relaxed), phaser.replace(&seat).unwrap().phase())
    });
    let supervisor = supervisor.await;
    checkpoint.store(1, Relaxed);
    end_action(Ok(()));
    assert_eq!(supervisor.join().await, (1, 1));
}
