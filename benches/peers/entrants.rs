//! Each contender, used as its own docs suggest.

use std::hint::black_box;
use std::sync::{Arc, Mutex};

use phase_barrier::{Barrier, Collective, Member, Participant, Phaser};

use crate::floors::{Floor, ListenerFloor};
use crate::tasks::{Entrant, Party};

pub fn barriers() -> [Entrant; 8] {
    [
        Entrant::of::<Participant>("Phaser"),
        Entrant::of::<Arc<Barrier>>("Barrier"),
        Entrant::of::<Arc<tokio::sync::Barrier>>("tokio"),
        Entrant::of::<Arc<async_lock::Barrier>>("async-lock"),
        Entrant::of::<Arc<asyncband::barrier::Barrier>>("asyncband Barrier"),
        Entrant::of::<asyncband::phaser::PhaserParticipant>("asyncband Phaser"),
        Entrant::of::<Arc<ListenerFloor>>("listener floor"),
        Entrant::of::<Floor>("floor"),
    ]
}

pub fn reducers() -> [Entrant; 2] {
    [Entrant::of::<Member<u64, u64>>("Collective"), Entrant::of::<Arc<Pattern>>("pattern")]
}

macro_rules! parties {
    ($($type:ty: |$size:ident| $group:expr, |$me:ident| $wait:expr;)*) => {$(
        impl Party for $type {
            fn group($size: usize) -> Vec<Self> {
                $group
            }

            async fn wait(&mut self) {
                let $me = self;
                black_box($wait);
            }
        }
    )*};
}

pub fn share<B>(barrier: B, size: usize) -> Vec<Arc<B>> {
    let barrier = Arc::new(barrier);
    vec![barrier; size]
}

parties! {
    Participant:
        |size| Phaser::new().join_many(size).unwrap(),
        |me| Participant::wait(me).await.unwrap();
    Arc<Barrier>:
        |size| share(Barrier::new(size), size),
        |me| Barrier::wait(me).await.unwrap();
    Arc<tokio::sync::Barrier>:
        |size| share(tokio::sync::Barrier::new(size), size),
        |me| tokio::sync::Barrier::wait(me).await;
    Arc<async_lock::Barrier>:
        |size| share(async_lock::Barrier::new(size), size),
        |me| async_lock::Barrier::wait(me).await;
    Arc<asyncband::barrier::Barrier>:
        |size| share(asyncband::barrier::Barrier::new(size as u32), size),
        |me| asyncband::barrier::Barrier::wait(me).await;
    asyncband::phaser::PhaserParticipant:
        |size| asyncband::phaser::Phaser::new().register(size).unwrap().collect(),
        |me| asyncband::phaser::PhaserParticipant::wait(me).await.unwrap();
    Arc<ListenerFloor>:
        |size| share(ListenerFloor::new(size), size),
        |me| me.pass().await;
    Member<u64, u64>:
        |size| {
            let members = Collective::new().join_many(size).unwrap().into_iter();
            members.map(|me| me.with_drop_policy(phase_barrier::DropPolicy::Leave)).collect()
        },
        |me| me.reduce(1, |values| async move { Ok(values.iter().sum()) }).await.unwrap();
    Arc<Pattern>:
        |size| share(Pattern::new(size), size),
        |me| me.sum(1).await;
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
