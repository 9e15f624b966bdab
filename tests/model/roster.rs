//! The handles of a `Phaser` or a `Collective`: joining, departing and the roll call.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use futures::lock::{Mutex, OwnedMutexGuard};
use phase_barrier::{Barrier, CloseKind, CountError, DropPolicy, Participant, Phaser, RollCall};
use proptest::prelude::*;
use proptest::sample::select;

use crate::collective::{Collective, Member};
use crate::model::{Model, Refusal, Seat};
use crate::target;

#[derive(Clone, Copy, Debug)]
pub enum Join {
    One { named: bool, policy: Option<DropPolicy> },
    Many(usize),
    OneTooMany,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Leave,
    Drop,
    DropInPanic,
}

pub fn joins() -> impl Strategy<Value = Join> {
    let policies = select(&[DropPolicy::Leave, DropPolicy::CloseOnPanic, DropPolicy::Close]);
    let one = (any::<bool>(), prop::option::weighted(0.7, policies));
    prop_oneof![
        12 => one.prop_map(|(named, policy)| Join::One { named, policy }),
        3 => (0..3_usize).prop_map(Join::Many),
        1 => Just(Join::OneTooMany),
    ]
}

pub fn exits() -> impl Strategy<Value = (usize, Exit)> {
    let exit =
        prop_oneof![12 => Just(Exit::Leave), 2 => Just(Exit::Drop), 1 => Just(Exit::DropInPanic)];
    (target(), exit)
}

pub trait Handle: Sized {
    type Group;
    const DEFAULT_POLICY: DropPolicy;

    fn join(group: &Self::Group) -> Result<Self, CountError>;
    fn join_many(group: &Self::Group, count: usize) -> Result<Vec<Self>, CountError>;
    fn with_name(self, name: &str) -> Self;
    fn with_drop_policy(self, policy: DropPolicy) -> Self;
    fn leave(self);
}

macro_rules! impl_handle {
    ($handle:ty, $group:ty, $policy:ident) => {
        impl Handle for $handle {
            type Group = $group;
            const DEFAULT_POLICY: DropPolicy = DropPolicy::$policy;

            fn join(group: &$group) -> Result<Self, CountError> {
                group.join()
            }
            fn join_many(group: &$group, count: usize) -> Result<Vec<Self>, CountError> {
                group.join_many(count)
            }
            fn with_name(self, name: &str) -> Self {
                self.with_name(name)
            }
            fn with_drop_policy(self, policy: DropPolicy) -> Self {
                self.with_drop_policy(policy)
            }
            fn leave(self) {
                self.leave();
            }
        }
    };
}
impl_handle!(Participant, Phaser, CloseOnPanic);
impl_handle!(Member, Collective, Close);

/// A handle, the model's view of it, and the call that has borrowed it.
pub struct Slot<H, C> {
    pub call: Option<C>,
    handle: Arc<Mutex<H>>,
    pub seat: Seat,
    pub name: String,
    policy: DropPolicy,
}

impl<H, C> Slot<H, C> {
    /// A future that owns the guard gives the handle back however it ends.
    pub fn borrow(&self) -> OwnedMutexGuard<H> {
        self.handle.try_lock_owned().expect("a call has the handle")
    }

    pub fn is_idle(&self) -> bool {
        self.call.is_none()
    }
}

pub struct Roster<H, C> {
    /// In join order.
    pub slots: Vec<Slot<H, C>>,
    joined: usize,
}

impl<H: Handle, C> Roster<H, C> {
    pub fn new(group: &H::Group, model: &mut Model, count: usize) -> Self {
        let mut roster = Self { slots: Vec::new(), joined: 0 };
        roster.join(group, model, Join::Many(count));
        roster
    }

    pub fn join(&mut self, group: &H::Group, model: &mut Model, join: Join) {
        let (count, named, policy) = match join {
            Join::One { named, policy } => (1, named, policy),
            Join::Many(count) => (count, false, None),
            Join::OneTooMany => (Barrier::MAX_PARTICIPANTS + 1 - self.slots.len(), false, None),
        };
        let handles = match join {
            Join::One { .. } => H::join(group).map(|handle| vec![handle]),
            _ => H::join_many(group, count),
        };
        let result = handles.as_ref().map(Vec::len).map_err(|error| Refusal::from(error.clone()));
        assert_eq!(result, model.add(count).map(|_| count));

        for mut handle in handles.into_iter().flatten() {
            let name = format!("{}{}", if named { "worker " } else { "#" }, self.joined);
            self.joined += 1;
            if named {
                handle = handle.with_name(&name);
            }
            if let Some(policy) = policy {
                handle = handle.with_drop_policy(policy);
            }
            let (handle, policy) = (Arc::new(handle.into()), policy.unwrap_or(H::DEFAULT_POLICY));
            self.slots.push(Slot { call: None, handle, seat: Seat::default(), name, policy });
        }
    }

    /// The slot must be idle.
    pub fn depart(&mut self, model: &mut Model, i: usize, exit: Exit) {
        let Slot { handle, seat, name, policy, .. } = self.slots.remove(i);
        let kind = match (exit, policy) {
            (Exit::Leave, _) | (_, DropPolicy::Leave) => None,
            (Exit::DropInPanic, _) => Some(CloseKind::Panicked),
            (Exit::Drop, _) => (policy == DropPolicy::Close).then_some(CloseKind::Abandoned),
        };
        if let Some(kind) = kind {
            let is_awaited = model.remaining() == 1 && model.counts.arrived > 0;
            model.note("closed by the last one missing", is_awaited && model.cause.is_none());
            model.close(kind, &name);
        }
        model.leave(seat);

        let handle = Arc::into_inner(handle).expect("a call has the handle").into_inner();
        match exit {
            Exit::Leave => handle.leave(),
            Exit::Drop => drop(handle),
            Exit::DropInPanic => drop(catch_unwind(AssertUnwindSafe(|| {
                let _dropped_by_the_panic = handle;
                resume_unwind(Box::new(()))
            }))),
        }
    }

    /// The roll call of the unsealed phase.
    pub fn roll(&self, model: &Model) -> Roll<'_> {
        let phase = model.counts.phase;
        let absent = |gave_up| {
            let absent = self.slots.iter().filter(|slot| !model.is_counted(&slot.seat));
            let chosen = absent.filter(|slot| (slot.seat.gave_up_in == Some(phase)) == gave_up);
            chosen.map(|slot| slot.name.as_str()).collect()
        };
        Roll { phase, missing: absent(false), withdrawn: absent(true) }
    }
}

#[derive(Debug, PartialEq)]
pub struct Roll<'a> {
    pub phase: u64,
    pub missing: Vec<&'a str>,
    pub withdrawn: Vec<&'a str>,
}

impl Roll<'_> {
    /// Nothing is promised about the roll call after a close.
    pub fn check(&self, model: &Model, real: &RollCall) {
        let (missing, withdrawn) = (real.missing().collect(), real.withdrawn().collect());
        if model.cause.is_none() {
            assert_eq!(Roll { phase: real.phase(), missing, withdrawn }, *self);
        }
    }
}
