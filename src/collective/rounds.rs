//! How far each round has got. No code of the user's runs under this lock.
//!
//! Whatever decides a round's outcome looks for a close under the lock, so that all members and
//! observers agree on which came first.

use std::mem;
use std::sync::Arc;
use std::task::Poll;
use std::vec::Vec;

use super::results::{Outbox, Results};
use super::values::{Mode, Slot, Values};
use crate::error::Closed;
use crate::group::{Group, RollCall, Unfinished};
use crate::id::ParticipantId;
use crate::status::Status;
use crate::sys::Mutex;

pub(super) struct Rounds<T, R>(Mutex<Progress<T, R>>);

struct Progress<T, R> {
    /// The open round and the one before. A member cannot be fenced while it awaits a round that is
    /// not over, so the next is not sealed until then.
    by_parity: [Round<T, R>; 2],
    /// How many rounds are over.
    over: u64,
}

struct Round<T, R> {
    stage: Stage<T>,
    /// Members that gave a value and have not let go. Once results are out, the outbox counts them.
    awaiting: usize,
    /// Members that let go after the seal.
    forgone: Vec<ParticipantId>,
    outbox: Arc<Outbox<R>>,
}

pub(super) enum Stage<T> {
    Gathering(Values<T>),
    Stepping {
        runner: ParticipantId,
        others_parked: bool,
    },
    /// It has not begun, is over, or was failed by a close.
    Idle,
}

/// Values for the caller to drop: one that was withdrawn, and those of a round nobody awaits.
pub(super) type Leftovers<T> = (Option<T>, Option<Stage<T>>);

/// What a member of a sealed round does next.
pub(super) enum NextStep<T> {
    Run(Values<T>),
    TakeResult,
}

/// What is left to do for a member that has let go.
pub(super) enum AfterLettingGo {
    Nothing,
    /// The results are out, and it has a share.
    Forgo,
    /// It was the last to await a sealed round, which is now over.
    Announce,
}

impl<T, R> Progress<T, R> {
    fn round(&mut self, number: u64) -> &mut Round<T, R> {
        &mut self.by_parity[parity(number)]
    }
}

pub(super) fn parity(number: u64) -> usize {
    (number % 2) as usize
}

impl<T, R> Rounds<T, R> {
    pub(super) fn new() -> Self {
        let round = |()| Round {
            stage: Stage::Idle,
            awaiting: 0,
            forgone: Vec::new(),
            outbox: Arc::new(Outbox::new()),
        };
        Self(Mutex::new(Progress { by_parity: [(); 2].map(round), over: 0 }))
    }

    /// Gives a value to the open round, and makes `outbox` the one that its results will go to.
    pub(super) fn enter(
        &self,
        group: &Group,
        (number, id): (u64, ParticipantId),
        (value, mode): (T, Mode),
        outbox: &mut Option<Arc<Outbox<R>>>,
    ) -> Slot {
        let (slot, _old_outboxes) = self.0.with(|progress| {
            let round = progress.round(number);
            let mut retired = None;
            if round.awaiting == 0 {
                round.stage =
                    Stage::Gathering(Values::with_capacity(group.status().participants()));
                // A fenced member may never take its share of an earlier round.
                if !round.outbox.is_free() {
                    retired = Some(mem::replace(&mut round.outbox, Arc::new(Outbox::new())));
                }
            }
            let Stage::Gathering(values) = &mut round.stage else {
                unreachable!("a round cannot be sealed before all its members have entered")
            };
            round.awaiting += 1;
            let is_known = outbox.as_ref().is_some_and(|known| Arc::ptr_eq(known, &round.outbox));
            let outdated = if is_known { None } else { outbox.replace(round.outbox.clone()) };
            (values.insert(id, value, mode), (retired, outdated))
        });
        slot
    }

