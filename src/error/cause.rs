//! Making the cause of a failure, with its text.

use std::any::Any;
use std::fmt::Display;
use std::format;
use std::string::String;
use std::sync::Arc;

use super::closed::Cause;
use super::{BoxError, CloseKind, Closed};
use crate::id::ParticipantId;

impl Cause {
    pub(crate) fn new(kind: CloseKind, what: String) -> Self {
        Self { kind, what, source: None, participant: None, closes: true, answers_a_close: false }
    }

    /// The cause given to `close_with`.
    pub(crate) fn given(error: BoxError) -> Self {
        Self::of_error("of an error".into(), error)
    }

    pub(crate) fn failed(who: impl Display, error: BoxError) -> Self {
        Self::of_error(format!("{who} failed"), error)
    }

    fn of_error(what: String, error: BoxError) -> Self {
        let answers_a_close = super::answer::is_requested_close(&*error);
        Self { source: Some(error), answers_a_close, ..Self::new(CloseKind::Failed, what) }
    }

    /// Something was dropped that the others rely on for as long as the barrier is open.
    pub(crate) fn abandoned_unless_closed(what: String) -> Self {
        Self { answers_a_close: true, ..Self::new(CloseKind::Abandoned, what) }
    }

    pub(crate) fn panicked(who: impl Display, payload: &(dyn Any + Send)) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let what = match literal.or_else(|| payload.downcast_ref().map(String::as_str)) {
            Some(message) => format!("{who} panicked: {message}"),
            None => format!("{who} panicked"),
        };
        Self::new(CloseKind::Panicked, what)
    }

    /// A wait ran out of time when the word was `word`. A phaser adds its `roll_call`.
    #[cfg(feature = "timer")]
    pub(crate) fn timed_out(
        timeout: std::time::Duration,
        word: crate::state::State,
        roll_call: Option<&dyn Display>,
    ) -> Self {
        let counts = Self::describe_timeout(timeout, crate::Status::of(word));
        let what = match roll_call {
            _ if word.is_running() => {
                format!("{counts}; the action of phase {} was still running", word.completed())
            }
            Some(roll_call) => format!("{counts}; {roll_call}"),
            None => counts,
        };
        Self::new(CloseKind::TimedOut, what)
    }

    /// How the cause of a timeout begins.
    #[cfg(feature = "timer")]
    pub(crate) fn describe_timeout(timeout: std::time::Duration, status: crate::Status) -> String {
        let (phase, arrived, all) = (status.phase(), status.arrived(), status.participants());
        format!(
            "a wait timed out after {timeout:?} in phase {phase}: \
             {arrived} of {all} participants had arrived"
        )
    }

    pub(crate) fn naming(self, id: ParticipantId, name: String) -> Self {
        Self { participant: Some((id, name)), ..self }
    }

    /// The error for a barrier that this closes.
    pub(crate) fn for_all(self) -> Closed {
        Closed(Some(Arc::new(self)))
    }

    /// The error for one participant, on a barrier that goes on.
    pub(crate) fn for_one(self) -> Closed {
        Closed(Some(Arc::new(Self { closes: false, ..self })))
    }
}
