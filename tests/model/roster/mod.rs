//! The seats and handles of a `Phaser` or a `Collective`, and how they come to be.

mod departure;
mod handle;
mod roll;
mod slot;
mod supervisor;
mod worker;

use phase_barrier::{Barrier, DropPolicy, WaitPolicy};
use proptest::prelude::*;
use proptest::sample::select;

pub use self::departure::{Exit, exits, failures};
use self::handle::Handle;
use self::slot::SeatRecord;
pub use self::slot::Slot;
use self::supervisor::Snapshot;
use crate::model::Model;
use crate::outcome::{Refusal, Who};
use crate::{pick, target};

/// The states that both types must reach.
pub const WANTED: &[&str] = &[
    "changed a fenced handle",
    "closed by the last one missing",
    "drain held up by a vacancy",
    "drain slept through a close",
    "drained well after a close",
    "drained with a failure",
    "drained with a vacancy's cause",
    "drained while open",
    "dropped a fenced handle",
    "dropped after hearing of the close",
    "dropped after the close cut it off",
    "dropped in a panic after a request",
    "dropped unaware of a request",
    "evicted a holder",
    "evicted a vacancy",
    "evicted the missing",
    "failed after a request",
    "failed and closed",
    "failed and vacated",
    "fence before a close",
    "fence before a result",
    "fence before a signal",
    "fenced a pending call",
    "fenced a worker",
    "finish answered the close",
    "finished fenced",
    "gave up before the last phase ended",
    "joined afresh",
    "left instead of vacating",
    "missing spared before the last phase ended",
    "missing spared in another phase",
    "no quorum",
    "old snapshot accepted",
    "present by the snapshot",
    "present since the snapshot",
    "replaced a holder",
    "replaced a vacancy",
    "sealed by eviction",
    "sealed roll without a newcomer",
    "seats gone before the poll",
    "stale by a replacement",
    "stale by the seal",
    "stale from elsewhere",
    "stale without a seat",
    "vacancy held up by an action",
    "vacated after a request",
    "vacated by a drop",
    "withdrawn spared",
    "woken by a join",
    "woken by a vacancy",
    "woken by emptiness",
    "woken by its phase",
    "work answered the close",
    "work dropped after a request",
    "work dropped unpolled",
    "work ended fenced",
    "work failed after a request",
    "work failed and closed",
    "work failed and left",
    "work failed and vacated",
    "work outlived the close",
];

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Join(Join),
    /// A fenced handle joins afresh, through its own reference to the group.
    Rejoin(usize),
    Change(usize, Settings),
    Supervise(supervisor::Op),
    Work(worker::Op),
}

#[derive(Clone, Copy, Debug)]
pub enum Join {
    One(Settings),
    Many(usize, Settings),
    OneTooMany,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    name: Option<u8>,
    policy: Option<DropPolicy>,
    /// Whether to set the wait policy to `Park`.
    parks: bool,
}

fn settings() -> impl Strategy<Value = Settings> {
    let others = select(&[DropPolicy::Leave, DropPolicy::Close]);
    let policy = prop::option::weighted(0.7, prop_oneof![others, Just(DropPolicy::Vacate)]);
    (any::<Option<u8>>(), policy, prop::bool::weighted(0.2))
        .prop_map(|(name, policy, parks)| Settings { name, policy, parks })
}

/// Those who are there from the start.
pub fn founders() -> impl Strategy<Value = Join> {
    (0..5_usize, settings()).prop_map(|(count, settings)| Join::Many(count, settings))
}

pub fn ops() -> impl Strategy<Value = Op> {
    prop_oneof![
        12 => settings().prop_map(|settings| Op::Join(Join::One(settings))),
        3 => (0..3_usize).prop_map(|count| Op::Join(Join::Many(count, Settings::default()))),
        1 => Just(Op::Join(Join::OneTooMany)),
        4 => target().prop_map(Op::Rejoin),
        4 => (target(), settings()).prop_map(|(n, settings)| Op::Change(n, settings)),
        36 => supervisor::ops().prop_map(Op::Supervise),
        8 => work(),
    ]
}

/// Starts and ends workers.
pub fn work() -> impl Strategy<Value = Op> {
    worker::ops().prop_map(Op::Work)
}

pub struct Roster<H: Handle, C> {
    group: H::Group,
    /// In join order.
    pub slots: Vec<Slot<H, C>>,
    joined: usize,
    /// The latest comes last.
    snapshots: Vec<Snapshot>,
}

