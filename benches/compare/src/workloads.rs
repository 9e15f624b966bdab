//! What is compared. `subject` is either side's crate, so this uses only what both have.

#[path = "../../peers/ours.rs"]
mod ours;

use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use futures::executor::block_on;
use futures::future::join;

use super::subject::WaitPolicy::Park;
use super::subject::{self, Barrier, Member, Participant, Phaser, compat};
use crate::support::table::Operation;
use crate::support::tasks::{Entrant, parties};
use crate::support::yielding::yield_now;

pub const STEADY: [Entrant; 9] = [
    ("Barrier", ours::barrier),
    ("Barrier, Park", |cell| ours::barrier_with(Park, cell)),
    ("Phaser", ours::phaser),
    ("Phaser, Park", |cell| ours::phaser_with(Park, cell)),
    ("reduce", ours::reduce),
    ("reduce, Park", |cell| ours::reduce_with(Park, cell)),
    ("reduce, step awaits", |cell| cell.time(ours::members(cell.size).map(StepAwaits).collect())),
    ("reduce, step awaits, Park", |cell| {
        let members = ours::members(cell.size).map(|me| me.with_wait_policy(Park));
        cell.time(members.map(StepAwaits).collect())
    }),
    ("reduce_scatter", ours::reduce_scatter),
];

/// A member whose step yields once, so that the others are polled while it runs.
struct StepAwaits(Member<u64, u64>);

parties! {
    StepAwaits: |me| {
        let step = |values: Vec<u64>| async move {
            yield_now(1).await;
            Ok(values.iter().sum())
        };
        me.0.reduce(1, step).await.unwrap()
    }, leave: me.0;
}

pub const OPERATIONS: [Operation; 5] = [
    ("Barrier: park and withdraw", |times| {
        let barrier = Barrier::new(2).with_wait_policy(Park);
        for _ in 0..times {
            withdraw(barrier.wait());
        }
    }),
    ("Phaser: park and withdraw", |times| {
        let phaser = Phaser::new();
        let (mut me, peer) =
            (phaser.join().unwrap().with_wait_policy(Park), phaser.join().unwrap());
        for _ in 0..times {
            withdraw(me.wait());
        }
        me.leave();
        peer.leave();
    }),
    ("Barrier: create for two, pass one phase, drop", |times| {
        block_on(async {
            for _ in 0..times {
                let barrier = black_box(Arc::new(Barrier::new(2)));
                let _ = black_box(join(barrier.clone().wait(), barrier.wait()).await);
            }
        });
    }),
    ("compat: create for two, pass one phase, drop", |times| {
        block_on(async {
            for _ in 0..times {
                let barrier = black_box(Arc::new(compat::Barrier::new(2)));
                black_box(join(barrier.clone().wait(), barrier.wait()).await);
            }
        });
    }),
    ("Phaser: create for two, pass one phase, leave", |times| {
        block_on(async {
            for _ in 0..times {
                let mut pair = Phaser::new().join_many(2).unwrap();
                let [a, b] = &mut pair[..] else { unreachable!("a pair") };
                let _ = black_box(join(a.wait(), b.wait()).await);
                pair.into_iter().for_each(Participant::leave);
            }
        });
    }),
];

fn withdraw(wait: impl Future) {
    assert!(pin!(wait).poll(&mut Context::from_waker(Waker::noop())).is_pending());
}
