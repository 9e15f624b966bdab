//! How far each round has got, and the values that it has gathered. No code of the user's runs
//! under this lock.
//!
//! Whatever decides a round's outcome looks for a close under the lock, so that all members and
//! observers agree on which came first.

use std::mem;
use std::sync::Arc;
use std::task::Poll;
use std::vec::Vec;

use super::results::{Outbox, Results};
use crate::error::Closed;
use crate::group::{Group, RollCall, Unfinished};
use crate::id::ParticipantId;
use crate::status::Status;
use crate::sys::{DropUnlocked, Mutex, discard};

pub(super) struct Rounds<T, R> {
    progress: Mutex<Progress<T, R>>,
    /// Whether a coordinator runs the steps, and not the members.
    pub(super) coordinated: bool,
}

struct Progress<T, R> {
    /// The open round and the one before. A member cannot be fenced while it awaits a round that is
    /// not over, so the next is not sealed until then. With a coordinator, the word holds it back.
    by_parity: [Record<T, R>; 2],
    /// How many rounds are over.
    over: u64,
}

/// What is kept of one round.
struct Record<T, R> {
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
    /// The coordinator has the values.
    Coordinating,
    /// It has not begun, is over, or was failed by a close.
    Idle,
}

/// A value that was withdrawn, and what remained of a round that nobody awaits any more.
pub(super) type Leftovers<T> = DropUnlocked<(Option<T>, Option<Stage<T>>)>;

/// What a member of a sealed round does next.
pub(super) enum NextStep<T> {
    Run(Values<T>),
    TakeResult,
}

/// What a coordinator finds when it asks for the next round.
pub(super) enum Due<T, R> {
    Round {
        number: u64,
        values: Values<T>,
        outbox: Arc<Outbox<R>>,
    },
    /// It has had this round already, and has not published it.
    Lost(u64),
    NoSeats,
    Closed(Closed),
}

/// What is left to do for a member that has let go.
pub(super) enum AfterRelease {
    Nothing,
    /// The results are out, and it has a share.
    Forgo,
    /// It was the last to await a sealed round, which is now over.
    Announce,
}

/// What is left to do once a round's results are out.
pub(super) struct Published<R> {
    pub(super) others_parked: bool,
    /// The results that nobody is left to take: all of them, or the shares of those who let go.
    _unwanted: DropUnlocked<(Option<Results<R>>, Vec<R>)>,
}

impl<T, R> Progress<T, R> {
    fn round(&mut self, number: u64) -> &mut Record<T, R> {
        &mut self.by_parity[parity(number)]
    }
}

pub(super) fn parity(number: u64) -> usize {
    (number % 2) as usize
}

impl<T, R> Record<T, R> {
    fn new() -> Self {
        let outbox = Arc::new(Outbox::new());
        Self { stage: Stage::Idle, awaiting: 0, forgone: Vec::new(), outbox }
    }

    /// Counts one member out. If that was the last, takes out all that remains of the round.
    fn count_out(&mut self) -> Option<Stage<T>> {
        self.awaiting -= 1;
        if self.awaiting > 0 {
            return None;
        }
        self.forgone = Vec::new();
        Some(mem::replace(&mut self.stage, Stage::Idle))
    }

    /// Counts one member out of a round that is not sealed, along with its value.
    fn take_back(&mut self, slot: Slot) -> Leftovers<T> {
        let Stage::Gathering(values) = &mut self.stage else {
            unreachable!("a round gathers values until it is sealed")
        };
        DropUnlocked((values.remove(slot), self.count_out()))
    }
}

impl<T, R> Rounds<T, R> {
    pub(super) fn new(coordinated: bool) -> Self {
        let progress = Progress { by_parity: [Record::new(), Record::new()], over: 0 };
        Self { progress: Mutex::new(progress), coordinated }
    }

    /// Gives a value to the open round, and makes `outbox` the one that its results will go to.
    #[inline(always)]
    pub(super) fn enter(
        &self,
        group: &Group,
        number: u64,
        id: ParticipantId,
        value: T,
        mode: Mode,
        outbox: &mut Option<Arc<Outbox<R>>>,
    ) -> Slot {
        let (index, _old_outboxes) = self.progress.with(|progress| {
            let round = progress.round(number);
            let (mut retired, mut outdated) = (None, None);
            if round.awaiting == 0 {
                let values = Values::with_capacity(group.status().participants());
                round.stage = Stage::Gathering(values);
                // A member that was fenced may still be cloning an earlier round's result.
                if !round.outbox.is_free() {
                    retired = Some(mem::replace(&mut round.outbox, Arc::new(Outbox::new())));
                }
            }
            if !outbox.as_ref().is_some_and(|known| Arc::ptr_eq(known, &round.outbox)) {
                outdated = outbox.replace(round.outbox.clone());
            }
            let Stage::Gathering(values) = &mut round.stage else {
                unreachable!("a round cannot be sealed before all its members have entered")
            };
            round.awaiting += 1;
            (values.insert(id, value, mode), DropUnlocked((retired, outdated)))
        });
        Slot { round: number, index, mode }
    }

