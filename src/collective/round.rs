//! One round's values and result.

use std::mem;
use std::task::Poll;
use std::vec::Vec;

use super::values::{Slot, Values};
use crate::engine::Engine;
use crate::error::Closed;
use crate::phaser::Id;
use crate::sync::Mutex;

/// Most members take each lock once: `progress` to enter, and `published` to leave with the result.
pub(super) struct Round<T, R> {
    /// No code of the user's runs under this lock.
    progress: Mutex<Progress<T>>,
    /// The result is cloned under this lock, since `R` need not be `Sync`. Never take it second.
    published: Mutex<Option<Published<R>>>,
}

struct Progress<T> {
    number: u64,
    /// Members that gave a value and have not let go. Publishing takes the count over.
    awaiting: usize,
    stage: Stage<T>,
}

enum Stage<T> {
    Gathering(Values<T>),
    Stepping {
        runner: Id,
        others_parked: bool,
    },
    Published,
    /// There will be no result: the step came to nothing, or nobody awaits the round.
    Void,
}

struct Published<R> {
    result: R,
    /// Members that have yet to take the result or let go. Never 0.
    readers: usize,
}

/// What a member of a sealed round does next.
pub(super) enum Turn<T, R> {
    RunStep(Vec<T>),
    /// The member has let go of the round.
    Return(R),
}

impl<T, R> Round<T, R> {
    pub(super) fn new() -> Self {
        let progress = Progress { number: 0, awaiting: 0, stage: Stage::Void };
        Self { progress: Mutex::new(progress), published: Mutex::new(None) }
    }

    pub(super) fn enter(&self, number: u64, id: Id, value: T, engine: &Engine) -> Slot {
        let progress = &mut *self.progress.lock();
        if progress.awaiting == 0 {
            progress.number = number;
            progress.stage = Stage::Gathering(Values::with_capacity(engine.load().participants()));
        }
        let Stage::Gathering(values) = &mut progress.stage else {
            unreachable!("a round cannot be sealed before all its members have entered")
        };
        progress.awaiting += 1;
        values.insert(id, value)
    }

    /// Lets a member go without the result, and with the value in `withdrawn`, if any.
    pub(super) fn exit(&self, id: Id, withdrawn: Option<Slot>) {
        let mut progress = self.progress.lock();
        let mut value = None;
        match &mut progress.stage {
            Stage::Gathering(values) => value = withdrawn.and_then(|slot| values.remove(slot)),
            Stage::Stepping { runner, .. } if *runner == id => progress.stage = Stage::Void,
            Stage::Stepping { .. } | Stage::Void => {}
            Stage::Published => {
                drop(progress);
                let unread = release(&mut self.published.lock());
                return drop(unread);
            }
        }
        progress.awaiting -= 1;
        let unused =
            (progress.awaiting == 0).then(|| mem::replace(&mut progress.stage, Stage::Void));
        drop(progress);
        drop((value, unused));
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
            _ if progress.number != number => None,
            Stage::Gathering(_) => Some(report(None)),
            Stage::Stepping { runner, .. } => Some(report(Some(runner))),
            Stage::Published | Stage::Void => None,
        }
    }
}

/// `poll_turn` and `publish` both look for a close under the lock, so that all members agree on
/// whether it came before the result.
impl<T, R: Clone> Round<T, R> {
    /// Lets a member go with the result, if that is published.
    pub(super) fn take_result(&self) -> Option<R> {
        let published = &mut *self.published.lock();
        // Cloned first, so that a member whose clone panics is still counted when it exits.
        let Published { result, readers } = published.as_ref()?;
        let clone = (*readers > 1).then(|| result.clone());
        release(published).or(clone)
    }

    /// The first to ask runs the step. The others wait for it to wake them through the roster.
    pub(super) fn poll_turn(&self, id: Id, engine: &Engine) -> Poll<Result<Turn<T, R>, Closed>> {
        let mut progress = self.progress.lock();
        match &mut progress.stage {
            Stage::Gathering(values) => {
                engine.check_open()?;
                let values = mem::replace(values, Values::with_capacity(0));
                progress.stage = Stage::Stepping { runner: id, others_parked: false };
                drop(progress);
                Poll::Ready(Ok(Turn::RunStep(values.in_join_order())))
            }
            Stage::Stepping { others_parked, .. } => {
                engine.check_open()?;
                *others_parked = true;
                Poll::Pending
            }
            Stage::Published => {
                drop(progress);
                Poll::Ready(Ok(Turn::Return(self.take_result().expect("kept for every reader"))))
            }
            Stage::Void => Poll::Ready(Err(engine.cause())),
        }
    }

    /// Leaves `result` for the others and lets the runner go. Returns whether anyone parked for it.
    pub(super) fn publish(&self, result: R, engine: &Engine) -> Result<bool, Closed> {
        let mut published = self.published.lock();
        let mut progress = self.progress.lock();
        engine.check_open()?;
        let readers = mem::take(&mut progress.awaiting) - 1;
        if readers > 0 {
            *published = Some(Published { result, readers });
        }
        let stepping = mem::replace(&mut progress.stage, Stage::Published);
        Ok(matches!(stepping, Stage::Stepping { others_parked: true, .. }))
    }
}

/// Counts one reader out. The last gets the result itself.
fn release<R>(published: &mut Option<Published<R>>) -> Option<R> {
    published.as_mut()?.readers -= 1;
    published.take_if(|published| published.readers == 0).map(|published| published.result)
}
