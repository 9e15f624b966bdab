//! Each contender, used as its own docs suggest.

use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use phase_barrier::{Barrier, Collective, DropPolicy, Member, Participant, Phaser, WaitPolicy};

use crate::floors::{ListenerFloor, Yields};
use crate::tasks::{Entrant, Party, entrant};

pub const OURS: [&str; 3] = ["Phaser", "Phaser, Adaptive", "Barrier"];
pub const PEERS: [&str; 4] = ["tokio", "async-lock", "asyncband Barrier", "asyncband Phaser"];
pub const SPINNERS: [&str; 2] = ["Phaser, Spin", "Barrier, Spin"];

const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_micros(100));

/// The entrants with these names.
pub fn named(names: &[&[&'static str]]) -> Vec<Box<dyn Entrant>> {
    let make = |name| match name {
        "Phaser" => entrant(name, |size| Phaser::new().join_many(size).unwrap()),
        "Phaser, Adaptive" => entrant(name, |size| participants(size, WaitPolicy::Adaptive)),
        "Phaser, Spin" => entrant(name, |size| participants(size, SPIN)),
        "Barrier" => entrant(name, |size| share(Barrier::new(size), size)),
        "Barrier, Spin" => {
            entrant(name, |size| share(Barrier::new(size).with_wait_policy(SPIN), size))
        }
        "Collective" => entrant(name, |size| {
            let members = Collective::<u64, u64>::new().join_many(size).unwrap().into_iter();
            members.map(|me| me.with_drop_policy(DropPolicy::Leave)).collect()
        }),
        "tokio" => entrant(name, |size| share(tokio::sync::Barrier::new(size), size)),
        "async-lock" => entrant(name, |size| share(async_lock::Barrier::new(size), size)),
        "asyncband Barrier" => {
            entrant(name, |size| share(asyncband::barrier::Barrier::new(size as u32), size))
        }
        "asyncband Phaser" => {
            entrant(name, |size| asyncband::phaser::Phaser::new().register(size).unwrap().collect())
        }
        "pattern" => entrant(name, |size| share(Pattern::new(size), size)),
        "listener floor" => entrant(name, |size| share(ListenerFloor::new(size), size)),
        "floor" => entrant(name, |size| vec![Yields(1); size]),
        "no barrier" => entrant(name, |size| vec![Yields(0); size]),
        _ => panic!("there is no entrant called {name}"),
    };
    names.concat().into_iter().map(make).collect()
}

fn participants(size: usize, policy: WaitPolicy) -> Vec<Participant> {
    let all = Phaser::new().join_many(size).unwrap().into_iter();
    all.map(|me| me.with_wait_policy(policy)).collect()
}

pub fn share<B>(barrier: B, size: usize) -> Vec<Arc<B>> {
    let barrier = Arc::new(barrier);
    vec![barrier; size]
}

macro_rules! parties {
    ($($type:ty: |$me:ident| $wait:expr;)*) => {$(
        impl Party for $type {
            async fn wait(&mut self) {
                let $me = self;
                black_box($wait);
            }
        }
    )*};
}

parties! {
    Participant: |me| Participant::wait(me).await.unwrap();
    Arc<Barrier>: |me| Barrier::wait(me).await.unwrap();
    Arc<tokio::sync::Barrier>: |me| tokio::sync::Barrier::wait(me).await;
    Arc<async_lock::Barrier>: |me| async_lock::Barrier::wait(me).await;
    Arc<asyncband::barrier::Barrier>: |me| asyncband::barrier::Barrier::wait(me).await;
    asyncband::phaser::PhaserParticipant:
        |me| asyncband::phaser::PhaserParticipant::wait(me).await.unwrap();
    Arc<ListenerFloor>: |me| me.pass().await;
    Member<u64, u64>:
        |me| me.reduce(1, |values| async move { Ok(values.iter().sum()) }).await.unwrap();
    Arc<Pattern>: |me| me.sum(1).await;
}

/// Wait, mutex, wait on tokio's barrier: what a `Collective` round replaces.
struct Pattern {
    barrier: tokio::sync::Barrier,
    values_and_sum: Mutex<(Vec<u64>, u64)>,
}

impl Pattern {
    fn new(size: usize) -> Self {
        Self { barrier: tokio::sync::Barrier::new(size), values_and_sum: Mutex::default() }
    }

    async fn sum(&self, value: u64) -> u64 {
        self.values_and_sum.lock().unwrap().0.push(value);
        if self.barrier.wait().await.is_leader() {
            let (values, sum) = &mut *self.values_and_sum.lock().unwrap();
            *sum = values.drain(..).sum();
        }
        self.barrier.wait().await;
        self.values_and_sum.lock().unwrap().1
    }
}
