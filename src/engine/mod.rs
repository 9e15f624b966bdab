//! Applies transitions to the atomic word, and carries out what follows from them: running the
//! action, waking the waiters and telling the observers.

#[cfg(feature = "std")]
mod action;
mod deferred;
mod observers;
mod rest;
pub(crate) mod wake;
pub(crate) mod waker_queue;

use core::sync::atomic::Ordering::{AcqRel, Acquire};

#[cfg(feature = "std")]
pub(crate) use self::action::Action;
#[cfg(feature = "std")]
pub use self::action::ActionContext;
use self::observers::Observers;
pub(crate) use self::observers::{Phases, Topic};
use self::rest::Rest;
use crate::error::{Closed, CountError};
use crate::state::{Arrival, Change, PhaseEnd, State};
use crate::status::{BarrierWaitResult, Status};
use crate::sys::{AtomicU128, OnceLock, const_fn, uninterrupted};
use crate::trace::Tracer;

/// What a wait returns.
pub(crate) type Outcome = Result<BarrierWaitResult, Closed>;

/// Wakes parked waiters. Each kind of barrier keeps them in its own way.
pub(crate) trait WakeWaiters {
    /// Wakes at least those who wait for `phase` to end.
    fn wake_phase(&self, phase: u64);
    fn wake_all(&self);
}

pub(crate) struct Engine {
    word: AtomicU128,
    pub(crate) rest: Rest,
    /// Set before the word says closed.
    cause: OnceLock<Closed>,
    #[cfg(feature = "std")]
    action: Option<std::boxed::Box<Action>>,
    observers: Observers,
    pub(crate) tracer: Tracer,
}

impl Engine {
    const_fn! {
        pub(crate) const fn new(participants: usize, tracer: Tracer) -> Self {
            Self {
                word: AtomicU128::new(State::new(participants, false).to_word()),
                rest: Rest::new(),
                cause: OnceLock::new(),
                #[cfg(feature = "std")]
                action: None,
                observers: Observers::new(),
                tracer,
            }
        }
    }

    /// `Acquire` pairs with the swaps in `update`: whoever sees a phase complete also sees what
    /// its participants and its action did.
    #[inline]
    pub(crate) fn load(&self) -> State {
        State::from_word(self.word.load(Acquire))
    }

    #[inline]
    pub(crate) fn load_open(&self) -> Result<State, Closed> {
        Some(self.load()).filter(|state| !state.is_closed()).ok_or_else(|| self.cause())
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        Status::of(self.load())
    }

    /// Applies `transition`, or returns the state that refused it.
    ///
    /// Every write to the word is this swap. Its `Release` half publishes the caller's work, and
    /// its `Acquire` half hands the work of all earlier callers to the one that seals. A failed
    /// swap is a `load`, since a refusal is acted on too.
    #[inline(always)]
    fn update(&self, transition: impl Fn(State) -> Option<State>) -> Result<Change, State> {
        let mut before = self.load();
        loop {
            let after = transition(before).ok_or(before)?;
            let (old, new) = (before.to_word(), after.to_word());
            match self.word.compare_exchange_weak(old, new, AcqRel, Acquire) {
                Ok(_) => return Ok(Change { before, after }),
                Err(word) => before = State::from_word(word),
            }
        }
    }

    /// Applies a transition that cannot be refused.
    fn apply(&self, transition: impl Fn(State) -> State) -> Change {
        self.update(|state| Some(transition(state))).expect("it was not refused")
    }

    /// Counts an arrival in the open phase. If that seals it, the phase has ended on return. If the
    /// caller `parks` in the state that it finds, the same swap also does what `watch` does.
    #[inline(always)]
    pub(crate) fn arrive(
        &self,
        arrival: Arrival,
        parks: impl Fn(State) -> bool,
        waiters: &impl WakeWaiters,
    ) -> Result<Change, State> {
        let watch = |state: State| state.watch().filter(|_| parks(state));
        let change = self.update(|state| watch(state).unwrap_or(state).arrive(arrival))?;
        self.complete_if_sealed(change, waiters);
        Ok(change)
    }

    /// Makes sure that whoever seals `phase` wakes its waiters, unless it is sealed already.
    pub(crate) fn watch(&self, phase: u64) {
        let _ = self.update(|state| state.watch().filter(|_| state.phase() == phase));
    }

