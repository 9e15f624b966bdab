//! The policies on real executors.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures::future::{Either, select};

use super::{ENDLESS_SPIN, KINDS, Party, group, pass};
use crate::support::gate::Kind;
use crate::support::policy::POLICIES;
use crate::support::{Runtime, yield_now};

on_every_runtime!(
    tasks_keep_in_step_under_each_policy,
    handles_with_different_policies_keep_in_step,
    under_spin_a_timeout_ends_a_lone_loop,
    under_spin_an_abort_ends_a_lone_loop,
);

async fn keep_in_step(runtime: Runtime, parties: [Party; 3]) {
    let work = Arc::new(AtomicU64::new(0));
    let tasks = parties.into_iter().map(|mut me| {
        let work = work.clone();
        async move {
            for phase in 0..300 {
                // Now and then too late for the others' yields, so that they go on to park.
                yield_now(if fastrand::u8(..100) == 0 { 100 } else { 0 }).await;
                work.fetch_add(1, Relaxed);
                assert_eq!((pass(&mut me).await, work.load(Relaxed) / 3), (phase, phase + 1));
            }
            me.leave().unwrap();
        }
    });
    runtime.run_all(tasks).await;
}

async fn tasks_keep_in_step_under_each_policy(runtime: Runtime) {
    for (kind, policy) in KINDS.into_iter().flat_map(|kind| POLICIES.map(|it| (kind, it))) {
        keep_in_step(runtime, group(kind, policy).1).await;
    }
}

async fn handles_with_different_policies_keep_in_step(runtime: Runtime) {
    for kind in [Kind::Phaser, Kind::Collective] {
        let mut policies = POLICIES.into_iter();
        let parties = group(kind, ENDLESS_SPIN).1.map(|me| match (me, policies.next().unwrap()) {
            (Party::Participant(me), policy) => Party::Participant(me.with_wait_policy(policy)),
            (Party::Member(me), policy) => Party::Member(me.with_wait_policy(policy)),
            (Party::Anonymous(_), _) => unreachable!("a Barrier has one policy for all"),
        });
        keep_in_step(runtime, parties).await;
    }
}

async fn pass_for_ever(mut me: Party) {
    loop {
        pass(&mut me).await;
    }
}

async fn under_spin_a_timeout_ends_a_lone_loop(runtime: Runtime) {
    for kind in KINDS {
        let (gate, [me]) = group(kind, ENDLESS_SPIN);
        // Like any timeout, this is polled only when the loop returns to its caller.
        let raced = select(Box::pin(pass_for_ever(me)), Box::pin(yield_now(10)));
        assert!(matches!(runtime.spawn(raced).join().await, Either::Right(_)));
        assert_eq!(gate.status().phase(), 11);
    }
}

async fn under_spin_an_abort_ends_a_lone_loop(runtime: Runtime) {
    for kind in KINDS {
        let (gate, [me, peer]) = group(kind, ENDLESS_SPIN);
        let task = runtime.spawn(pass_for_ever(me));
        peer.leave().unwrap();
        while gate.status().phase() < 10 {
            yield_now(1).await;
        }
        task.abort().await;
        // Only a `Barrier` goes on counting a participant whose task is gone.
        assert_eq!(gate.status().participants(), usize::from(kind == Kind::Barrier));
    }
}
