//! The user's post-phase action: running it, and containing its failure.

use std::boxed::Box;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::closing::Recorded;
use super::{Engine, WakeWaiters};
use crate::error::{BoxError, Cause, Closed};
use crate::state::{ActionEnd, Change, State};
use crate::sys::{AtomicU128, Mutex, discard, this_thread};
use crate::trace::Tracer;

/// What an action knows about the phase it is running for.
pub struct ActionContext<'a> {
    phase: u64,
    participants: usize,
    /// Set by `close`. `Relaxed` suffices, since the engine reads the flag only after this borrow ends.
    is_last: &'a AtomicBool,
}

impl ActionContext<'_> {
    /// The phase that was just sealed.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::with_action(1, |context| match context.phase() {
    ///     0 => Ok(()),
    ///     _ => Err("only one phase was expected".into()),
    /// });
    /// assert!(barrier.wait_blocking().is_ok());
    /// assert!(barrier.wait_blocking().is_err());
    /// ```
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// The number of participants when the phase was sealed.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::with_action(2, |context| match context.participants() {
    ///     2 => Ok(()),
    ///     _ => Err("a part is missing".into()),
    /// });
    /// barrier.remove_participants(1)?;
    /// assert!(barrier.wait_blocking().is_err());
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn participants(&self) -> usize {
        self.participants
    }

    /// Closes the barrier as the action ends, so that this phase is the last.
    ///
    /// The phase still completes if the action returns `Ok`. If the action fails after all, the
    /// waiters get that failure.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::with_action(1, |context| {
    ///     context.close();
    ///     Ok(())
    /// });
    /// assert!(barrier.wait_blocking().is_ok());
    /// assert!(barrier.wait_blocking().is_err());
    /// ```
    pub fn close(&self) {
        self.is_last.store(true, Relaxed);
    }
}

impl fmt::Debug for ActionContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ActionContext")
            .field("phase", &self.phase)
            .field("participants", &self.participants)
            .finish()
    }
}

type Callback = Box<dyn FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send>;

pub(crate) struct Action {
    /// The word lets only one action run at a time, so this lock is never contended. The lock is only
    /// there to give a `&mut` without `unsafe`.
    callback: Mutex<Callback>,
    /// The thread that is running the callback, or 0. `Relaxed` suffices: a thread only asks whether
    /// this number is its own, and a thread always sees its own stores.
    thread: AtomicUsize,
}

impl Action {
    pub(crate) fn new(
        callback: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self { callback: Mutex::new(Box::new(callback)), thread: AtomicUsize::new(0) }
    }

    /// Runs the callback. A panic must not escape, since the caller may be a destructor.
    fn run(&self, context: &ActionContext<'_>) -> Result<(), Closed> {
        self.thread.store(this_thread(), Relaxed);
        let result =
            self.callback.with(|run| panic::catch_unwind(AssertUnwindSafe(|| run(context))));
        self.thread.store(0, Relaxed);

        let who = || std::format!("the action of phase {}", context.phase);
        match result {
            Ok(result) => result.map_err(|error| Cause::failed(who(), error).for_all()),
            Err(payload) => {
                let cause = Cause::panicked(who(), &*payload).for_all();
                discard(payload);
                Err(cause)
            }
        }
    }
}

impl Engine {
    pub(crate) fn with_action(participants: usize, action: Action, tracer: Tracer) -> Self {
        Self {
            word: AtomicU128::new(State::new(participants, true).to_word()),
            action: Some(Box::new(action)),
            ..Self::new(0, tracer)
        }
    }

    pub(crate) fn with_steps(tracer: Tracer) -> Self {
        Self { word: AtomicU128::new(State::with_steps().to_word()), ..Self::new(0, tracer) }
    }

    /// Completes the phase whose step is running, unless a close has failed that phase. The caller
    /// must then call `announce_step_end`, under no lock.
    #[inline]
    pub(crate) fn end_step(&self) -> Result<Change, Closed> {
        let end = |state: State| state.is_running().then(|| state.end_action(ActionEnd::Succeeded));
        self.update(end).map_err(|_| self.cause())
    }

    /// Runs the action of the phase that `change` sealed, and then that of each later phase that
    /// is full by the time the action before it ends.
    pub(super) fn run_actions(
        &self,
        action: &Action,
        mut change: Change,
        waiters: &impl WakeWaiters,
    ) {
        while change.sealed() {
            let phase = change.before.phase();
            let (participants, is_last) = (change.after.participants(), AtomicBool::new(false));
            let result = action.run(&ActionContext { phase, participants, is_last: &is_last });
            let (end, recorded) = match (result, is_last.into_inner()) {
                (Ok(()), false) => (ActionEnd::Succeeded, None),
                (Ok(()), true) => (ActionEnd::Last, Some(Recorded::Request)),
                (Err(cause), true) if cause.answers_a_close() => {
                    discard(cause);
                    (ActionEnd::Failed, Some(Recorded::Request))
                }
                (Err(cause), _) => (ActionEnd::Failed, Some(self.record(cause))),
            };
            change = self.apply(|state| state.end_action(end));
            self.announce_action_end(change, recorded, waiters);
            if change.sealed() {
                self.announce_arrivals(change.after);
            }
        }
    }

    /// Logs the end of the step that `change` ended, and wakes those who waited for it.
    #[inline]
    pub(crate) fn announce_step_end(&self, change: Change, waiters: &impl WakeWaiters) {
        self.announce_action_end(change, None, waiters);
    }

    /// Logs how an action ended, with the `cause` if it closed, and wakes those who waited for it.
    #[inline]
    fn announce_action_end(
        &self,
        change: Change,
        cause: Option<Recorded>,
        waiters: &impl WakeWaiters,
    ) {
        let phase = change.before.completed();
        if phase < change.after.completed() {
            self.tracer.completed(phase);
        }
        if let Some(recorded) = cause {
            self.log(recorded, change.closed());
        }
        if change.closed() {
            self.announce_close(waiters);
        } else {
            // `WATCHED` is not consulted: while an action runs, waiters of two phases can be parked,
            // and one flag cannot stand for both.
            waiters.wake_phase(phase);
            self.observers.wake_phase(phase, change);
        }
    }

    /// Whether the calling thread is inside this barrier's action.
    #[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
    pub(crate) fn is_in_action(&self) -> bool {
        self.action.as_ref().is_some_and(|action| action.thread.load(Relaxed) == this_thread())
    }
}
