//! The values of each round, and who still awaits its results.
//!
//! The word says how far a round has got: to the word, a round that is sealed and not yet published is
//! a running action. Publishing ends that action under this lock, so whoever holds the lock and reads
//! the word knows whether the results are out. No code of the user's runs under this lock.

use std::mem;
use std::sync::Arc;
use std::vec::Vec;

use super::results::{Outbox, Results};
use super::values::{Mixture, Mode, Slot, Values};
use crate::error::Closed;
use crate::group::{Group, RollCall, Runner};
use crate::id::ParticipantId;
use crate::sys::{DropUnlocked, Mutex, discard_each};

/// The open round and the one before, indexed by [`parity`]. The word seals no round until the one
/// before is published, so two are enough.
pub(super) struct Rounds<T, R>(Mutex<[Record<T, R>; 2]>);

/// What is kept of one round.
struct Record<T, R> {
    /// `None` before the first value is given, and once the step has taken them all.
    values: Option<Values<T>>,
    /// The member that runs the step.
    runner: Option<ParticipantId>,
    /// How many members will take a share of the results from the outbox.
    awaiting: usize,
    /// The members that let go after the seal, whose shares are to be dropped.
    forgone: Vec<ParticipantId>,
    outbox: Arc<Outbox<R>>,
}

/// What a coordinator finds when it asks for the next round.
pub(super) enum Due<T, R> {
    Round {
        number: u64,
        values: Values<T>,
        outbox: Arc<Outbox<R>>,
    },
    /// The coordinator has had this round already, and has not published it.
    Lost(u64),
    NoSeats,
    Closed(Closed),
}

/// What is left to do for a member that has let go of a round too late to withdraw.
pub(super) enum AfterRelease<T> {
    Nothing,
    /// The results are out, so the member has to drop its share.
    Forgo,
    /// A close came before the seal, so the member has to drop its own value.
    Discard(Option<T>),
    /// The round has values from both calls, so the member has to close the collective.
    Mixed(Mixture),
    /// No member is left to run the step, so this one has to close the collective.
    Abandoned,
}

pub(super) fn parity(number: u64) -> usize {
    (number % 2) as usize
}

impl<T, R> Record<T, R> {
    fn new() -> Self {
        let outbox = Arc::new(Outbox::new());
        Self { values: None, runner: None, awaiting: 0, forgone: Vec::new(), outbox }
    }

    /// Takes one member and its value out of a round that is not sealed.
    fn take_back(&mut self, slot: Slot) -> Option<T> {
        let value = self.values.as_mut().and_then(|values| values.remove(slot));
        self.awaiting -= 1;
        if self.awaiting == 0 {
            self.values = None;
        }
        value
    }
}

impl<T, R> Rounds<T, R> {
    pub(super) fn new() -> Self {
        Self(Mutex::new([Record::new(), Record::new()]))
    }

    #[inline(always)]
    fn with_round<U>(&self, number: u64, f: impl FnOnce(&mut Record<T, R>) -> U) -> U {
        self.0.with(|records| f(&mut records[parity(number)]))
    }

