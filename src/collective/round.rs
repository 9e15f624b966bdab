//! One round's values and result.

use std::collections::BTreeMap;
use std::mem;
use std::task::Poll;
use std::vec::Vec;

use crate::engine::Engine;
use crate::error::Closed;
use crate::phaser::Id;
use crate::sync::Mutex;

pub(super) struct Round<T, R> {
    /// No code of the user's runs under this lock.
    progress: Mutex<Progress<T>>,
    /// Locked apart, because it is cloned under its lock: `R` need not be `Sync`.
    result: Mutex<Option<R>>,
}

struct Progress<T> {
    number: u64,
    /// Members that gave a value and have not finished with the round. At 0 it is blank again.
    awaiting: usize,
    stage: Stage<T>,
}

enum Stage<T> {
    /// Keyed by id, which is join order.
    Gathering(BTreeMap<Id, T>),
    Stepping {
        runner: Id,
        others_parked: bool,
    },
    Over,
}

/// What a member of a sealed round does next.
pub(super) enum Turn<T, R> {
    RunStep(Vec<T>),
    Return(R),
}

impl<T, R> Round<T, R> {
    pub(super) fn new() -> Self {
        let progress =
            Progress { number: 0, awaiting: 0, stage: Stage::Gathering(BTreeMap::new()) };
        Self { progress: Mutex::new(progress), result: Mutex::new(None) }
    }

    pub(super) fn enter(&self, number: u64, id: Id, value: T) {
        let progress = &mut *self.progress.lock();
        let Stage::Gathering(values) = &mut progress.stage else {
            unreachable!("a round cannot be sealed before all its members have entered")
        };
        values.insert(id, value);
        progress.number = number;
        progress.awaiting += 1;
    }

    /// Lets a member go, with its value unless the round is sealed. The last one clears the round.
    pub(super) fn exit(&self, id: Id, sealed: bool) {
        let mut progress = self.progress.lock();
        let mut withdrawn = None;
        match &mut progress.stage {
            Stage::Gathering(values) if !sealed => withdrawn = values.remove(&id),
            // Its step came to nothing, and the collective is closed.
            Stage::Stepping { runner, .. } if *runner == id => progress.stage = Stage::Over,
            _ => {}
        }
        progress.awaiting -= 1;
        let last = (progress.awaiting == 0).then(|| {
            let stage = mem::replace(&mut progress.stage, Stage::Gathering(BTreeMap::new()));
            // Nobody is left to be cloning it.
            (stage, self.result.lock().take())
        });
        drop(progress);
        drop((withdrawn, last));
    }

    /// Calls `report` with whoever runs the step, if round `number` is here and is not over. The
    /// runner cannot leave meanwhile.
    pub(super) fn if_unfinished<U>(
        &self,
        number: u64,
        report: impl FnOnce(Option<Id>) -> U,
    ) -> Option<U> {
        let progress = self.progress.lock();
        match progress.stage {
            _ if progress.number != number || progress.awaiting == 0 => None,
            Stage::Gathering(_) => Some(report(None)),
            Stage::Stepping { runner, .. } => Some(report(Some(runner))),
            Stage::Over => None,
        }
    }
}

/// `poll_turn` and `publish` both look for a close under the lock, so that all members agree on whether
/// it came before the result.
impl<T, R: Clone> Round<T, R> {
    /// The first to ask runs the step. The others wait for it to wake them through the roster.
    pub(super) fn poll_turn(&self, id: Id, engine: &Engine) -> Poll<Result<Turn<T, R>, Closed>> {
        if let Some(result) = self.result() {
            return Poll::Ready(Ok(Turn::Return(result)));
        }
        let mut progress = self.progress.lock();
        match &mut progress.stage {
            Stage::Gathering(values) => {
                engine.check_open()?;
                let values = mem::take(values);
                progress.stage = Stage::Stepping { runner: id, others_parked: false };
                drop(progress);
                Poll::Ready(Ok(Turn::RunStep(values.into_values().collect())))
            }
            Stage::Stepping { others_parked, .. } => {
                engine.check_open()?;
                *others_parked = true;
                Poll::Pending
            }
            Stage::Over => {
                drop(progress);
                Poll::Ready(self.outcome(engine).map(Turn::Return))
            }
        }
    }

    /// Returns whether anyone parked for it.
    pub(super) fn publish(&self, result: R, engine: &Engine) -> Result<bool, Closed> {
        let mut progress = self.progress.lock();
        engine.check_open()?;
        *self.result.lock() = Some(result);
        let stepping = mem::replace(&mut progress.stage, Stage::Over);
        Ok(matches!(stepping, Stage::Stepping { others_parked: true, .. }))
    }

    /// For a round that is over.
    pub(super) fn outcome(&self, engine: &Engine) -> Result<R, Closed> {
        self.result().ok_or_else(|| engine.cause())
    }

    fn result(&self) -> Option<R> {
        self.result.lock().clone()
    }
}