    /// Takes back a value whose arrival has been withdrawn.
    pub(super) fn take_back(&self, slot: Slot) -> Leftovers<T> {
        self.progress.with(|progress| progress.round(slot.round).take_back(slot))
    }

    /// Releases a member that could not withdraw, and that wants no result.
    pub(super) fn release(
        &self,
        group: &Group,
        slot: Slot,
        id: ParticipantId,
    ) -> (AfterRelease, Option<Leftovers<T>>) {
        self.progress.with(|progress| {
            if slot.round < progress.over {
                return (AfterRelease::Forgo, None);
            }
            let (status, round) = (group.status(), progress.round(slot.round));
            if slot.round >= status.phase() {
                // The collective closed before the round was sealed.
                return (AfterRelease::Nothing, Some(round.take_back(slot)));
            }
            match round.stage {
                Stage::Stepping { runner, .. } if runner == id => round.stage = Stage::Idle,
                _ => round.forgone.push(id),
            }
            if self.coordinated && !status.is_closed() {
                // The coordinator gets the round even if nobody awaits it.
                round.awaiting -= 1;
                return (AfterRelease::Nothing, None);
            }
            let leftovers = Some(DropUnlocked((None, round.count_out())));
            if round.awaiting > 0 || status.is_closed() {
                return (AfterRelease::Nothing, leftovers);
            }
            progress.over = slot.round + 1;
            (AfterRelease::Announce, leftovers)
        })
    }

    /// The first to ask runs the step. The others wait for it, which wakes them through the roster.
    #[inline(always)]
    pub(super) fn next_step(
        &self,
        group: &Group,
        number: u64,
        id: ParticipantId,
    ) -> Poll<Result<NextStep<T>, Closed>> {
        self.progress.with(|progress| {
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
                Stage::Coordinating => unreachable!("its members have no step"),
                Stage::Idle => {
                    unreachable!("only a close ends a round that is awaited and has no results")
                }
            }
        })
    }

    /// For the coordinator: takes the values of the sealed round. `None` if it has to wait.
    pub(super) fn take_due(&self, group: &Group) -> Option<Due<T, R>> {
        self.progress.with(|progress| {
            let word = match group.engine().load_open() {
                Ok(word) => word,
                Err(closed) => return Some(Due::Closed(closed)),
            };
            if !word.is_running() {
                return (word.participants() == 0).then_some(Due::NoSeats);
            }
            let number = word.completed();
            let round = progress.round(number);
            Some(match mem::replace(&mut round.stage, Stage::Coordinating) {
                Stage::Gathering(values) => {
                    Due::Round { number, values, outbox: round.outbox.clone() }
                }
                _ => Due::Lost(number),
            })
        })
    }

    /// If it is closed, drops the values of a sealed round that the coordinator will never take. Its
    /// members may all have let go, and then nobody else would.
    pub(super) fn drop_failed_round(&self, group: &Group) {
        if !self.coordinated || !group.status().is_closed() {
            return;
        }
        let values = self.progress.with(|progress| {
            let failed = progress.over;
            if failed == group.status().phase() {
                return None;
            }
            Some(mem::replace(&mut progress.round(failed).stage, Stage::Idle))
        });
        // They are not the caller's, which may also be unwinding already.
        discard(values);
    }

    /// Ends the round with `results`, unless a close came first. A runner has taken its own share.
    #[inline(always)]
    pub(super) fn publish(
        &self,
        group: &Group,
        number: u64,
        outbox: &Outbox<R>,
        results: Results<R>,
    ) -> Result<Published<R>, Closed> {
        let (mut others_parked, mut forgone_shares) = (false, Vec::new());
        let unread = outbox.fill(results, |results| {
            self.progress.with(|progress| {
                if self.coordinated {
                    group.engine().end_coordinated_phase()?;
                } else {
                    group.check_open()?;
                }
                progress.over = number + 1;
                let round = progress.round(number);
                let stage = mem::replace(&mut round.stage, Stage::Idle);
                others_parked = matches!(stage, Stage::Stepping { others_parked: true, .. });
                for id in mem::take(&mut round.forgone) {
                    forgone_shares.extend(results.remove(id));
                }
                let runners = if self.coordinated { 0 } else { 1 };
                let readers = mem::take(&mut round.awaiting) - runners;
                outbox.open(results, readers);
                Ok(readers)
            })
        })?;
        Ok(Published { others_parked, _unwanted: DropUnlocked((unread, forgone_shares)) })
    }

    /// The [`Values::mixture`] of a round that is sealed and whose step has not started.
    pub(super) fn due_mixture(&self, group: &Group, number: u64) -> Option<Mixture> {
        self.progress.with(|progress| {
            let is_due = (progress.over..group.status().phase()).contains(&number);
            match &progress.round(number).stage {
                Stage::Gathering(values) if is_due => values.mixture(),
                _ => None,
            }
        })
    }

    /// The outbox that has any results of the round before `open_round`, until that one is sealed.
    pub(super) fn outbox_before(&self, open_round: u64) -> Arc<Outbox<R>> {
        self.progress.with(|progress| progress.by_parity[1 - parity(open_round)].outbox.clone())
    }

    pub(super) fn status(&self, group: &Group) -> Status {
        self.progress.with(|progress| group.status().with_completed(progress.over))
    }

    pub(super) fn roll_call(&self, group: &Group) -> RollCall {
        self.progress.with(|progress| {
            group.roll_call(|sealed| match progress.round(sealed).stage {
                Stage::Gathering(_) | Stage::Coordinating => Some(Unfinished { runner: None }),
                Stage::Stepping { runner, .. } => Some(Unfinished { runner: Some(runner) }),
                Stage::Idle => None,
            })
        })
    }
}

