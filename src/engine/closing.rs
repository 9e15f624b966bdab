//! Closing a barrier: which cause is kept, and who is told.

use super::{Engine, WakeWaiters};
use crate::error::Closed;
use crate::state::{Change, State};

/// What became of a cause that was offered for a close.
pub(super) enum Recorded {
    Request,
    #[cfg(feature = "std")]
    FirstFailure,
    /// A failure that came second, or an error that only answers a close.
    #[cfg(feature = "std")]
    Ignored(Closed),
}

impl Engine {
    /// Why the barrier is closed.
    #[cold]
    pub(crate) fn cause(&self) -> Closed {
        #[cfg(feature = "std")]
        if let Some(failure) = self.failure.get() {
            return failure.clone();
        }
        Closed::REQUESTED
    }

    pub(crate) fn close(&self, cause: Closed, waiters: &impl WakeWaiters) {
        let mut deferred = self.defer();
        deferred.close(cause);
        deferred.carry_out(waiters);
    }

    /// Closes without logging, and wakes only the observers. This is for a `Latch` that opens, and for a
    /// group whose last reference is dropped.
    pub(crate) fn close_quietly(&self) {
        if self.update(State::close).is_ok() {
            self.observers.wake_all();
        }
    }

    /// Stores `cause` if it is the first failure. The caller then closes the word.
    #[cfg(feature = "std")]
    pub(super) fn record(&self, cause: Closed) -> Recorded {
        if cause.kind() == crate::CloseKind::Requested {
            return Recorded::Request;
        }
        if cause.answers_a_close() && self.load().is_closed() {
            return Recorded::Ignored(cause);
        }
        // A second caller waits for the first to finish storing. An interrupt handler would wait for
        // ever, so it must not be able to start in between.
        match crate::sys::uninterrupted(|| self.failure.set(cause)) {
            Ok(()) => Recorded::FirstFailure,
            Err(cause) => Recorded::Ignored(cause),
        }
    }

    /// Without `std` every close is on request.
    #[cfg(not(feature = "std"))]
    fn record(&self, _: Closed) -> Recorded {
        Recorded::Request
    }

    /// Logs the first failure, and a request whose caller has `closed` the word.
    pub(super) fn log(&self, recorded: Recorded, closed: bool) {
        match recorded {
            Recorded::Request if closed => self.tracer.closed(&Closed::REQUESTED),
            Recorded::Request => {}
            #[cfg(feature = "std")]
            Recorded::FirstFailure => self.tracer.closed(&self.cause()),
            #[cfg(feature = "std")]
            Recorded::Ignored(cause) => crate::sys::discard(cause),
        }
    }

    pub(super) fn announce_close(&self, waiters: &impl WakeWaiters) {
        waiters.wake_all();
        self.observers.wake_all();
    }

    pub(crate) fn defer(&self) -> Deferred<'_> {
        Deferred { engine: self, closed: false, cause: None, departure: None }
    }
}

/// A close or a departure that the word shows already, but that nobody has been told of.
///
/// The word can be updated under a lock. The action, the wakers and the log run the user's code, and
/// must not. So a caller updates the word through this, releases its lock, and calls `carry_out`.
#[must_use = "nobody is woken until `carry_out` is called"]
pub(crate) struct Deferred<'a> {
    engine: &'a Engine,
    /// Whether it was this caller's update that closed the word.
    closed: bool,
    cause: Option<Recorded>,
    departure: Option<Change>,
}

impl Deferred<'_> {
    pub(crate) fn close(&mut self, cause: Closed) {
        self.cause = Some(self.engine.record(cause));
        self.closed = self.engine.update(State::close).is_ok();
    }

    /// Removes participants by `transition`, and returns the state from just before.
    #[cfg(feature = "std")]
    pub(crate) fn depart(&mut self, transition: impl Fn(State) -> State) -> State {
        let change = self.engine.apply(transition);
        self.departure = Some(change);
        change.before
    }

    #[inline(always)]
    pub(crate) fn carry_out(self, waiters: &impl WakeWaiters) {
        let Self { engine, closed, cause, departure } = self;
        if let Some(recorded) = cause {
            engine.log(recorded, closed);
        }
        if closed {
            engine.announce_close(waiters);
        }
        if let Some(change) = departure {
            engine.complete_if_sealed(change, waiters);
        }
    }
}
