//! Why a barrier, or one participant's part in it, has ended.

use alloc::string::String;
use core::error::Error;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::BoxError;
use crate::id::ParticipantId;
use crate::sys::Arc;

/// The kind of cause in a [`Closed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CloseKind {
    /// `close` was called.
    Requested,
    /// An error was given to `close_with` or `finish`, or returned by an action or a step.
    Failed,
    /// An action, a step or a participant panicked.
    Panicked,
    /// A participant or a running step was dropped when the others relied on it.
    Abandoned,
    /// This handle's seat was evicted. The others go on.
    Evicted,
    /// This handle's seat was given to a new handle. The others go on.
    Replaced,
}

/// The barrier is closed for good, or one participant's part in it has ended.
///
/// Every waiter gets the same, first, cause. If that is an error of yours,
/// [`source`](Error::source) downcasts to it. The message has that error's text too, so that `{}`
/// tells the whole story. A reporter that also prints the chain of sources shows it twice.
///
/// It concerns only one participant, and the barrier goes on, if the kind is
/// [`Evicted`](CloseKind::Evicted) or [`Replaced`](CloseKind::Replaced), or if it is the cause of a
/// [vacancy](crate::DropPolicy::Vacate).
#[derive(Clone)]
pub struct Closed(
    /// `None` for a plain `close`. One pointer keeps a wait's `Result` at two words.
    pub(super) Option<Arc<Cause>>,
);

pub(crate) struct Cause {
    pub(super) kind: CloseKind,
    pub(super) what: String,
    pub(super) source: Option<BoxError>,
    pub(super) participant: Option<(ParticipantId, String)>,
    /// Whether it closes the barrier, rather than ending one participant's part.
    pub(super) closes: bool,
}

impl Closed {
    pub(crate) const REQUESTED: Self = Self(None);

    /// The kind of cause.
    pub fn kind(&self) -> CloseKind {
        self.0.as_ref().map_or(CloseKind::Requested, |cause| cause.kind)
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
        let preamble = if cause.closes { "the barrier was closed because " } else { "" };
        write!(f, "{preamble}{}", cause.what)?;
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
