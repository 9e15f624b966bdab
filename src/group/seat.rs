//! A snapshot of one seat.

use std::fmt;
use std::string::String;
use std::sync::Arc;

use super::Attendance;
use super::mark::ArrivalMark;
use crate::error::Closed;
use crate::id::ParticipantId;

/// A snapshot of one seat, to pass to `evict` or `replace`.
///
/// Each participant holds a *seat*: an id, a name, its policies and a place in join order. A seat
/// can outlast its holder. Snapshots come from [`RollCall::seats`](crate::RollCall::seats) and
/// [`Phaser::wait_for_vacancy`](crate::Phaser::wait_for_vacancy).
///
/// Acting on an old snapshot is safe: it never hits a worker that is counted in the phase or has
/// since passed it, nor a replacement. See [`SeatError`](crate::SeatError).
#[derive(Clone)]
pub struct Seat {
    pub(super) id: ParticipantId,
    pub(super) name: String,
    pub(super) attendance: Attendance,
    pub(super) cause: Option<Closed>,
    /// The phase that was open at the time.
    pub(super) open_phase: u64,
    /// Its address identifies the holder, among those of every group.
    pub(super) mark: Arc<ArrivalMark>,
}

impl Seat {
    /// The seat's id.
    pub fn id(&self) -> ParticipantId {
        self.id
    }

    /// The seat's name, or its id written as `#3` if it has none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it stood when the snapshot was taken.
    pub fn attendance(&self) -> Attendance {
        self.attendance
    }

    /// Why it is [`Vacant`](Attendance::Vacant), if it is.
    pub fn cause(&self) -> Option<&Closed> {
        self.cause.as_ref()
    }
}

impl fmt::Debug for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seat")
            .field("id", &self.id)
            .field("name", &self.name)
            .field("attendance", &self.attendance)
            .field("cause", &self.cause)
            .finish_non_exhaustive()
    }
}
