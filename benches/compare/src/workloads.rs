//! What is compared. `subject` is either side's crate, so this uses only what every release has.

#[path = "../../peers/ours.rs"]
mod ours;

use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use futures::executor::block_on;
use futures::future::join;

use super::subject::{self, Barrier, Phaser, WaitPolicy};
use crate::support::table::Operation;
use crate::support::tasks::Entrant;

pub const STEADY: [Entrant; 5] = [
    ("Barrier", ours::barrier),
    ("Phaser", ours::phaser),
    ("Phaser, Adaptive", |cell| ours::phaser_with(WaitPolicy::Adaptive, cell)),
    ("reduce", ours::reduce),
    ("reduce_scatter", ours::reduce_scatter),
];

pub const OPERATIONS: [Operation; 4] = [
    ("Barrier: park and withdraw", |times| {
        let barrier = Barrier::new(2).with_wait_policy(WaitPolicy::Park);
        for _ in 0..times {
            withdraw(barrier.wait());
        }
    }),
    ("Phaser: park and withdraw", |times| {
        let mut pair = Phaser::new().join_many(2).unwrap();
        for _ in 0..times {
            withdraw(pair[0].wait());
        }
    }),
    ("Barrier: create for two, pass one phase, drop", |times| {
        block_on(async {
            for _ in 0..times {
                let barrier = black_box(Arc::new(Barrier::new(2)));
                let _ = black_box(join(barrier.clone().wait(), barrier.wait()).await);
            }
        });
    }),
    ("Phaser: create for two, pass one phase, drop", |times| {
        block_on(async {
            for _ in 0..times {
                let [a, b] = &mut Phaser::new().join_many(2).unwrap()[..] else {
                    unreachable!("a pair")
                };
                let _ = black_box(join(a.wait(), b.wait()).await);
            }
        });
    }),
];

fn withdraw(wait: impl Future) {
    assert!(pin!(wait).poll(&mut Context::from_waker(Waker::noop())).is_pending());
}
