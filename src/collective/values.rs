//! The values that members have given to one round.

use std::vec::Vec;

use crate::id::ParticipantId;
use crate::sys::discard_each;

/// The most values that a new round reserves room for. Otherwise a member that keeps entering and
/// withdrawing would pay each time for all the members that never came.
const MOST_RESERVED: usize = 1024;

/// Which call a value came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Reduce,
    Scatter,
}

impl Mode {
    /// A coordinator may scatter, so it has to be told who gave each value.
    pub(super) const CONTRIBUTE: Self = Self::Scatter;
}

/// How many of a round's values came from `reduce` and how many from `reduce_scatter`, when both did.
/// Such a round fails.
pub(super) struct Mixture {
    pub(super) reduced: usize,
    pub(super) scattered: usize,
}

/// The values of a round: stored as they come, and handed over in join order. One sort per round
/// costs much less than keeping an ordered map.
pub(super) struct Values<T> {
    slots: Vec<(ParticipantId, Option<T>)>,
    /// The slots whose value was withdrawn. Using them again keeps cancellations from piling up.
    free: Vec<usize>,
    /// How many of the values are from each [`Mode`].
    counts: [usize; 2],
}

/// Where a member's value is, until the step takes all the values.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) round: u64,
    index: usize,
    mode: Mode,
}

impl<T> Values<T> {
    pub(super) fn with_capacity(members: usize) -> Self {
        let slots = Vec::with_capacity(members.min(MOST_RESERVED));
        Self { slots, free: Vec::new(), counts: [0; 2] }
    }

    pub(super) fn insert(&mut self, round: u64, id: ParticipantId, value: T, mode: Mode) -> Slot {
        self.counts[mode as usize] += 1;
        let Some(index) = self.free.pop() else {
            self.slots.push((id, Some(value)));
            return Slot { round, index: self.slots.len() - 1, mode };
        };
        self.slots[index] = (id, Some(value));
        Slot { round, index, mode }
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<T> {
        self.counts[slot.mode as usize] -= 1;
        self.free.push(slot.index);
        self.slots[slot.index].1.take()
    }

    /// `None` if all the values came from the same call.
    pub(super) fn mixture(&self) -> Option<Mixture> {
        let [reduced, scattered] = self.counts;
        (reduced > 0 && scattered > 0).then_some(Mixture { reduced, scattered })
    }

    /// The values in join order. If the results are to be scattered, also who gave each value.
    #[inline]
    pub(super) fn in_join_order(mut self) -> (Vec<T>, Vec<ParticipantId>) {
        // Members are woken in join order, so their values come in sorted runs. The stable sort is
        // fast on those.
        self.slots.sort_by_key(|&(id, _)| id);
        let mut givers = Vec::new();
        if self.counts[Mode::Scatter as usize] > 0 {
            let filled = self.slots.iter().filter(|(_, value)| value.is_some());
            givers.extend(filled.map(|&(id, _)| id));
        }
        (self.slots.into_iter().filter_map(|(_, value)| value).collect(), givers)
    }

    /// Drops the values of a round that has failed. They belong to other members, so a panic in their
    /// destructors must not reach this caller.
    pub(super) fn discard(self) {
        discard_each(self.slots);
    }
}