    /// Lets a member go without a result, and with its value if the round is still open.
    pub(super) fn let_go(
        &self,
        group: &Group,
        (number, id): (u64, ParticipantId),
        slot: Slot,
    ) -> (AfterLettingGo, Leftovers<T>) {
        self.0.with(|progress| {
            if number < progress.over {
                return (AfterLettingGo::Forgo, (None, None));
            }
            let (status, round) = (group.status(), progress.round(number));
            let sealed = number < status.phase();
            let mut withdrawn = None;
            match &mut round.stage {
                Stage::Gathering(values) if !sealed => withdrawn = values.remove(slot),
                Stage::Stepping { runner, .. } if *runner == id => round.stage = Stage::Idle,
                _ => round.forgone.push(id),
            }
            round.awaiting -= 1;
            if round.awaiting > 0 {
                return (AfterLettingGo::Nothing, (withdrawn, None));
            }
            round.forgone = Vec::new();
            let unused = (withdrawn, Some(mem::replace(&mut round.stage, Stage::Idle)));
            if !sealed || status.is_closed() {
                return (AfterLettingGo::Nothing, unused);
            }
            progress.over = number + 1;
            (AfterLettingGo::Announce, unused)
        })
    }

    /// The first to ask runs the step. The others wait for it, which wakes them through the roster.
    #[inline(always)]
    pub(super) fn poll_next_step(
        &self,
        group: &Group,
        (number, id): (u64, ParticipantId),
    ) -> Poll<Result<NextStep<T>, Closed>> {
        self.0.with(|progress| {
            if number < progress.over {
                return Poll::Ready(Ok(NextStep::TakeResult));
            }
            group.check_open()?;
            let stage = &mut progress.round(number).stage;
            match stage {
                Stage::Gathering(values) => {
                    let values = mem::replace(values, Values::with_capacity(0));
                    *stage = Stage::Stepping { runner: id, others_parked: false };
                    Poll::Ready(Ok(NextStep::Run(values)))
                }
                Stage::Stepping { others_parked, .. } => {
                    *others_parked = true;
                    Poll::Pending
                }
                Stage::Idle => {
                    unreachable!("only a close ends a round that is awaited and has no results")
                }
            }
        })
    }

    /// Ends the round with `results`, and lets the runner go. Returns whether anyone is parked, and
    /// the results that nobody is left to take.
    #[inline(always)]
    pub(super) fn publish(
        &self,
        group: &Group,
        number: u64,
        outbox: &Outbox<R>,
        results: Results<R>,
    ) -> Result<(bool, impl Sized + use<T, R>), Closed> {
        let (mut others_parked, mut unwanted) = (Ok(false), Vec::new());
        let unread = outbox.publish(results, |results| {
            self.0.with(|progress| {
                if let Err(closed) = group.check_open() {
                    others_parked = Err(closed);
                    return 0;
                }
                progress.over = number + 1;
                let round = progress.round(number);
                let stage = mem::replace(&mut round.stage, Stage::Idle);
                others_parked = Ok(matches!(stage, Stage::Stepping { others_parked: true, .. }));
                if !round.forgone.is_empty() {
                    let forgone = mem::take(&mut round.forgone);
                    unwanted.extend(forgone.into_iter().filter_map(|id| results.remove(id)));
                }
                mem::take(&mut round.awaiting) - 1
            })
        });
        Ok((others_parked?, (unread, unwanted)))
    }

    /// See [`Values::mixture`]. `None` unless the round is sealed and its step has not started.
    pub(super) fn mixture(&self, group: &Group, number: u64) -> Option<[usize; 2]> {
        self.0.with(|progress| {
            let is_due = (progress.over..group.status().phase()).contains(&number);
            match &progress.round(number).stage {
                Stage::Gathering(values) if is_due => values.mixture(),
                _ => None,
            }
        })
    }

    pub(super) fn status(&self, group: &Group) -> Status {
        self.0.with(|progress| group.status().with_completed(progress.over))
    }

    pub(super) fn roll_call(&self, group: &Group) -> RollCall {
        self.0.with(|progress| {
            group.roll_call(|sealed| match progress.round(sealed).stage {
                Stage::Gathering(_) => Some(Unfinished { runner: None }),
                Stage::Stepping { runner, .. } => Some(Unfinished { runner: Some(runner) }),
                Stage::Idle => None,
            })
        })
    }
}
