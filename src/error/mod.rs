//! The error types.

#[cfg(feature = "std")]
mod answer;
#[cfg(feature = "std")]
mod cause;
mod closed;

use alloc::boxed::Box;
use core::error::Error;
use core::fmt;
#[cfg(feature = "std")]
use std::io;

#[cfg(feature = "std")]
pub(crate) use self::closed::Cause;
pub use self::closed::{CloseKind, Closed};
use crate::state::MAX_PARTICIPANTS;
use crate::status::Status;

/// Any error, as returned by an action or a step, or given as the cause of a close.
///
/// `?` makes one from any `Error + Send + Sync`, from a string and from an `anyhow::Error`. An action
/// or a step must return this very type, so a function with another error type does not compile as
/// one. Wrap the call in `Ok(..?)`, as [`reduce`](crate::Member#errors-in-the-step) shows.
pub type BoxError = Box<dyn Error + Send + Sync>;

/// Implements `Error` and `From<Closed>` for an enum with a `Closed` variant. That variant is
/// transparent, so that the user's own error is one step down every chain.
macro_rules! wraps_closed {
    ($error:ty) => {
        impl Error for $error {
            fn source(&self) -> Option<&(dyn Error + 'static)> {
                match self {
                    Self::Closed(closed) => closed.source(),
                    _ => None,
                }
            }
        }

        impl From<Closed> for $error {
            fn from(closed: Closed) -> Self {
                Self::Closed(closed)
            }
        }
    };
}
#[cfg(feature = "std")]
pub(crate) use wraps_closed;

/// A timed or cancellable wait did not pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum WaitError {
    /// The time ran out, and the call left no arrival behind. The status is from just before it
    /// withdrew, so it counts the caller if that had arrived.
    TimedOut(Status),
    /// The signal fired, and the call left no arrival behind. The status is as for `TimedOut`.
    Cancelled(Status),
    /// The barrier is closed, or this handle was evicted or replaced.
    Closed(Closed),
}

#[cfg(feature = "timer")]
impl WaitError {
    /// Unwraps the error of `wait_or_close`, which closes the barrier and so never gives up.
    #[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
    pub(crate) fn into_closed(self) -> Closed {
        let Self::Closed(closed) = self else { unreachable!("this wait does not give up") };
        closed
    }
}

impl fmt::Display for WaitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, status) = match self {
            Self::TimedOut(status) => ("timed out", status),
            Self::Cancelled(status) => ("cancelled", status),
            Self::Closed(closed) => return closed.fmt(f),
        };
        let (phase, arrived, all) = (status.phase(), status.arrived(), status.participants());
        write!(f, "{what} in phase {phase}: {arrived} of {all} participants had arrived")
    }
}

wraps_closed!(WaitError);

/// A change to the number of participants, or a `count_down`, was refused. Nothing was changed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum CountError {
    /// The total would exceed [`Barrier::MAX_PARTICIPANTS`](crate::Barrier::MAX_PARTICIPANTS).
    #[non_exhaustive]
    TooMany {
        /// How many were to be added.
        requested: usize,
        /// How many there were.
        participants: usize,
    },
    /// There are not that many participants to remove.
    #[non_exhaustive]
    TooFew {
        /// How many were to be removed.
        requested: usize,
        /// How many there were.
        participants: usize,
    },
    /// The removal would take away participants that are waiting.
    #[non_exhaustive]
    AlreadyArrived {
        /// How many were to be removed.
        requested: usize,
        /// How many had yet to arrive.
        remaining: usize,
    },
    /// The barrier is closed.
    Closed(Closed),
    /// A [`count_down`](crate::Barrier::count_down) came while the last phase's action was running.
    /// It can be tried again once [that phase is complete](crate::Barrier::wait_for_phase).
    ActionRunning,
}

impl fmt::Display for CountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooMany { requested, participants } => write!(
                f,
                "cannot add {requested} to {participants} participants: \
                 the limit is {MAX_PARTICIPANTS}"
            ),
            Self::TooFew { requested, participants } => {
                write!(f, "cannot remove {requested} of {participants} participants")
            }
            Self::AlreadyArrived { requested, remaining } => write!(
                f,
                "cannot remove {requested} of the participants: \
                 all but {remaining} have already arrived"
            ),
            Self::Closed(closed) => closed.fmt(f),
            Self::ActionRunning => {
                f.write_str("cannot count down while the action of the last phase is running")
            }
        }
    }
}

wraps_closed!(CountError);

/// The kind is `TimedOut` if the close is, and otherwise `Other`. The error downcasts to the `Closed`.
#[cfg(feature = "std")]
impl From<Closed> for io::Error {
    fn from(closed: Closed) -> Self {
        Self::new(io_kind(&closed), closed)
    }
}

/// The kind is `TimedOut` for a timeout, or a close by one, and otherwise `Other`. The error
/// downcasts to the `WaitError`.
#[cfg(feature = "std")]
impl From<WaitError> for io::Error {
    fn from(error: WaitError) -> Self {
        let kind = match &error {
            WaitError::TimedOut(_) => io::ErrorKind::TimedOut,
            WaitError::Cancelled(_) => io::ErrorKind::Other,
            WaitError::Closed(closed) => io_kind(closed),
        };
        Self::new(kind, error)
    }
}

#[cfg(feature = "std")]
fn io_kind(closed: &Closed) -> io::ErrorKind {
    match closed.kind() {
        CloseKind::TimedOut => io::ErrorKind::TimedOut,
        _ => io::ErrorKind::Other,
    }
}
