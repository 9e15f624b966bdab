//! A handle, the model's view of it, and the call that has borrowed it.

use std::sync::Arc;

use futures::lock::{Mutex, OwnedMutexGuard};
use phase_barrier::DropPolicy;

use super::worker::Worker;
use crate::outcome::Who;
use crate::standing::Standing;

/// A vacant seat is a slot without a handle or a worker. A fenced handle keeps its slot, but is not a seat.
pub struct Slot<H, C> {
    pub call: Option<C>,
    handle: Option<Arc<Mutex<H>>>,
    /// The `run` that has taken the handle.
    pub worker: Option<Worker>,
    pub standing: Standing,
    pub seat: SeatRecord,
}

/// What a seat keeps from one holder to the next.
#[derive(Clone)]
pub struct SeatRecord {
    pub who: Who,
    pub policy: DropPolicy,
    /// Whether its wait policy is `Park`.
    pub parks: bool,
    pub joined_in: u64,
    pub replacements: usize,
}

impl<H, C> Slot<H, C> {
    pub fn new(handle: H, seat: SeatRecord) -> Self {
        let handle = Some(Arc::new(handle.into()));
        Self { call: None, handle, worker: None, standing: Standing::new(seat.parks), seat }
    }

    /// A future that owns the guard gives the handle back however it ends.
    pub fn borrow(&self) -> OwnedMutexGuard<H> {
        self.handle.as_ref().and_then(Mutex::try_lock_owned).expect("the slot is idle")
    }

    pub fn take_handle(&mut self) -> H {
        self.handle.take().and_then(Arc::into_inner).expect("the slot is idle").into_inner()
    }

    pub fn map_handle(&mut self, change: impl FnOnce(H) -> H) {
        self.handle = Some(Arc::new(change(self.take_handle()).into()));
    }

    pub fn has_handle(&self) -> bool {
        self.handle.is_some()
    }

    pub fn is_idle(&self) -> bool {
        self.has_handle() && self.call.is_none()
    }

    pub fn is_seat(&self) -> bool {
        self.standing.fence.is_none()
    }
}
