//! A snapshot of one seat, and why a supervisor's call on it can be refused.

use std::error::Error;
use std::fmt;
use std::string::String;
use std::sync::Arc;

use super::mark::ArrivalMark;
use crate::error::Closed;
use crate::id::ParticipantId;

/// Where a seat stands in a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attendance {
    /// It is counted in the phase.
    Arrived,
    /// Its holder has not reached the phase.
    Missing,
    /// Its holder reached the phase and gave up waiting.
    Withdrawn,
    /// Its holder is gone, under [`DropPolicy::Vacate`](crate::DropPolicy::Vacate), and the phase
    /// waits for the seat to be replaced or evicted.
    Vacant,
    /// Its holder is running a collective's step.
    Stepping,
}

/// A snapshot of one seat, to pass to `evict` or `replace`.
///
/// Each participant holds a *seat*: an id, a name, its policies and a place in join order. A seat
/// can outlast its holder. Snapshots come from [`RollCall::seats`](crate::RollCall::seats) and
/// [`Phaser::wait_for_vacancy`](crate::Phaser::wait_for_vacancy).
///
/// Acting on an old snapshot is safe: it never hits a worker that has since arrived, passed the
/// phase or been replaced. See [`SeatError`].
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

/// An eviction or a replacement was refused, and nothing was changed.
///
/// Where several reasons apply, `Closed` goes first and then `Stale`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SeatError {
    /// The snapshot is out of date: the seat has since been replaced, evicted or left, or the phase
    /// that was open has been sealed. Or it is a snapshot from another phaser or collective.
    Stale(ParticipantId),
    /// The seat's holder has arrived, or had when the snapshot was taken.
    Present(ParticipantId),
    /// Too few have reached the phase for the rest to be evicted.
    #[non_exhaustive]
    NoQuorum {
        /// How many had arrived or withdrawn.
        reached: usize,
        /// How many were needed, which is at least 1.
        quorum: usize,
    },
    /// The barrier is closed.
    Closed(Closed),
}

impl fmt::Display for SeatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stale(id) => {
                write!(f, "the snapshot of seat {id} is out of date, or from another barrier")
            }
            Self::Present(id) => write!(f, "the holder of seat {id} is present: it has arrived"),
            Self::NoQuorum { reached, quorum } => {
                write!(f, "no quorum: {reached} of the {quorum} needed had reached the phase")
            }
            Self::Closed(closed) => closed.fmt(f),
        }
    }
}

crate::error::wraps_closed!(SeatError);
