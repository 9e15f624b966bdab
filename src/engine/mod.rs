//! Applies transitions to the atomic word, and carries out what follows from them: running the
//! action, waking the waiters and telling the observers.

#[cfg(feature = "std")]
mod action;
mod observers;
pub(crate) mod wake;

use core::sync::atomic::Ordering::{AcqRel, Acquire};

#[cfg(feature = "std")]
pub(crate) use self::action::Action;
#[cfg(feature = "std")]
pub use self::action::ActionContext;
use self::observers::Observers;
pub(crate) use self::observers::{Observer, Phases, Topic};
use crate::error::{CloseKind, Closed, CountError};
use crate::state::{Arrival, Change, PhaseEnd, State};
use crate::status::{BarrierWaitResult, Status};
use crate::sys::{AtomicU128, OnceLock, const_fn, discard, uninterrupted};
use crate::trace::Tracer;

/// What a wait returns.
pub(crate) type Outcome = Result<BarrierWaitResult, Closed>;

/// A waiter's part in its phase.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// Its arrival sealed the phase, so it leads.
    Sealer,
    /// It leads only if the phase has no leader yet.
    Waiter,
}

/// Wakes parked waiters. Each kind of barrier keeps them in its own way.
pub(crate) trait WakeWaiters {
    /// Wakes at least those who wait for `phase` to end.
    fn wake_phase(&self, phase: u64);
    fn wake_all(&self);
}

/// What became of a cause that was offered for a close.
enum Recorded {
    Request,
    FirstFailure,
    /// A later failure, or an answer to a close.
    Ignored(Closed),
}

pub(crate) struct Engine {
    word: AtomicU128,
    /// The first failure. A close on request stores nothing, so a later failure outranks it. A
    /// failure that closes the barrier is stored before the word says so.
    #[cfg(feature = "std")]
    failure: OnceLock<Closed>,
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
                #[cfg(feature = "std")]
                failure: OnceLock::new(),
                #[cfg(feature = "std")]
                action: None,
                observers: Observers::new(),
                tracer,
            }
        }
    }

    /// `Acquire` pairs with the swaps in `update_from`: whoever sees a phase complete also sees what
    /// its participants and its action did.
    #[inline]
    pub(crate) fn load(&self) -> State {
        State::from_word(self.word.load(Acquire))
    }

    #[inline]
    pub(crate) fn load_open(&self) -> Result<State, Closed> {
        let state = self.load();
        if state.is_closed() { Err(self.cause()) } else { Ok(state) }
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        Status::of(self.load())
    }

    /// Applies `transition`, or returns the state that refused it.
    #[inline(always)]
    fn update(&self, transition: impl Fn(State) -> Option<State>) -> Result<Change, State> {
        self.update_from(self.load(), transition)
    }

    /// Like `update`, for a caller that has just loaded the word as `before`.
    ///
    /// Every write to the word is this swap. Its `Release` half publishes the caller's work, and
    /// its `Acquire` half hands the work of all earlier callers to the one that seals. A failed
    /// swap is a `load`, since a refusal is acted on too.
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
        self.update(|state| Some(transition(state))).expect("it was not refused")
    }

    /// Counts an arrival in the open phase, for a caller that has just loaded `word`. If it `parks`,
    /// the same swap does what `watch` does. If this seals the phase, the caller must `complete` it.
    #[inline(always)]
    pub(crate) fn arrive(
        &self,
        word: State,
        arrival: Arrival,
        parks: bool,
    ) -> Result<Change, State> {
        self.update_from(word, |state| {
            let state = if parks { state.watched() } else { state };
            state.arrive(arrival)
        })
    }

    /// Makes sure that whoever seals `phase` wakes its waiters, unless it is sealed already.
    pub(crate) fn watch(&self, phase: u64) {
        let _ = self.update(|state| if state.phase() == phase { state.watch() } else { None });
    }

    /// Takes back an arrival, and returns the status from just before. `None` if `phase` is sealed.
    pub(crate) fn withdraw(&self, phase: u64) -> Option<Status> {
        let change = self.update(|state| state.withdraw(phase)).ok()?;
        Some(Status::of(change.before))
    }

    /// Like `withdraw`, for a waiter that need not have arrived. `None` if it is committed, and has
    /// to take the outcome instead. So unlike `withdraw`, this is refused once the barrier is closed.
    pub(crate) fn give_up(&self, arrived_in: Option<u64>) -> Option<Status> {
        let Some(phase) = arrived_in else { return self.status_unless_committed(None) };
        let withdraw = |state: State| if state.is_closed() { None } else { state.withdraw(phase) };
        Some(Status::of(self.update(withdraw).ok()?.before))
    }

    pub(crate) fn status_unless_committed(&self, arrived_in: Option<u64>) -> Option<Status> {
        let state = self.load();
        if state.is_committed(arrived_in) { None } else { Some(Status::of(state)) }
    }

    /// The outcome for a waiter of `phase`, if `word` shows one. Each waiter takes it once.
    #[inline(always)]
    pub(crate) fn outcome(&self, word: State, phase: u64, role: Role) -> Option<Outcome> {
        Some(match word.end_of(phase)? {
            PhaseEnd::Complete => {
                let leads = match role {
                    Role::Sealer => true,
                    Role::Waiter if word.claim_lead(phase).is_some() => self.try_to_lead(phase),
                    Role::Waiter => false,
                };
                Ok(BarrierWaitResult::new(phase, leads))
            }
            PhaseEnd::Closed => Err(self.cause()),
        })
    }

    #[cold]
    fn try_to_lead(&self, phase: u64) -> bool {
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
        let _ = self.apply(State::watched);
    }

    /// Why the barrier is closed.
    #[cold]
    pub(crate) fn cause(&self) -> Closed {
        #[cfg(feature = "std")]
        if let Some(failure) = self.failure.get() {
            return failure.clone();
        }
        Closed::REQUESTED
    }

    /// Offers `cause` as the reason for a close that the caller is about to make in the word.
    fn record(&self, cause: Closed) -> Recorded {
        #[cfg(feature = "std")]
        if cause.kind() != CloseKind::Requested {
            if cause.answers_a_close() && self.load().is_closed() {
                return Recorded::Ignored(cause);
            }
            // A second caller waits for the first to finish storing, which an interrupt handler
            // must never do.
            return match uninterrupted(|| self.failure.set(cause)) {
                Ok(()) => Recorded::FirstFailure,
                Err(cause) => Recorded::Ignored(cause),
            };
        }
        Recorded::Request
    }

    /// Logs a recorded cause, if it is news. `closed` says whether its caller closed the word.
    fn report(&self, recorded: Recorded, closed: bool) {
        match recorded {
            Recorded::Request if closed => self.tracer.closed(&Closed::REQUESTED),
            Recorded::Request => {}
            Recorded::FirstFailure => self.tracer.closed(&self.cause()),
            Recorded::Ignored(cause) => discard(cause),
        }
    }

    #[inline]
    pub(crate) fn complete_if_sealed(&self, change: Change, waiters: &impl WakeWaiters) {
        if change.sealed() {
            self.complete(change, waiters);
        }
    }

    /// Sees the phase that `change` sealed to its end, or hands it to the coordinator.
    #[inline(never)]
    pub(crate) fn complete(&self, change: Change, waiters: &impl WakeWaiters) {
        #[cfg(feature = "std")]
        if let Some(action) = &self.action {
            return self.run_actions(action, change, waiters);
        }
        if change.after.is_coordinated() {
            return self.announce(Topic::Seal);
        }
        self.tracer.phase_ended(change.before.phase());
        if change.before.is_watched() {
            waiters.wake_phase(change.before.phase());
        }
        self.observers.wake_phase(change.before.phase(), change);
    }

    fn announce_close(&self, waiters: &impl WakeWaiters) {
        waiters.wake_all();
        self.observers.wake_all();
    }
}