    /// Takes back an arrival, and returns `false` if `phase` is sealed.
    pub(crate) fn withdraw(&self, phase: u64) -> bool {
        self.update(|state| state.withdraw(phase)).is_ok()
    }

    /// Takes back the arrival, if any, and returns the status from just before. `None` if the
    /// waiter is committed, and has to take the outcome instead.
    pub(crate) fn give_up(&self, arrived_in: Option<u64>) -> Option<Status> {
        let Some(phase) = arrived_in else { return self.status_unless_committed(None) };
        let change = self.update(|state| state.withdraw(phase).filter(|_| !state.is_closed()));
        Some(Status::of(change.ok()?.before))
    }

    pub(crate) fn status_unless_committed(&self, arrived_in: Option<u64>) -> Option<Status> {
        Some(self.load()).filter(|state| !state.is_committed(arrived_in)).map(Status::of)
    }

    /// The outcome for a waiter of `phase`, once there is one.
    #[inline(always)]
    pub(crate) fn take_outcome(&self, phase: u64, sealed_it: bool) -> Option<Outcome> {
        let state = self.load();
        Some(match state.end_of(phase)? {
            PhaseEnd::Complete => {
                let vacant = state.claim_lead(phase).is_some();
                Ok(BarrierWaitResult::new(phase, sealed_it || (vacant && self.claim_lead(phase))))
            }
            PhaseEnd::Closed => Err(self.cause()),
        })
    }

    #[cold]
    fn claim_lead(&self, phase: u64) -> bool {
        self.update(|state| state.claim_lead(phase)).is_ok()
    }

    /// Adds participants and returns the state that has them.
    pub(crate) fn add(&self, requested: usize) -> Result<State, CountError> {
        match self.update(|state| state.add(requested)) {
            Ok(change) => Ok(change.after),
            Err(state) if state.is_closed() => Err(self.cause().into()),
            Err(state) => {
                Err(CountError::TooMany { requested, participants: state.participants() })
            }
        }
    }

    pub(crate) fn remove(
        &self,
        requested: usize,
        waiters: &impl WakeWaiters,
    ) -> Result<(), CountError> {
        match self.update(|state| state.remove(requested)) {
            Ok(change) => {
                self.tracer.removed(requested, change.before);
                self.complete_if_sealed(change, waiters);
                Ok(())
            }
            Err(state) if state.is_closed() => Err(self.cause().into()),
            Err(state) if requested > state.participants() => {
                Err(CountError::TooFew { requested, participants: state.participants() })
            }
            Err(state) => {
                Err(CountError::AlreadyArrived { requested, remaining: state.remaining() })
            }
        }
    }

    /// Sets `WATCHED`, with a swap even if it is set, so that later swaps see the caller's work.
    fn swap_watched(&self) {
        let _ = self.apply(|state| state.watch().unwrap_or(state));
    }

    /// Why the barrier is closed. Without `std` no cause is stored, as there is only one.
    #[cold]
    pub(crate) fn cause(&self) -> Closed {
        self.cause.get().cloned().unwrap_or(Closed::REQUESTED)
    }

    /// Stores the cause of a close, or hands it back if it comes second.
    fn set_cause(&self, cause: Closed) -> Option<Closed> {
        // A second caller waits for the first to finish storing, which a handler must never do.
        uninterrupted(|| self.cause.set(cause)).err()
    }

    #[inline]
    fn complete_if_sealed(&self, change: Change, waiters: &impl WakeWaiters) {
        if change.sealed() {
            self.complete(change, waiters);
        }
    }

    /// Sees the phase that `change` sealed to its end.
    #[inline(never)]
    fn complete(&self, change: Change, waiters: &impl WakeWaiters) {
        #[cfg(feature = "std")]
        if let Some(action) = &self.action {
            return self.run_actions(action, change, waiters);
        }
        self.tracer.phase_ended(change.before.phase());
        if change.before.is_watched() {
            waiters.wake_phase(change.before.phase());
        }
        self.observers.wake_phase(change.before.phase(), change);
    }

    fn announce_close(&self, waiters: &impl WakeWaiters) {
        self.cause.get().inspect(|cause| self.tracer.closed(cause));
        waiters.wake_all();
        self.observers.wake_all();
    }
}
