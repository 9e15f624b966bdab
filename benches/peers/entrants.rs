//! Each contender, used as its own docs suggest.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use phase_barrier::{Closed, Collective, Member, Participant, Phaser, WaitPolicy, compat};

use crate::floors::{ListenerFloor, Yields};
use crate::ours;
use crate::support::options::Options;
use crate::support::tasks::{Cell, Entrant, Script, Task, parties, share};

pub const OURS: [&str; 3] = ["Barrier", "Phaser", "Phaser, Park"];
pub const PEERS: [&str; 4] = ["tokio", "async-lock", "asyncband Barrier", "asyncband Phaser"];

/// Each kind of wait with its default settings, beside what it replaces.
pub const DEFAULTS: [Pair; 4] =
    [("compat", "tokio"), ("Barrier", "tokio"), ("Phaser", "tokio"), ("reduce", "pattern")];

const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_micros(100));

pub const ALL: &[Entrant] = &[
    ("compat", |cell| cell.time(share(compat::Barrier::new(cell.size), cell.size))),
    ("Barrier", ours::barrier),
    ("Barrier, Park", |cell| ours::barrier_with(WaitPolicy::Park, cell)),
    ("Barrier, Spin", |cell| ours::barrier_with(SPIN, cell)),
    ("Phaser", ours::phaser),
    ("Phaser, Park", |cell| ours::phaser_with(WaitPolicy::Park, cell)),
    ("Phaser, Spin", |cell| ours::phaser_with(SPIN, cell)),
    ("Phaser in run", |cell| {
        cell.time_tasks(Phaser::new().join_many(cell.size).unwrap(), participant_in_run)
    }),
    ("reduce", ours::reduce),
    ("reduce, Park", |cell| ours::reduce_with(WaitPolicy::Park, cell)),
    ("reduce in run", |cell| cell.time_tasks(ours::members(cell.size).collect(), member_in_run)),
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

/// One of this crate's entrants, and its yardstick.
pub type Pair = (&'static str, &'static str);

/// The pairs that `--only` lets in, and the entrants that they need.
pub fn picked(options: &Options, pairs: &[Pair]) -> (Vec<Pair>, Vec<Entrant>) {
    let pairs = Vec::from_iter(pairs.iter().copied().filter(|(ours, _)| options.picks(ours)));
    let mut names = Vec::new();
    for name in pairs.iter().map(|pair| pair.0).chain(pairs.iter().map(|pair| pair.1)) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    (pairs, named(&names))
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
    let members = collective.join_many(cell.size).unwrap().into_iter().map(Contributes).collect();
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
    Contributes: |me| me.0.contribute(1).await.unwrap(), leave: me.0;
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
