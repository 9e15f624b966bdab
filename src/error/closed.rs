//! Why a barrier, or one participant's part in it, has ended.

use alloc::string::String;
use core::error::Error;
use core::fmt::{self, Display};
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::BoxError;
#[cfg(feature = "std")]
use crate::id::ParticipantId;
use crate::sys::Arc;

/// The kind of cause in a [`Closed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CloseKind {
    /// `close` was called, or a [`Coordinator`](crate::Coordinator) was dropped with nothing left
    /// to do, and nothing has failed. Every other kind is a failure.
    Requested,
    /// An error was given to `close_with` or `finish`, or returned by an action, a step or the
    /// work of a `run`. Or a collective was used wrongly.
    Failed,
    /// An action, a step, a participant or a coordinator panicked.
    Panicked,
    /// A participant, a running step, a coordinator or its round was dropped when the others relied
    /// on it. Or every member let go of a round before its step had started.
    Abandoned,
    /// This handle was [evicted](crate::Phaser::evict). The others go on.
    Evicted,
    /// This handle was [replaced](crate::Phaser::replace) by a new one. The others go on.
    Replaced,
    /// The time given to [`wait_or_close`](crate::Barrier::wait_or_close) ran out.
    TimedOut,
}

/// The barrier is closed, or one participant's part in it has ended.
///
/// The cause is the first failure. It is [`Requested`](CloseKind::Requested) only while nothing has
/// failed, so a failure that follows a `close` is not lost. If the cause is an error of yours,
/// [`source`](Error::source) downcasts to it. The message has that error's text too, so that `{}`
/// tells the whole story. A reporter that also prints the chain of sources shows it twice.
///
/// From a [`Barrier`](crate::Barrier) it always means a close. Elsewhere it concerns only one
/// participant, and the others go on, if the kind is [`Evicted`](CloseKind::Evicted) or
/// [`Replaced`](CloseKind::Replaced), if it is the cause of a [vacancy](crate::DropPolicy::Vacate),
/// or if it is a participant's own failure in a [`run`](crate::Participant::run) whose policy was to
/// leave.
#[derive(Clone)]
pub struct Closed(
    /// `None` for a plain `close`. A single pointer keeps a wait's `Result` small.
    pub(super) Option<Arc<Cause>>,
);

/// A failure, and the text that describes it.
pub(crate) struct Cause {
    pub(super) kind: CloseKind,
    pub(super) what: String,
    pub(super) source: Option<BoxError>,
    #[cfg(feature = "std")]
    pub(super) participant: Option<(ParticipantId, String)>,
    /// Whether the cause closes the barrier, rather than ending one participant's part.
    pub(super) closes: bool,
    /// Whether the cause is no failure if the barrier is closed already.
    #[cfg(feature = "std")]
    pub(super) answers_a_close: bool,
}

impl Closed {
    pub(crate) const REQUESTED: Self = Self(None);

    /// The kind of cause.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.close();
    /// assert_eq!(barrier.closed().await.kind(), phase_barrier::CloseKind::Requested);
    /// # Ok(()) }
    /// ```
    pub fn kind(&self) -> CloseKind {
        self.0.as_ref().map_or(CloseKind::Requested, |cause| cause.kind)
    }

    /// What happened, without the words about closing.
    #[cfg(feature = "timer")]
    #[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
    pub(crate) fn reason(&self) -> &str {
        self.0.as_ref().map_or("it was closed on request", |cause| &cause.what)
    }
}

// The cause is never written to once it is shared, so a panic cannot leave it half changed.
impl UnwindSafe for Closed {}
impl RefUnwindSafe for Closed {}

impl Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(cause) = &self.0 else {
            return f.write_str("the barrier was closed on request");
        };
        let preamble = if cause.closes { "the barrier was closed because " } else { "" };
        write!(f, "{preamble}{}", cause.what)?;
        match &cause.source {
            Some(source) => write!(f, ": {source}"),
            None => Ok(()),
        }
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
        #[cfg(feature = "std")]
        super::answer::note_asked(self.kind());
        Some(self.0.as_ref()?.source.as_deref()?)
    }
}

#[cfg(feature = "std")]
impl Closed {
    /// Whether this cause is no failure if the barrier is closed already.
    pub(crate) fn answers_a_close(&self) -> bool {
        self.0.as_ref().is_some_and(|cause| cause.answers_a_close)
    }

    /// The participant that panicked, was dropped, failed in `finish` or `run`, ran the step that
    /// failed, or was evicted or replaced.
    ///
    /// # Examples
    ///
    /// ```
    /// let me = phase_barrier::Phaser::new().join()?;
    /// let id = me.id();
    /// let closed = me.finish(Err::<(), _>("no input")).unwrap_err();
    /// assert_eq!(closed.participant(), Some(id));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn participant(&self) -> Option<ParticipantId> {
        Some(self.0.as_ref()?.participant.as_ref()?.0)
    }

    /// The name of that [`participant`](Self::participant), as the roll call gave it.
    ///
    /// # Examples
    ///
    /// ```
    /// let me = phase_barrier::Phaser::new().join()?.with_name("loader");
    /// let closed = me.finish(Err::<(), _>("no input")).unwrap_err();
    /// assert_eq!(closed.participant_name(), Some("loader"));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn participant_name(&self) -> Option<&str> {
        Some(&self.0.as_ref()?.participant.as_ref()?.1)
    }
}
