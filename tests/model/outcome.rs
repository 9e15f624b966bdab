//! The crate's results as plain values that the model can predict.

use std::error::Error;

use phase_barrier::{
    Attendance, CloseKind, Closed, CountError, ParticipantId, Seat, SeatError, Status, WaitError,
};

/// The message of every panic, and every error of its own, from an action, a step or a worker.
pub const FAULT: &str = "planned fault";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub phase: u64,
    pub completed: u64,
    pub participants: usize,
    pub arrived: usize,
}

impl From<Status> for Counts {
    fn from(status: Status) -> Self {
        Self {
            phase: status.phase(),
            completed: status.completed(),
            participants: status.participants(),
            arrived: status.arrived(),
        }
    }
}

/// A seat's id and name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Who {
    pub id: usize,
    pub name: String,
}

impl Who {
    pub fn new(id: ParticipantId, name: &str) -> Self {
        Self { id: number(id), name: name.to_owned() }
    }
}

pub fn number(id: ParticipantId) -> usize {
    id.to_string().strip_prefix('#').unwrap().parse().unwrap()
}

/// Why a barrier is closed, a seat vacant or a handle fenced.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    kind: CloseKind,
    participant: Option<Who>,
    says_closed: bool,
    source_is_fault: bool,
}

impl Cause {
    pub fn new(kind: CloseKind) -> Self {
        Self { kind, participant: None, says_closed: true, source_is_fault: false }
    }

    /// Someone returned [`FAULT`] as an error.
    pub fn fault() -> Self {
        Self { source_is_fault: true, ..Self::new(CloseKind::Failed) }
    }

    pub fn is_requested(&self) -> bool {
        self.kind == CloseKind::Requested
    }

    pub fn naming(self, who: &Who) -> Self {
        Self { participant: Some(who.clone()), ..self }
    }

    pub fn without_closing(self) -> Self {
        Self { says_closed: false, ..self }
    }
}

impl From<Closed> for Cause {
    fn from(closed: Closed) -> Self {
        let (text, name) = (closed.to_string(), closed.participant_name());
        let source = closed.source().map(ToString::to_string).unwrap_or_default();
        assert_eq!(closed.participant().is_some(), name.is_some());
        assert!(name.is_none_or(|name| text.contains(name)), "{text:?} does not name {name:?}");
        Self {
            kind: closed.kind(),
            participant: closed.participant().zip(name).map(|(id, name)| Who::new(id, name)),
            // The source may be another barrier's `Closed`, whose words do not count.
            says_closed: text.replace(&source, "").contains("closed"),
            source_is_fault: source == FAULT,
        }
    }
}

/// What a [`Seat`] says.
#[derive(Debug, PartialEq)]
pub struct Listing {
    pub who: Who,
    pub attendance: Attendance,
    pub cause: Option<Cause>,
}

impl From<&Seat> for Listing {
    fn from(seat: &Seat) -> Self {
        Self {
            who: Who::new(seat.id(), seat.name()),
            attendance: seat.attendance(),
            cause: seat.cause().cloned().map(Cause::from),
        }
    }
}

/// How a wait, a `reduce`, a `run` or a coordinator's turn ends.
#[derive(Debug, PartialEq)]
pub enum Outcome {
    Passed { phase: u64, leader: bool },
    Reduced(Vec<u32>),
    Done,
    NoSeats,
    TimedOut(Counts),
    Cancelled(Counts),
    Closed(Cause),
    Panicked,
}

impl From<WaitError> for Outcome {
    fn from(error: WaitError) -> Self {
        match error {
            WaitError::TimedOut(status) => Self::TimedOut(status.into()),
            WaitError::Cancelled(status) => Self::Cancelled(status.into()),
            WaitError::Closed(closed) => Self::Closed(closed.into()),
            _ => panic!("the model does not know {error:?}"),
        }
    }
}

/// Why a count or a seat was not changed.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    TooMany { requested: usize, participants: usize },
    TooFew { requested: usize, participants: usize },
    AlreadyArrived { requested: usize, remaining: usize },
    Stale(usize),
    Present(usize),
    NoQuorum { reached: usize, quorum: usize },
    Closed(Cause),
}

impl From<CountError> for Refusal {
    fn from(error: CountError) -> Self {
        match error {
            CountError::TooMany { requested, participants, .. } => {
                Self::TooMany { requested, participants }
            }
            CountError::TooFew { requested, participants, .. } => {
                Self::TooFew { requested, participants }
            }
            CountError::AlreadyArrived { requested, remaining, .. } => {
                Self::AlreadyArrived { requested, remaining }
            }
            CountError::Closed(closed) => Self::Closed(closed.into()),
            _ => panic!("the model does not know {error:?}"),
        }
    }
}

impl From<SeatError> for Refusal {
    fn from(error: SeatError) -> Self {
        match error {
            SeatError::Stale(id) => Self::Stale(number(id)),
            SeatError::Present(id) => Self::Present(number(id)),
            SeatError::NoQuorum { reached, quorum, .. } => Self::NoQuorum { reached, quorum },
            SeatError::Closed(closed) => Self::Closed(closed.into()),
            _ => panic!("the model does not know {error:?}"),
        }
    }
}
