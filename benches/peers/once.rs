//! A barrier used once: created for two, passed by both on one thread, and dropped.
//!
//! `peers` times these. `footprint` counts their allocations, since counting would slow them.

use std::hint::black_box;
use std::sync::Arc;

use futures::executor::block_on;
use futures::future::join;
use phase_barrier::{Barrier, Participant, Phaser, compat};

/// A function that passes a new pair of handles through one phase, the given number of times.
/// `$end` is called with each handle afterwards.
macro_rules! used_once {
    ($pair:expr) => {
        used_once!($pair, drop)
    };
    ($pair:expr, $end:path) => {
        |times| {
            block_on(async {
                for _ in 0..times {
                    let mut pair = $pair;
                    let [a, b] = &mut pair[..] else { unreachable!("a pair") };
                    let _ = black_box(join(a.wait(), b.wait()).await);
                    pair.into_iter().for_each($end);
                }
            })
        }
    };
}

/// In an `Arc`, as two tasks would hold it.
fn shared<B>(barrier: B) -> [Arc<B>; 2] {
    let barrier = black_box(Arc::new(barrier));
    [barrier.clone(), barrier]
}

type Repeat = fn(usize);

pub const USES: [(&str, Repeat); 7] = [
    ("compat", used_once!(shared(compat::Barrier::new(2)))),
    ("Barrier", used_once!(shared(Barrier::new(2)))),
    ("Phaser", used_once!(Phaser::new().join_many(2).unwrap(), Participant::leave)),
    ("tokio", used_once!(shared(tokio::sync::Barrier::new(2)))),
    ("async-lock", used_once!(shared(async_lock::Barrier::new(2)))),
    ("asyncband Barrier", used_once!(shared(asyncband::barrier::Barrier::new(2)))),
    (
        "asyncband Phaser",
        used_once!(Vec::from_iter(asyncband::phaser::Phaser::new().register(2).unwrap())),
    ),
];