/// Swaps whose consequences are still to be carried out.
///
/// Closing and departing have two parts: the swap, which can be made under a lock, and what follows
/// from it, which runs the user's code and so cannot.
#[must_use = "nobody is woken until `carry_out` is called"]
pub(crate) struct Deferred<'a> {
    engine: &'a Engine,
    closed: bool,
    cause: Option<Recorded>,
    departure: Option<Change>,
}

impl Engine {
    pub(crate) fn defer(&self) -> Deferred<'_> {
        Deferred { engine: self, closed: false, cause: None, departure: None }
    }

    pub(crate) fn close(&self, cause: Closed, waiters: &impl WakeWaiters) {
        let mut deferred = self.defer();
        deferred.close(cause);
        deferred.carry_out(waiters);
    }

    /// Closes a barrier that only observers can still reach, so that their streams end.
    pub(crate) fn retire(&self) {
        if self.update(State::close).is_ok() {
            self.observers.wake_all();
        }
    }
}

impl Deferred<'_> {
    pub(crate) fn close(&mut self, cause: Closed) {
        self.cause = Some(self.engine.record(cause));
        self.closed = self.engine.update(State::close).is_ok();
    }

    /// Removes owned participants, which is never refused, and returns the state from just before.
    pub(crate) fn depart(&mut self, transition: impl Fn(State) -> State) -> State {
        let change = self.engine.apply(transition);
        self.departure = Some(change);
        change.before
    }

    #[inline(always)]
    pub(crate) fn carry_out(self, waiters: &impl WakeWaiters) {
        let Self { engine, closed, cause, departure } = self;
        if let Some(recorded) = cause {
            engine.report(recorded, closed);
        }
        if closed {
            engine.announce_close(waiters);
        }
        if let Some(change) = departure {
            engine.complete_if_sealed(change, waiters);
            if change.after.participants() == 0 {
                engine.announce(Topic::Empty);
                engine.announce(Topic::Vacancy);
                engine.announce(Topic::Drained);
                engine.announce(Topic::Seal);
            }
        }
    }
}