impl<H: Handle, C> Roster<H, C> {
    /// `joined` is how many handles have come and gone already.
    pub fn new(group: &H::Group, joined: usize, model: &mut Model, founders: Join) -> Self {
        let (slots, snapshots) = Default::default();
        let mut roster = Self { group: group.clone(), slots, joined, snapshots };
        roster.join(model, founders);
        model.holders = roster.slots.len();
        roster
    }

    pub fn seats(&self) -> impl Iterator<Item = &Slot<H, C>> {
        self.slots.iter().filter(|slot| slot.is_seat())
    }

    /// Most targets pass over a fenced handle, so that it lingers while the others go on.
    fn pick(&self, n: usize, eligible: impl Fn(&Slot<H, C>) -> bool) -> Option<usize> {
        pick(&self.slots, n, |slot| (slot.is_seat() || n < 3) && eligible(slot))
    }

    pub fn pick_idle(&self, n: usize, eligible: impl Fn(&Slot<H, C>) -> bool) -> Option<usize> {
        self.pick(n, |slot| slot.is_idle() && eligible(slot))
    }

    pub fn pick_call(&self, n: usize, eligible: impl Fn(&C) -> bool) -> Option<usize> {
        self.pick(n, |slot| slot.call.iter().any(&eligible))
    }

    pub fn apply(&mut self, model: &mut Model, op: Op) -> Option<()> {
        match op {
            Op::Join(join) => self.join(model, join),
            Op::Rejoin(n) => {
                let i = pick(&self.slots, n, |slot| slot.is_idle() && !slot.is_seat())?;
                model.note("joined afresh", model.cause.is_none());
                self.group = self.slots[i].borrow().group().clone();
                self.join(model, Join::One(Settings::default()));
            }
            Op::Change(n, settings) => {
                let i = pick(&self.slots, n, Slot::is_idle)?;
                model.note("changed a fenced handle", !self.slots[i].is_seat());
                self.change(i, settings);
            }
            Op::Supervise(op) => self.supervise(model, op)?,
            Op::Work(op) => self.work(model, op)?,
        }
        Some(())
    }

    pub fn join(&mut self, model: &mut Model, join: Join) {
        let (count, settings) = match join {
            Join::One(settings) => (1, settings),
            Join::Many(count, settings) => (count, settings),
            Join::OneTooMany => {
                (Barrier::MAX_PARTICIPANTS + 1 - self.seats().count(), Settings::default())
            }
        };
        let handles = match join {
            Join::One(_) => H::join(&self.group).map(|handle| vec![handle]),
            _ => H::join_many(&self.group, count),
        };
        let result = handles.as_ref().map(Vec::len).map_err(|error| Refusal::from(error.clone()));
        assert_eq!(result, model.add(count).map(|_| count));

        for handle in handles.into_iter().flatten() {
            let who = Who { id: self.joined, name: format!("#{}", self.joined) };
            let (policy, joined_in) = (DropPolicy::Close, model.counts.phase);
            let seat = SeatRecord { who, policy, parks: false, joined_in, replacements: 0 };
            self.slots.push(Slot::new(handle, seat));
            self.change(self.slots.len() - 1, settings);
            self.joined += 1;
        }
    }

    fn change(&mut self, i: usize, Settings { name, policy, parks }: Settings) {
        let slot = &mut self.slots[i];
        let mut seat = slot.seat.clone();
        if let Some(name) = name {
            seat.who.name = format!("worker {}.{name}", seat.who.id);
            slot.map_handle(|handle| handle.with_name(&seat.who.name));
        }
        if let Some(policy) = policy {
            seat.policy = policy;
            slot.map_handle(|handle| handle.with_drop_policy(policy));
        }
        if parks {
            (seat.parks, slot.standing.parks) = (true, true);
            slot.map_handle(|handle| handle.with_wait_policy(WaitPolicy::Park));
        }
        if slot.is_seat() {
            slot.seat = seat;
        }
    }

    /// `runner` is the id of the member that is running a step.
    pub fn check(&self, model: &mut Model, runner: Option<usize>) {
        for slot in self.slots.iter().filter(|slot| slot.is_idle()) {
            let handle = slot.borrow();
            assert_eq!((&handle.who(), handle.is_fenced()), (&slot.seat.who, !slot.is_seat()));
        }
        self.check_roll(model, runner);
        self.check_workers();

        model.holders = self.seats().filter(|it| it.has_handle() || it.worker.is_some()).count();
    }
}
