//! Hands events and spans to `tracing`. `off.rs` has the same names.

use std::fmt::{self, Display};
use std::panic::{Location, RefUnwindSafe, UnwindSafe};

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, Span, field};

use crate::sys::{contain, discard};

/// Reports for one barrier, and is displayed as the file and line that created it.
pub(crate) struct Tracer {
    created_at: &'static Location<'static>,
}

impl Tracer {
    #[track_caller]
    pub(crate) const fn at_caller() -> Self {
        Self { created_at: Location::caller() }
    }
}

impl Display for Tracer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.created_at.file(), self.created_at.line())
    }
}

macro_rules! event {
    ($tracer:ident, $level:ident, $($rest:tt)*) => {{
        crate::sys::contain(|| {
            tracing::event!(
                target: "phase_barrier", tracing::Level::$level, barrier = %$tracer, $($rest)*
            );
        });
    }};
}
pub(super) use event;

/// A span that is open from a wait's first pending poll until the wait ends, for a subscriber to time.
pub(crate) struct WaitSpan(Option<Span>);

impl WaitSpan {
    pub(crate) const CLOSED: Self = Self(None);

    /// Opens the span, unless it is open already or no subscriber wants it.
    #[inline]
    pub(crate) fn open<'a>(
        &mut self,
        tracer: &Tracer,
        phase: u64,
        participant: impl FnOnce() -> Option<&'a dyn Display>,
    ) {
        if Level::DEBUG <= STATIC_MAX_LEVEL.min(LevelFilter::current()) && self.0.is_none() {
            self.0 = new_span(tracer, phase, participant());
        }
    }

    /// Runs `report`, whose events then belong to this span.
    pub(crate) fn in_scope(&self, report: impl FnOnce()) {
        let entered = contain(|| self.0.as_ref().map(Span::enter));
        report();
        discard(entered);
    }

    #[inline]
    pub(crate) fn close(&mut self) {
        if self.0.is_some() {
            self.close_open();
        }
    }

    #[cold]
    fn close_open(&mut self) {
        discard(self.0.take());
    }
}

#[cold]
fn new_span(barrier: &Tracer, phase: u64, participant: Option<&dyn Display>) -> Option<Span> {
    let participant = participant.map(field::display);
    contain(|| tracing::debug_span!(target: "phase_barrier", "wait", %barrier, phase, participant))
}

impl Drop for WaitSpan {
    #[inline]
    fn drop(&mut self) {
        self.close();
    }
}

// Turning `tracing` on must not take these traits away from the waits. A span only points to its
// subscriber, so no panic leaves the span half changed.
impl UnwindSafe for WaitSpan {}
impl RefUnwindSafe for WaitSpan {}
