//! Why a supervisor's call can be refused.

use std::error::Error;
use std::fmt;

use crate::error::Closed;
use crate::id::ParticipantId;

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
