//! The error types.

use alloc::{boxed::Box, string::String};
use core::error::Error;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use crate::state::MAX_PARTICIPANTS;
use crate::status::Status;
use crate::sys::Arc;

/// Any error, as returned by an action or a step, or given as the cause of a close.
pub type BoxError = Box<dyn Error + Send + Sync>;

/// Why a barrier was closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CloseKind {
    /// `close` was called.
    Requested,
    /// `close_with` was called, or an action or a step returned an error.
    Failed,
    /// An action, a step or a participant panicked.
    Panicked,
    /// A participant or a running step was dropped when the others relied on it.
    Abandoned,
}

/// The barrier is closed, for good.
///
/// Every waiter gets the same, first, cause. If that is an error of yours,
/// [`source`](Error::source) downcasts to it.
#[derive(Clone)]
pub struct Closed(
    /// `None` for a plain `close`. One pointer keeps a wait's `Result` at two words.
    Option<Arc<Cause>>,
);

struct Cause {
    kind: CloseKind,
    what: String,
    source: Option<BoxError>,
}

impl Closed {
    pub(crate) const REQUESTED: Self = Self(None);

    /// The kind of cause.
    pub fn kind(&self) -> CloseKind {
        self.0.as_ref().map_or(CloseKind::Requested, |cause| cause.kind)
    }
}

#[cfg(feature = "std")]
impl Closed {
    pub(crate) fn new(kind: CloseKind, what: String, source: Option<BoxError>) -> Self {
        Self(Some(Arc::new(Cause { kind, what, source })))
    }

    /// The cause given to `close_with`.
    pub(crate) fn by_error(error: BoxError) -> Self {
        Self::new(CloseKind::Failed, "of an error".into(), Some(error))
    }

    pub(crate) fn failed(who: impl fmt::Display, error: BoxError) -> Self {
        Self::new(CloseKind::Failed, std::format!("{who} failed"), Some(error))
    }

    pub(crate) fn panicked(who: impl fmt::Display, payload: &(dyn core::any::Any + Send)) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let what = match literal.or_else(|| payload.downcast_ref().map(String::as_str)) {
            Some(message) => std::format!("{who} panicked: {message}"),
            None => std::format!("{who} panicked"),
        };
        Self::new(CloseKind::Panicked, what, None)
    }
}

// The cause is never written to after it is made, so a panic cannot leave it half changed.
impl UnwindSafe for Closed {}
impl RefUnwindSafe for Closed {}

impl fmt::Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(cause) = &self.0 else {
            return f.write_str("the barrier was closed on request");
        };
        write!(f, "the barrier was closed because {}", cause.what)?;
        cause.source.iter().try_for_each(|source| write!(f, ": {source}"))
    }
}

impl fmt::Debug for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Closed")
            .field("kind", &self.kind())
            .field("message", &format_args!("\"{self}\""))
            .finish()
    }
}

impl Error for Closed {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.0.as_ref()?.source.as_deref()?)
    }
}

/// A timed or cancellable wait did not pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum WaitError {
    /// The time ran out, and the call left no arrival behind. The status is from just before it
    /// withdrew, so it counts the caller if that had arrived.
    TimedOut(Status),
    /// The signal fired, and the call left no arrival behind. The status is as for `TimedOut`.
    Cancelled(Status),
    /// The barrier is closed.
    Closed(Closed),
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

impl Error for WaitError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Closed(closed) => closed.source(),
            _ => None,
        }
    }
}

impl From<Closed> for WaitError {
    fn from(closed: Closed) -> Self {
        Self::Closed(closed)
    }
}

/// A change to the number of participants was refused, and nothing was changed.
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
        }
    }
}

impl Error for CountError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Closed(closed) => closed.source(),
            _ => None,
        }
    }
}

impl From<Closed> for CountError {
    fn from(closed: Closed) -> Self {
        Self::Closed(closed)
    }
}
