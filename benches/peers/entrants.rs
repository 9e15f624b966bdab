//! Each contender, used as its own docs suggest.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use phase_barrier::{Barrier, Closed, Collective, Member, Participant, Phaser, WaitPolicy, compat};

use crate::floors::{ListenerFloor, Yields};
use crate::ours;
use crate::support::tasks::{Cell, Entrant, Script, Task, parties, share};

pub const OURS: [&str; 3] = ["Barrier", "Phaser", "Phaser, Adaptive"];
pub const PEERS: [&str; 4] = ["tokio", "async-lock", "asyncband Barrier", "asyncband Phaser"];

const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_micros(100));

const ALL: &[Entrant] = &[
    ("compat", |cell| cell.time(share(compat::Barrier::new(cell.size), cell.size))),
    ("Barrier", ours::barrier),
    ("Barrier, Park", |cell| barrier_with(WaitPolicy::Park, cell)),
    ("Barrier, Spin", |cell| barrier_with(SPIN, cell)),
    ("Phaser", ours::phaser),
    ("Phaser, Adaptive", |cell| ours::phaser_with(WaitPolicy::Adaptive, cell)),
    ("Phaser, Spin", |cell| ours::phaser_with(SPIN, cell)),
    ("Phaser in run", |cell| {
        cell.time_tasks(Phaser::new().join_many(cell.size).unwrap(), participant_in_run)
    }),
    ("reduce", ours::reduce),
    ("reduce in run", |cell| {
        cell.time_tasks(ours::members(&Collective::new(), cell.size).collect(), member_in_run)
    }),
    ("reduce_scatter", ours::reduce_scatter),
    ("coordinated", coordinated),
    ("pattern", |cell| cell.time(share(Pattern::new(cell.size), cell.size))),
    ("tokio", |cell| cell.time(share(tokio::sync::Barrier::new(cell.size), cell.size))),
    ("async-lock", |cell| cell.time(share(async_lock::Barrier::new(cell.size), cell.size))),
    ("asyncband Barrier", |cell| {
        cell.time(share(asyncband::barrier::Barrier::new(cell.size as u32), cell.size))
    }),
    ("asyncband Phaser", |cell| {
        cell.time(asyncband::phaser::Phaser::new().register(cell.size).unwrap().collect())
    }),
    ("listener floor", |cell| cell.time(share(ListenerFloor::new(cell.size), cell.size))),
    ("floor", |cell| cell.time_out_of_step(vec![Yields(1); cell.size])),
    ("no barrier", |cell| cell.time_out_of_step(vec![Yields(0); cell.size])),
];

/// The entrants with these names.
pub fn named(names: &[&str]) -> Vec<Entrant> {
    let find = |name: &&str| *ALL.iter().find(|entrant| entrant.0 == *name).expect("an entrant");
    names.iter().map(find).collect()
}

fn barrier_with(policy: WaitPolicy, cell: Cell<'_>) -> f64 {
    cell.time(share(Barrier::new(cell.size).with_wait_policy(policy), cell.size))
}

fn participant_in_run(me: Participant, script: Script) -> Task {
    let run = me.run(async move |me| Ok::<_, Closed>(script.play(me).await));
    Box::pin(async { run.await.unwrap() })
}

fn member_in_run(me: Member<u64, u64>, script: Script) -> Task {
    let run = me.run(async move |me| Ok::<_, Closed>(script.play(me).await));
    Box::pin(async { run.await.unwrap() })
}

/// The coordinator is a task of its own, whose time is shared out among the members.
fn coordinated(cell: Cell<'_>) -> f64 {
    let (collective, mut coordinator) = Collective::coordinated();
    let members = ours::members(&collective, cell.size).map(Contributes).collect();
    cell.runtime.spawn(Box::pin(async move {
        while let Some((round, values)) = coordinator.next_round().await.unwrap() {
            round.publish(values.iter().sum()).unwrap();
        }
    }));
    cell.time(members)
}

struct Contributes(Member<u64, u64>);

parties! {
    Arc<compat::Barrier>: |me| compat::Barrier::wait(me).await;
    Contributes: |me| me.0.contribute(1).await.unwrap();
    Arc<tokio::sync::Barrier>: |me| tokio::sync::Barrier::wait(me).await;
    Arc<async_lock::Barrier>: |me| async_lock::Barrier::wait(me).await;
    Arc<asyncband::barrier::Barrier>: |me| asyncband::barrier::Barrier::wait(me).await;
    asyncband::phaser::PhaserParticipant:
        |me| asyncband::phaser::PhaserParticipant::wait(me).await.unwrap();
    Arc<ListenerFloor>: |me| me.pass().await;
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
