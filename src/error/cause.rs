//! The causes other than a plain `close`, which need `std`.

use std::any::Any;
use std::fmt::Display;
use std::format;
use std::string::String;
use std::sync::Arc;

use super::{BoxError, Cause, CloseKind, Closed};
use crate::id::ParticipantId;

impl Cause {
    pub(crate) fn new(kind: CloseKind, what: String) -> Self {
        Self { kind, what, source: None, participant: None, closes: true }
    }

    /// The cause given to `close_with`.
    pub(crate) fn given(error: BoxError) -> Self {
        Self { source: Some(error), ..Self::new(CloseKind::Failed, "of an error".into()) }
    }

    pub(crate) fn failed(who: impl Display, error: BoxError) -> Self {
        Self { source: Some(error), ..Self::new(CloseKind::Failed, format!("{who} failed")) }
    }

    pub(crate) fn panicked(who: impl Display, payload: &(dyn Any + Send)) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let what = match literal.or_else(|| payload.downcast_ref().map(String::as_str)) {
            Some(message) => format!("{who} panicked: {message}"),
            None => format!("{who} panicked"),
        };
        Self::new(CloseKind::Panicked, what)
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

impl Closed {
    /// The participant that panicked, was dropped, failed in `finish`, ran the step that failed, or
    /// was evicted or replaced.
    pub fn participant(&self) -> Option<ParticipantId> {
        Some(self.0.as_ref()?.participant.as_ref()?.0)
    }

    /// The name of that [`participant`](Self::participant), as the roll call gave it.
    pub fn participant_name(&self) -> Option<&str> {
        Some(&self.0.as_ref()?.participant.as_ref()?.1)
    }
}
