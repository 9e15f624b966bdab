//! Applies transitions to the atomic word, and carries out what follows from them: running the
//! action, waking the waiters and telling the observers.
//!
//! The engine does not know where waiters park. Each kind of barrier passes in a [`WakeWaiters`].

#[cfg(feature = "std")]
mod action;
mod closing;
mod observers;
#[cfg(feature = "std")]
pub(crate) mod queue;

use core::sync::atomic::Ordering::{AcqRel, Acquire};

#[cfg(feature = "std")]
pub(crate) use self::action::Action;
#[cfg(feature = "std")]
pub use self::action::ActionContext;
use self::observers::Observers;
pub(crate) use self::observers::Phases;
use crate::error::{Closed, CountError};
use crate::state::{Arrival, Change, PhaseEnd, State};
use crate::status::{BarrierWaitResult, Status};
use crate::sys::{AtomicU128, const_fn};
use crate::trace::Tracer;

/// What a wait returns.
pub(crate) type Outcome = Result<BarrierWaitResult, Closed>;

/// A waiter's part in its phase.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// The waiter's arrival sealed the phase, so the waiter leads.
    Sealer,
    /// The waiter leads only if the phase has no leader yet.
    Waiter,
}

/// Wakes parked waiters. Each kind of barrier keeps them in its own way.
pub(crate) trait WakeWaiters {
    /// Wakes at least those who wait for `phase` to end. The end of every action calls this, or
    /// `wake_all` if the action closed the barrier.
    fn wake_phase(&self, phase: u64);

    /// Wakes every waiter, because the barrier has closed.
    fn wake_all(&self);

    /// Wakes whoever can run the step of a phase that was just sealed.
    fn wake_for_step(&self) {}
}

pub(crate) struct Engine {
    word: AtomicU128,
    /// The first failure. A close on request stores nothing, so a later failure outranks the request.
    /// A failure that closes the barrier is stored before the word shows the close.
    #[cfg(feature = "std")]
    failure: crate::sys::native::OnceLock<Closed>,
    #[cfg(feature = "std")]
    action: Option<std::boxed::Box<Action>>,
    observers: Observers,
    pub(crate) tracer: Tracer,
}

impl Engine {
    const_fn! {
        #[inline]
        pub(crate) const fn new(participants: usize, tracer: Tracer) -> Self {
            Self {
                word: AtomicU128::new(State::new(participants, false).to_word()),
                #[cfg(feature = "std")]
                failure: crate::sys::native::OnceLock::new(),
                #[cfg(feature = "std")]
                action: None,
                observers: Observers::new(),
                tracer,
            }
        }
    }

    /// Reads the word. `Acquire` pairs with the writes in `update_from`: whoever sees a phase
    /// complete also sees what that phase's participants and action did.
    #[inline]
    pub(crate) fn load(&self) -> State {
        State::from_word(self.word.load(Acquire))
    }

