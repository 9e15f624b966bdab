//! The values of a round: stored as they come, handed over in join order.

use std::vec::Vec;

use crate::group::Id;

/// A round that is entered and left again must not pay for the members who never came.
const MOST_RESERVED: usize = 1024;

/// One sort per round costs much less than keeping an ordered map.
pub(super) struct Values<T> {
    slots: Vec<(Id, Option<T>)>,
    /// Reused, so that cancellations do not pile up.
    vacant: Vec<Slot>,
}

/// Where a value is, until the step takes them all.
#[derive(Clone, Copy)]
pub(super) struct Slot(usize);

impl<T> Values<T> {
    pub(super) fn with_capacity(members: usize) -> Self {
        Self { slots: Vec::with_capacity(members.min(MOST_RESERVED)), vacant: Vec::new() }
    }

    pub(super) fn insert(&mut self, id: Id, value: T) -> Slot {
        let Some(slot) = self.vacant.pop() else {
            self.slots.push((id, Some(value)));
            return Slot(self.slots.len() - 1);
        };
        self.slots[slot.0] = (id, Some(value));
        slot
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<T> {
        self.vacant.push(slot);
        self.slots[slot.0].1.take()
    }

    pub(super) fn in_join_order(mut self) -> Vec<T> {
        // Members are woken in join order, so they come in runs, which the stable sort exploits.
        self.slots.sort_by_key(|&(id, _)| id);
        self.slots.into_iter().filter_map(|(_, value)| value).collect()
    }
}
