//! One round's values and result, as plain data. The caller holds the lock.

use std::collections::BTreeMap;
use std::mem;
use std::vec::Vec;

use crate::phaser::Id;

pub(super) struct Round<T, R> {
    number: u64,
    /// Members that gave a value and have not finished with the round. At 0 it is blank again.
    awaiting: usize,
    stage: Stage<T, R>,
}

enum Stage<T, R> {
    /// Keyed by id, which is join order.
    Gathering(BTreeMap<Id, T>),
    Stepping {
        runner: Id,
        others_parked: bool,
    },
    Published(R),
}

/// What a member of a sealed round does next.
pub(super) enum Turn<T, R> {
    RunStep(Vec<T>),
    Return(R),
}

impl<T, R> Stage<T, R> {
    fn blank() -> Self {
        Self::Gathering(BTreeMap::new())
    }
}

impl<T, R> Round<T, R> {
    pub(super) fn new() -> Self {
        Self { number: 0, awaiting: 0, stage: Stage::blank() }
    }

    pub(super) fn enter(&mut self, number: u64, id: Id, value: T) {
        let Stage::Gathering(values) = &mut self.stage else {
            unreachable!("a round cannot be sealed before all its members have entered")
        };
        values.insert(id, value);
        self.number = number;
        self.awaiting += 1;
    }

    /// The first to ask runs the step. `None` tells the others to park until it is published.
    pub(super) fn turn(&mut self, id: Id) -> Option<Turn<T, R>>
    where
        R: Clone,
    {
        match &mut self.stage {
            Stage::Gathering(values) => {
                let values = mem::take(values).into_values().collect();
                self.stage = Stage::Stepping { runner: id, others_parked: false };
                Some(Turn::RunStep(values))
            }
            Stage::Stepping { others_parked, .. } => {
                *others_parked = true;
                None
            }
            Stage::Published(result) => Some(Turn::Return(result.clone())),
        }
    }

    /// Returns whether anyone parked for it.
    pub(super) fn publish(&mut self, result: R) -> bool {
        let stepping = mem::replace(&mut self.stage, Stage::Published(result));
        matches!(stepping, Stage::Stepping { others_parked: true, .. })
    }

    pub(super) fn is_published(&self) -> bool {
        matches!(self.stage, Stage::Published(_))
    }

    /// If round `number` is here and someone still awaits its result, who runs its step, if anyone.
    pub(super) fn unfinished(&self, number: u64) -> Option<Option<Id>> {
        match self.stage {
            _ if self.number != number || self.awaiting == 0 => None,
            Stage::Gathering(_) => Some(None),
            Stage::Stepping { runner, .. } => Some(Some(runner)),
            Stage::Published(_) => None,
        }
    }

    /// Lets a member go, with its value unless the round is sealed. The last one clears the round.
    /// Returns what is left over, to be dropped outside the lock.
    pub(super) fn exit(&mut self, id: Id, sealed: bool) -> impl Sized + use<T, R> {
        let mut withdrawn = None;
        match &mut self.stage {
            Stage::Gathering(values) if !sealed => withdrawn = values.remove(&id),
            // The step failed. The collective is closed by now, so nobody takes another turn.
            Stage::Stepping { runner, .. } if *runner == id => self.stage = Stage::blank(),
            _ => {}
        }
        self.awaiting -= 1;
        let last = (self.awaiting == 0).then(|| mem::replace(&mut self.stage, Stage::blank()));
        (withdrawn, last)
    }
}
