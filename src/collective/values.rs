//! The values of a round: stored as they come, handed over in join order.

use std::vec::Vec;

use crate::id::ParticipantId;

/// A round that is entered and left again must not pay for the members who never came.
const MOST_RESERVED: usize = 1024;

/// Which call a value came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Reduce,
    Scatter,
}

/// One sort per round costs much less than keeping an ordered map.
pub(super) struct Values<T> {
    slots: Vec<(ParticipantId, Option<T>)>,
    /// Reused, so that cancellations do not pile up.
    vacant: Vec<usize>,
    /// How many of the values are from each [`Mode`].
    counts: [usize; 2],
}

/// Where a value is, until the step takes them all.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    index: usize,
    mode: Mode,
}

impl<T> Values<T> {
    pub(super) fn with_capacity(members: usize) -> Self {
        let slots = Vec::with_capacity(members.min(MOST_RESERVED));
        Self { slots, vacant: Vec::new(), counts: [0; 2] }
    }

    pub(super) fn insert(&mut self, id: ParticipantId, value: T, mode: Mode) -> Slot {
        self.counts[mode as usize] += 1;
        let Some(index) = self.vacant.pop() else {
            self.slots.push((id, Some(value)));
            return Slot { index: self.slots.len() - 1, mode };
        };
        self.slots[index] = (id, Some(value));
        Slot { index, mode }
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<T> {
        self.counts[slot.mode as usize] -= 1;
        self.vacant.push(slot.index);
        self.slots[slot.index].1.take()
    }

    /// How many came from `reduce` and from `reduce_scatter`, if some came from each.
    pub(super) fn mixture(&self) -> Option<[usize; 2]> {
        Some(self.counts).filter(|counts| !counts.contains(&0))
    }

    /// The values, and who gave each if they are to be scattered.
    #[inline]
    pub(super) fn in_join_order(mut self) -> (Vec<T>, Vec<ParticipantId>) {
        // Members are woken in join order, so they come in runs, which the stable sort exploits.
        self.slots.sort_by_key(|&(id, _)| id);
        let mut givers = Vec::new();
        if self.counts[Mode::Scatter as usize] > 0 {
            givers.extend(self.slots.iter().filter_map(|(id, value)| value.as_ref().map(|_| *id)));
        }
        (self.slots.into_iter().filter_map(|(_, value)| value).collect(), givers)
    }
}
