//! Every kind of observer, against wakers that do what they like: none of them runs under a lock,
//! and none can harm another observer.

use std::future::pending;
use std::mem::forget;
use std::sync::Arc;
use std::sync::mpsc::TryRecvError;
use std::task::Context;

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};
use phase_barrier::DropPolicy::Vacate;
use phase_barrier::{Barrier, CloseKind, Collective, Latch, Phaser};

use crate::support::arc_task::OnWake;
use crate::support::faulty::Fault;
use crate::support::{Group, Setup, Task, now, on_wake};

/// One kind of observer, on a barrier with one participant, and one way to release it.
struct Case {
    /// Makes an observer, which resolves with whether it got the right answer.
    observe: Box<dyn Fn() -> BoxFuture<'static, bool>>,
    release: Box<dyn FnOnce()>,
}

/// Lists a function per case that sets it up afresh. Each prints its case, for when a test fails.
macro_rules! cases {
    ($kind:ty, $setup:expr, |$gate:ident, $me:ident| $($release:expr => $observe:expr,)*) => {
        [$((|| {
            println!("{}", stringify!($kind, $setup, $release => $observe));
            #[allow(unused_mut)]
            let ($gate, [mut $me]) = <$kind>::of($setup);
            let shared = $gate.clone();
            let observe = move || {
                let $gate = shared.clone();
                async move { $observe }.boxed()
            };
            let release = move || {
                // It stays until the release is over, even one that does not use it.
                let _ = &$me;
                $release;
            };
            Case { observe: Box::new(observe), release: Box::new(release) }
        }) as fn() -> Case),*]
    };
}

macro_rules! common_cases {
    ($kind:ty, $setup:expr) => {
        cases! { $kind, $setup, |gate, me|
            now(me.wait()).unwrap() => gate.wait_for_phase(0).await.is_ok(),
            now(me.wait()).unwrap() => gate.phases().next().await == Some(0),
            gate.close() => gate.wait_for_phase(7).await.is_err(),
            gate.close() => gate.phases().next().await.is_none(),
            now(me.wait()).unwrap() => gate.wait_for_arrivals(0, 2).await.is_ok(),
            { forget(gate.admit()); forget(Task::parked(me.wait())); forget(me) }
                => gate.wait_for_arrivals(0, 1).await.is_ok(),
            gate.close() => gate.wait_for_arrivals(7, 1).await.is_err(),
            { gate.close(); now(me.wait()).unwrap_err() } => gate.closed().await.kind() == CloseKind::Requested,
        }
    };
}

fn all_cases() -> impl Iterator<Item = fn() -> Case> {
    let common = [
        common_cases!(Arc<Barrier>, Setup::default()),
        common_cases!(Arc<Barrier>, Setup::default().with_action(|_| Ok(()))),
        common_cases!(Phaser, Setup::default()),
        common_cases!(Phaser, Setup::default().with_action(|_| Ok(()))),
    ];
    let phaser = cases! { Phaser, Setup::default(), |gate, me|
        me.leave() => gate.wait_until_empty().await.is_ok(),
        gate.close() => gate.wait_until_empty().await.is_err(),
        drop(me.with_drop_policy(Vacate)) => gate.wait_for_vacancy().await.unwrap().is_some(),
        me.leave() => gate.wait_for_vacancy().await.unwrap().is_none(),
        gate.close() => gate.wait_for_vacancy().await.is_err(),
        me.leave() => gate.drained().await.is_ok(),
        forget((gate.join(), me)) => gate.wait_for_participants(2).await.is_ok(),
    };
    let collective = cases! { Collective<(), ()>, Setup::default(), |gate, me|
        { gate.close(); me.leave() } => gate.closed().await.kind() == CloseKind::Requested,
        drop(me) => gate.closed().await.kind() == CloseKind::Abandoned,
        now(me.reduce((), async |_| Ok(()))).unwrap() => gate.wait_for_round(0).await.is_ok(),
        drop(Task::parked(me.reduce((), |_| pending()))) => gate.wait_for_round(0).await.is_err(),
        gate.close() => gate.wait_for_round(7).await.is_err(),
        gate.close() => gate.wait_for_participants(2).await.is_err(),
        me.leave() => gate.wait_until_empty().await.is_ok(),
        drop(me.with_drop_policy(Vacate)) => gate.wait_for_vacancy().await.unwrap().is_some(),
    };
    let latch = || {
        let latch = Arc::new(Latch::new(1));
        let shared = latch.clone();
        let observe = move || {
            let latch = shared.clone();
            async move { latch.wait().map(|()| latch.count() == 0).await }.boxed()
        };
        Case { observe: Box::new(observe), release: Box::new(move || latch.count_down()) }
    };
    common.into_iter().flatten().chain(phaser).chain(collective).chain([latch as fn() -> Case])
}