/// A round that is entered and left again must not pay for the members who never came.
const MOST_RESERVED: usize = 1024;

/// Which call a value came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Reduce,
    Scatter,
}

impl Mode {
    /// A coordinator is told who gave each value, as is needed for scattering.
    pub(super) const CONTRIBUTE: Self = Self::Scatter;
}

/// How many of a round's values came from each of the two calls, which must not be mixed.
pub(super) struct Mixture {
    pub(super) reduced: usize,
    pub(super) scattered: usize,
}

/// The values of a round: stored as they come, and handed over in join order. One sort per round
/// costs much less than keeping an ordered map.
pub(super) struct Values<T> {
    slots: Vec<(ParticipantId, Option<T>)>,
    /// Slots whose value was withdrawn. They are used again, so that cancellations do not pile up.
    free: Vec<usize>,
    /// How many of the values are from each [`Mode`].
    counts: [usize; 2],
}

/// Where a value is, until the step takes them all.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) round: u64,
    index: usize,
    mode: Mode,
}

impl<T> Values<T> {
    fn with_capacity(members: usize) -> Self {
        let slots = Vec::with_capacity(members.min(MOST_RESERVED));
        Self { slots, free: Vec::new(), counts: [0; 2] }
    }

    /// Returns the index of the value's slot.
    fn insert(&mut self, id: ParticipantId, value: T, mode: Mode) -> usize {
        self.counts[mode as usize] += 1;
        let Some(index) = self.free.pop() else {
            self.slots.push((id, Some(value)));
            return self.slots.len() - 1;
        };
        self.slots[index] = (id, Some(value));
        index
    }

    fn remove(&mut self, slot: Slot) -> Option<T> {
        self.counts[slot.mode as usize] -= 1;
        self.free.push(slot.index);
        self.slots[slot.index].1.take()
    }

    /// `None` if all came from the same call.
    pub(super) fn mixture(&self) -> Option<Mixture> {
        let [reduced, scattered] = self.counts;
        (reduced > 0 && scattered > 0).then_some(Mixture { reduced, scattered })
    }

    /// The values, and who gave each if they are to be scattered.
    #[inline]
    pub(super) fn in_join_order(mut self) -> (Vec<T>, Vec<ParticipantId>) {
        // Members are woken in join order, so they come in runs, which the stable sort exploits.
        self.slots.sort_by_key(|&(id, _)| id);
        let mut givers = Vec::new();
        if self.counts[Mode::Scatter as usize] > 0 {
            let filled = self.slots.iter().filter(|(_, value)| value.is_some());
            givers.extend(filled.map(|&(id, _)| id));
        }
        (self.slots.into_iter().filter_map(|(_, value)| value).collect(), givers)
    }
}
