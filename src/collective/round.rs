//! One round's values and result.

use std::mem;
use std::task::Poll;
use std::vec::Vec;

use super::values::{Slot, Values};
use crate::error::Closed;
use crate::group::{Group, Id};
use crate::sys::Mutex;

/// Most members take each lock once: `progress` to enter, and `published` to leave with the result.
pub(super) struct Round<T, R> {
    /// No code of the user's runs under this lock.
    progress: Mutex<Progress<T>>,
    /// The result is cloned under this lock, since `R` need not be `Sync`.
    published: Mutex<Option<Published<R>>>,
}

struct Progress<T> {
    number: u64,
    /// Members that gave a value and have not let go. Once there is a result, `readers` counts them.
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
pub(super) enum NextStep<T, R> {
    RunStep(Vec<T>),
    /// The member has let go of the round.
    Return(R),
}

impl<T, R> Round<T, R> {
    pub(super) fn new() -> Self {
        let progress = Progress { number: 0, awaiting: 0, stage: Stage::Void };
        Self { progress: Mutex::new(progress), published: Mutex::new(None) }
    }

    pub(super) fn enter(&self, number: u64, id: Id, value: T, group: &Group) -> Slot {
        self.progress.with(|progress| {
            if progress.awaiting == 0 {
                let values = Values::with_capacity(group.status().participants());
                (progress.number, progress.stage) = (number, Stage::Gathering(values));
            }
            let Stage::Gathering(values) = &mut progress.stage else {
                unreachable!("a round cannot be sealed before all its members have entered")
            };
            progress.awaiting += 1;
            values.insert(id, value)
        })
    }

    /// Lets a member go without the result, and with the value in `withdrawn`, if any.
    pub(super) fn let_go(&self, id: Id, withdrawn: Option<Slot>) {
        let unpublished = self.progress.with(|progress| {
            let mut value = None;
            match &mut progress.stage {
                Stage::Gathering(values) => value = withdrawn.and_then(|slot| values.remove(slot)),
                Stage::Stepping { runner, .. } if *runner == id => progress.stage = Stage::Void,
                Stage::Stepping { .. } | Stage::Void => {}
                Stage::Published => return None,
            }
            progress.awaiting -= 1;
            let unused = progress.awaiting == 0;
            Some((value, unused.then(|| mem::replace(&mut progress.stage, Stage::Void))))
        });
        if unpublished.is_none() {
            self.published.with(release);
        }
    }

    /// Calls `report` with whoever runs the step, if round `number` is here and is not over. The
    /// runner cannot leave meanwhile.
    pub(super) fn if_unfinished<U>(
        &self,
        number: u64,
        report: impl FnOnce(Option<Id>) -> U,
    ) -> Option<U> {
        self.progress.with(|progress| match progress.stage {
            _ if progress.number != number => None,
            Stage::Gathering(_) => Some(report(None)),
            Stage::Stepping { runner, .. } => Some(report(Some(runner))),
            Stage::Published | Stage::Void => None,
        })
    }
}

/// `poll_next_step` and `publish` both look for a close under the lock, so that all members agree on
/// whether it came before the result.
impl<T, R: Clone> Round<T, R> {
    /// Lets a member go with the result, if that is published.
    pub(super) fn take_result(&self) -> Option<R> {
        self.published.with(|published| {
            // Cloned first, so that a member whose clone panics is still counted when it lets go.
            let Published { result, readers } = published.as_ref()?;
            let clone = (*readers > 1).then(|| result.clone());
            release(published).or(clone)
        })
    }

    /// The first to ask runs the step. The others wait for it to wake them through the roster.
    pub(super) fn poll_next_step(
        &self,
        id: Id,
        group: &Group,
    ) -> Poll<Result<NextStep<T, R>, Closed>> {
        let values = self.progress.with(|progress| {
            if let Stage::Published = progress.stage {
                return Poll::Ready(Ok(None));
            }
            group.check_open()?;
            match &mut progress.stage {
                Stage::Gathering(values) => {
                    let values = mem::replace(values, Values::with_capacity(0));
                    progress.stage = Stage::Stepping { runner: id, others_parked: false };
                    Poll::Ready(Ok(Some(values)))
                }
                Stage::Stepping { others_parked, .. } => {
                    *others_parked = true;
                    Poll::Pending
                }
                Stage::Published | Stage::Void => {
                    unreachable!("only a close voids an awaited round")
                }
            }
        });
        values.map_ok(|values| match values {
            Some(values) => NextStep::RunStep(values.in_join_order()),
            None => NextStep::Return(self.take_result().expect("kept for every reader")),
        })
    }

    /// Leaves `result` for the others and lets the runner go. Returns whether anyone parked for it.
    pub(super) fn publish(&self, result: R, group: &Group) -> Result<bool, Closed> {
        let mut result = Some(result);
        self.published.with(|published| {
            self.progress.with(|progress| {
                group.check_open()?;
                let readers = mem::take(&mut progress.awaiting) - 1;
                *published =
                    result.take_if(|_| readers > 0).map(|result| Published { result, readers });
                let stepping = mem::replace(&mut progress.stage, Stage::Published);
                Ok(matches!(stepping, Stage::Stepping { others_parked: true, .. }))
            })
        })
    }
}

/// Counts one reader out. The last gets the result itself.
fn release<R>(published: &mut Option<Published<R>>) -> Option<R> {
    published.as_mut()?.readers -= 1;
    published.take_if(|published| published.readers == 0).map(|published| published.result)
}