/// Releases two tasks of that kind, between two ordinary ones, and checks what becomes of them.
fn release_inline(on_wake: OnWake, expected: Result<bool, TryRecvError>) {
    for Case { observe, release } in all_cases().map(|case| case()) {
        let before = Task::parked(observe());
        let tasks = [on_wake.spawn(observe()), on_wake.spawn(observe())];
        let after = Task::parked(observe());
        assert_eq!(tasks.each_ref().map(|task| task.try_recv()), [Err(TryRecvError::Empty); 2]);
        release();
        assert_eq!(tasks.map(|task| task.try_recv()), [expected; 2]);
        assert!(before.released() && after.released());
    }
}

#[test]
fn a_waker_may_poll_its_task_inline() {
    release_inline(OnWake::Poll, Ok(true));
}

#[test]
fn a_waker_may_drop_its_task_inline() {
    release_inline(OnWake::Drop, Err(TryRecvError::Disconnected));
}

#[test]
fn a_task_whose_executor_is_gone_is_dropped_with_its_waker() {
    release_inline(OnWake::Nothing, Err(TryRecvError::Disconnected));
}

#[test]
fn a_task_polled_inline_may_park_again() {
    let (phaser, [mut me]) = Phaser::of(Setup::default());
    let seen = OnWake::Poll.spawn(phaser.phases().collect::<Vec<_>>());
    for _ in 0..3 {
        now(me.wait()).unwrap();
    }
    phaser.close();
    assert_eq!(seen.try_recv(), Ok(vec![0, 1, 2]));
}

#[test]
fn dropping_a_stale_waker_may_drop_another_observer() {
    for Case { observe, release } in all_cases().map(|case| case()) {
        let (bystander, mut observer) = (Task::parked(observe()), observe());
        let owners = Arc::new(());
        // The second poll replaces the first waker, and the drop removes the second.
        for _ in 0..2 {
            let owned = (std::sync::Mutex::new(Task::parked(observe())), owners.clone());
            let waker = on_wake(move || _ = &owned);
            assert!(observer.poll_unpin(&mut Context::from_waker(&waker)).is_pending());
        }
        assert_eq!(Arc::strong_count(&owners), 2);
        drop(observer);
        assert_eq!(Arc::strong_count(&owners), 1);
        release();
        assert!(bystander.released());
    }
}

#[test]
fn a_waker_that_panics_costs_no_observer_its_answer() {
    for (case, fault) in all_cases().flat_map(|case| Fault::all().map(move |it| (case, it))) {
        fault.check(|faulty| {
            let Case { observe, release } = case();
            let before = Task::parked(observe());
            let doomed = faulty.park(async || observe().await);
            let after = Task::parked(observe());
            release();
            assert!(before.released() && doomed.released() && after.released());
        });
    }
}

#[test]
fn a_waker_that_panics_lets_its_observer_be_dropped() {
    for Case { observe, release } in all_cases().map(|case| case()) {
        let bystander = Task::parked(observe());
        Fault::Drop { polls: 1 }.check(|faulty| drop(faulty.park(async || observe().await)));
        release();
        assert!(bystander.released());
    }
}
