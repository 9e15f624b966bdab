//! What the `tracing` feature reports. Without the feature, all of this compiles to nothing.
//!
//! A subscriber is the user's code. A subscriber may call back into the barrier, so nothing here is
//! called under a lock. A subscriber may also panic, so every call into one catches panics.

#![cfg_attr(not(feature = "tracing"), allow(unused_variables, clippy::single_match))]

#[cfg_attr(not(feature = "tracing"), path = "off.rs")]
mod sink;

#[cfg(feature = "std")]
use core::{fmt::Display, time::Duration};

use self::sink::event;
pub(crate) use self::sink::{Tracer, WaitSpan};
use crate::error::{CloseKind, Closed};
use crate::state::State;
#[cfg(feature = "std")]
use crate::status::Status;

impl Tracer {
    #[inline]
    pub(crate) fn completed(&self, phase: u64) {
        event!(self, TRACE, phase, "phase complete");
    }

    pub(crate) fn added(&self, count: usize, after: State) {
        let (phase, participants) = (after.phase(), after.participants());
        if count > 0 {
            event!(self, DEBUG, phase, count, participants, "participants joined");
        }
    }

    pub(crate) fn removed(&self, count: usize, before: State) {
        let (phase, participants) = (before.phase(), before.participants() - count);
        if count > 0 {
            event!(self, DEBUG, phase, count, participants, "participants removed");
        }
    }

    pub(crate) fn closed(&self, cause: &Closed) {
        match cause.kind() {
            CloseKind::Requested => event!(self, DEBUG, %cause, "barrier closed"),
            _ => event!(self, WARN, %cause, "barrier closed"),
        }
    }
}

/// The events of handles and timeouts.
#[cfg(feature = "std")]
impl Tracer {
    pub(crate) fn left(&self, phase: u64, participant: impl Display) {
        event!(self, DEBUG, phase, %participant, "participant left");
    }

    pub(crate) fn vacated(&self, phase: u64, participant: impl Display, cause: &Closed) {
        event!(self, WARN, phase, %participant, %cause, "seat left vacant");
    }

    pub(crate) fn evicted(&self, phase: u64, participant: &str) {
        event!(self, WARN, phase, %participant, "participant evicted");
    }

    pub(crate) fn replaced(&self, phase: u64, participant: &str) {
        event!(self, WARN, phase, %participant, "participant replaced");
    }

    pub(crate) fn timed_out(&self, status: Status, timeout: Duration) {
        let (phase, arrived, participants) =
            (status.phase(), status.arrived(), status.participants());
        event!(self, WARN, phase, ?timeout, arrived, participants, "wait timed out");
    }

    /// `roll_call` takes a lock, so it is called only if a subscriber wants the event.
    pub(crate) fn participant_timed_out<R: Display>(
        &self,
        phase: u64,
        participant: impl Display,
        timeout: Duration,
        roll_call: impl FnOnce() -> R,
    ) {
        event!(
            self,
            WARN,
            phase,
            %participant,
            ?timeout,
            roll_call = %roll_call(),
            "wait timed out"
        );
    }
}