    /// Reads the word, and fails if the barrier is closed.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn load_open(&self) -> Result<State, Closed> {
        let state = self.load();
        if state.is_closed() { Err(self.cause()) } else { Ok(state) }
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        Status::of(self.load())
    }

    /// Applies `transition` to the word, or returns the state for which `transition` gave `None`.
    #[inline(always)]
    fn update(&self, transition: impl Fn(State) -> Option<State>) -> Result<Change, State> {
        self.update_from(self.load(), transition)
    }

    /// Like `update`, for a caller that has just loaded the word as `before`.
    ///
    /// Every write to the word is this compare-and-swap. `Release` publishes the caller's work, and
    /// `Acquire` hands the work of all earlier callers to the one that seals. A failed attempt
    /// acquires too, because the caller may act on the state that it found.
    #[inline(always)]
    fn update_from(
        &self,
        mut before: State,
        transition: impl Fn(State) -> Option<State>,
    ) -> Result<Change, State> {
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
        self.update(|state| Some(transition(state))).expect("the transition always gives a state")
    }

    /// Counts an arrival in the open phase, for a caller that has just loaded `word`. If the caller
    /// `parks`, the same update asks for a wake-up, as `watch` does. If the arrival seals the phase,
    /// the caller must then call `complete`.
    #[inline(always)]
    pub(crate) fn arrive(
        &self,
        word: State,
        arrival: Arrival,
        parks: bool,
    ) -> Result<Change, State> {
        self.update_from(word, |state| {
            let next = state.arrive(arrival)?;
            let has_to_wait = next.phase() == state.phase();
            Some(if parks && has_to_wait { next.watched() } else { next })
        })
    }

    /// Asks whoever seals `phase` to wake the waiters. Does nothing if `phase` is sealed already.
    pub(crate) fn watch(&self, phase: u64) {
        let _ = self.update(|state| if state.phase() == phase { state.watch() } else { None });
    }

    /// Takes back an arrival, and returns the status from just before. `None` if `phase` is sealed.
    pub(crate) fn withdraw(&self, phase: u64) -> Option<Status> {
        let change = self.update(|state| state.withdraw(phase)).ok()?;
        Some(Status::of(change.before))
    }

    /// Like `withdraw`, for a waiter that is cancelled or timed out, and need not have arrived.
    /// Returns `None` if the phase is sealed or the barrier closed: the waiter then reports that
    /// outcome instead.
    pub(crate) fn give_up(&self, arrived_in: Option<u64>) -> Option<Status> {
        let Some(phase) = arrived_in else { return self.status_unless_committed(None) };
        let withdraw = |state: State| if state.is_closed() { None } else { state.withdraw(phase) };
        Some(Status::of(self.update(withdraw).ok()?.before))
    }

    pub(crate) fn status_unless_committed(&self, arrived_in: Option<u64>) -> Option<Status> {
        let state = self.load();
        if state.is_committed(arrived_in) { None } else { Some(Status::of(state)) }
    }

    /// The outcome for a waiter of `phase`, if `word` shows one. This may make the waiter the leader,
    /// so each waiter must take its outcome only once.
    #[inline(always)]
    pub(crate) fn outcome(&self, word: State, phase: u64, role: Role) -> Option<Outcome> {
        Some(match word.end_of(phase)? {
            PhaseEnd::Complete => Ok(BarrierWaitResult::new(phase, self.leads(word, phase, role))),
            PhaseEnd::Closed => Err(self.cause()),
        })
    }

    /// Whether a waiter leads `phase`, which `word` shows as sealed. If the phase has no leader yet,
    /// the waiter tries to become it.
    #[inline(always)]
    pub(crate) fn leads(&self, word: State, phase: u64, role: Role) -> bool {
        match role {
            Role::Sealer => true,
            Role::Waiter => word.claim_lead(phase).is_some() && self.try_to_lead(phase),
        }
    }

    #[cold]
    fn try_to_lead(&self, phase: u64) -> bool {
        self.update(|state| state.claim_lead(phase)).is_ok()
    }

    /// Adds participants, and returns the state that includes them.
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

    #[inline]
    pub(crate) fn complete_if_sealed(&self, change: Change, waiters: &impl WakeWaiters) {
        if change.sealed() {
            self.complete(change, waiters);
        }
    }

    /// Runs the action of the phase that `change` sealed, and wakes the waiters and observers. A phase
    /// with a step is only handed on, and ends later, in `end_step`.
    #[inline(never)]
    pub(crate) fn complete(&self, change: Change, waiters: &impl WakeWaiters) {
        self.announce_arrivals(change.after);
        #[cfg(feature = "std")]
        if let Some(action) = &self.action {
            return self.run_actions(action, change, waiters);
        }
        if change.after.has_steps() {
            return waiters.wake_for_step();
        }
        self.tracer.completed(change.before.phase());
        if change.before.is_watched() {
            waiters.wake_phase(change.before.phase());
        }
        self.observers.wake_phase(change.before.phase(), change);
    }
}