    /// Gives a value to the open round, and sets `outbox` to the one that will get the results.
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
        let (slot, _old_outboxes) = self.with_round(number, |round| {
            let (mut retired, mut outdated) = (None, None);
            // A member that was fenced may still be cloning an earlier round's result.
            if round.values.is_none() && !round.outbox.is_free() {
                retired = Some(mem::replace(&mut round.outbox, Arc::new(Outbox::new())));
            }
            if !outbox.as_ref().is_some_and(|known| Arc::ptr_eq(known, &round.outbox)) {
                outdated = outbox.replace(round.outbox.clone());
            }
            let empty = || Values::with_capacity(group.status().participants());
            let slot = round.values.get_or_insert_with(empty).insert(number, id, value, mode);
            round.awaiting += 1;
            (slot, DropUnlocked((retired, outdated)))
        });
        slot
    }

    /// Takes back a value whose arrival has been withdrawn.
    pub(super) fn take_back(&self, slot: Slot) -> Option<T> {
        self.with_round(slot.round, |round| round.take_back(slot))
    }

    /// Releases a member that wants no result, and that could not withdraw.
    pub(super) fn release(&self, group: &Group, slot: Slot, id: ParticipantId) -> AfterRelease<T> {
        self.with_round(slot.round, |round| {
            let word = group.engine().load();
            if slot.round < word.completed() {
                return AfterRelease::Forgo;
            }
            if slot.round >= word.phase() {
                return AfterRelease::Discard(round.take_back(slot));
            }
            round.awaiting -= 1;
            if word.is_closed() {
                return AfterRelease::Nothing;
            }
            round.forgone.push(id);
            match (&round.values, group.runner()) {
                (Some(values), Runner::Leader) => match values.mixture() {
                    Some(mixture) => AfterRelease::Mixed(mixture),
                    None if round.awaiting == 0 => AfterRelease::Abandoned,
                    None => AfterRelease::Nothing,
                },
                // The step has started, or is the coordinator's and needs no member.
                _ => AfterRelease::Nothing,
            }
        })
    }

    /// For the member that leads a sealed round: takes the values for its step. `None` if a close has
    /// failed the round.
    #[inline(always)]
    pub(super) fn start_step(
        &self,
        group: &Group,
        number: u64,
        runner: ParticipantId,
    ) -> Option<Values<T>> {
        self.with_round(number, |round| {
            if group.engine().load().is_closed() {
                return None;
            }
            // The runner takes its share straight from the step, and not from the outbox.
            round.awaiting -= 1;
            round.runner = Some(runner);
            round.values.take()
        })
    }

    /// For the coordinator: takes the values of the sealed round. `None` if it has to wait.
    pub(super) fn take_due(&self, group: &Group) -> Option<Due<T, R>> {
        self.0.with(|records| {
            let word = match group.engine().load_open() {
                Ok(word) => word,
                Err(closed) => return Some(Due::Closed(closed)),
            };
            if !word.is_running() {
                return (word.participants() == 0).then_some(Due::NoSeats);
            }
            let number = word.completed();
            let round = &mut records[parity(number)];
            Some(match round.values.take() {
                Some(values) => Due::Round { number, values, outbox: round.outbox.clone() },
                None => Due::Lost(number),
            })
        })
    }

    /// If a close has failed a sealed round whose step had not started, drops that round's values.
    /// Every call that may have closed the collective ends with this, since the round's members may
    /// all have gone.
    pub(super) fn drop_failed_round(&self, group: &Group) {
        let word = group.engine().load();
        if !word.is_closed() || word.completed() == word.phase() {
            return;
        }
        if let Some(values) = self.with_round(word.completed(), |round| round.values.take()) {
            values.discard();
        }
    }

    /// Ends the round with `results` and wakes its members, unless a close came first. A member that
    /// is the `runner` has taken its own share already.
    #[inline(always)]
    pub(super) fn publish(
        &self,
        group: &Group,
        number: u64,
        runner: Option<ParticipantId>,
        outbox: &Outbox<R>,
        results: Results<R>,
    ) -> Result<(), Closed> {
        let mut forgone_shares = Vec::new();
        let (ended, unread) = outbox.fill(results, |results| {
            self.with_round(number, |round| {
                // Opened first: once the word changes, a supervisor may drop a member's share.
                let readers = round.awaiting;
                outbox.open(results, readers);
                let change = group.engine().end_step()?;
                (round.runner, round.awaiting) = (None, 0);
                for id in mem::take(&mut round.forgone) {
                    forgone_shares.extend(results.remove(id));
                }
                Ok((change, readers))
            })
        });
        if let Ok(change) = ended {
            group.announce_step_end(change, runner);
        }
        discard_each(forgone_shares);
        if let Some(results) = unread {
            results.discard();
        }
        ended.map(drop)
    }

    /// The outbox for the results of the round before `open_round`. A later round can use that outbox
    /// again once `open_round` is sealed.
    pub(super) fn outbox_before(&self, open_round: u64) -> Arc<Outbox<R>> {
        self.0.with(|records| records[1 - parity(open_round)].outbox.clone())
    }

    pub(super) fn roll_call(&self, group: &Group) -> RollCall {
        self.0.with(|records| group.roll_call(|sealed| records[parity(sealed)].runner))
    }
}
