//! Applies transitions to the atomic word, and carries out what follows from them: running the
//! action, waking the waiters and telling the observers.

use core::sync::atomic::Ordering::{AcqRel, Acquire};
#[cfg(feature = "std")]
use std::{boxed::Box, sync::OnceLock};

use event_listener::Event;

#[cfg(feature = "std")]
use crate::action::{Action, ActionContext};
use crate::error::{Closed, CountError};
#[cfg(feature = "std")]
use crate::state::Verdict;
use crate::state::{Arrival, Change, Fate, State};
use crate::status::{BarrierWaitResult, Status};
use crate::sync::{AtomicU128, const_fn};
use crate::wake::notify_all;

/// What a wait comes to.
pub(crate) type Outcome = Result<BarrierWaitResult, Closed>;

/// Where waiters park, which is all that sets one kind of barrier apart from another here.
pub(crate) trait Parking {
    /// Wakes at least those who wait for `phase` to end.
    fn wake_phase(&self, phase: u64);
    fn wake_all(&self);
}

pub(crate) struct Engine {
    word: AtomicU128,
    /// Set before the word says closed.
    #[cfg(feature = "std")]
    cause: OnceLock<Closed>,
    #[cfg(feature = "std")]
    action: Option<Box<Action>>,
    /// Notified when a watched phase ends, and on closing.
    pub(crate) progress: Event,
    /// Notified when the last participant departs, and on closing.
    pub(crate) ending: Event,
}

impl Engine {
    const_fn! {
        pub(crate) const fn new(participants: usize) -> Self {
            Self {
                word: AtomicU128::new(State::new(participants, false).to_word()),
                #[cfg(feature = "std")]
                cause: OnceLock::new(),
                #[cfg(feature = "std")]
                action: None,
                progress: Event::new(),
                ending: Event::new(),
            }
        }
    }

    /// `Acquire` pairs with the swaps in `update`: whoever sees a phase complete also sees what
    /// its participants and its action did.
    #[inline]
    pub(crate) fn load(&self) -> State {
        State::from_word(self.word.load(Acquire))
    }

    pub(crate) fn status(&self) -> Status {
        Status::of(self.load())
    }

    /// Applies `transition`, or returns the state that refused it.
    ///
    /// Every write to the word is this swap. Its `Release` half publishes the caller's work, and
    /// its `Acquire` half hands the work of all earlier callers to the one that seals. A failed
    /// swap is a `load`, since a refusal is acted on too.
    #[inline]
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

    /// Applies a transition that may seal the phase, and sees that phase to its end.
    #[inline]
    fn advance(
        &self,
        transition: impl Fn(State) -> Option<State>,
        parking: &impl Parking,
    ) -> Result<Change, State> {
        let change = self.update(transition)?;
        if change.sealed() {
            self.complete(change, parking);
        }
        Ok(change)
    }

    /// Counts an arrival in `before`'s phase. If that seals it, the phase has ended on return.
    #[inline]
    pub(crate) fn arrive(&self, arrival: Arrival, parking: &impl Parking) -> Result<Change, State> {
        self.advance(|state| state.arrive(arrival), parking)
    }

    /// Takes back an arrival, and returns `false` if `phase` is sealed.
    pub(crate) fn withdraw(&self, phase: u64) -> bool {
        self.update(|state| state.withdraw(phase)).is_ok()
    }

    /// Takes back the arrival, if any, and returns the status from just before. `None` if the
    /// waiter is bound to collect an outcome instead.
    pub(crate) fn give_up(&self, arrived_in: Option<u64>) -> Option<Status> {
        let Some(phase) = arrived_in else { return self.status_unless_bound(None) };
        let change = self.update(|state| state.withdraw(phase).filter(|_| !state.is_closed()));
        Some(Status::of(change.ok()?.before))
    }

    pub(crate) fn status_unless_bound(&self, arrived_in: Option<u64>) -> Option<Status> {
        Some(self.load()).filter(|state| !state.binds(arrived_in)).map(Status::of)
    }

    /// The outcome for a waiter of `phase`, once there is one.
    #[inline]
    pub(crate) fn collect(&self, phase: u64, sealed_it: bool) -> Option<Outcome> {
        let state = self.load();
        Some(match state.fate(phase)? {
            Fate::Complete => {
                let vacant = state.claim_lead(phase).is_some();
                Ok(BarrierWaitResult::new(phase, sealed_it || (vacant && self.claim_lead(phase))))
            }
            Fate::Closed => Err(self.cause()),
        })
    }

    #[cold]
    fn claim_lead(&self, phase: u64) -> bool {
        self.update(|state| state.claim_lead(phase)).is_ok()
    }

    /// Adds participants and returns the phase they join.
    pub(crate) fn add(&self, requested: usize) -> Result<u64, CountError> {
        match self.update(|state| state.add(requested)) {
            Ok(change) => Ok(change.after.phase()),
            Err(state) if state.is_closed() => Err(self.cause().into()),
            Err(state) => {
                Err(CountError::TooMany { requested, participants: state.participants() })
            }
        }
    }

    pub(crate) fn remove(
        &self,
        requested: usize,
        parking: &impl Parking,
    ) -> Result<(), CountError> {
        match self.advance(|state| state.remove(requested), parking) {
            Ok(_) => Ok(()),
            Err(state) if state.is_closed() => Err(self.cause().into()),
            Err(state) if requested > state.participants() => {
                Err(CountError::TooFew { requested, participants: state.participants() })
            }
            Err(state) => {
                Err(CountError::AlreadyArrived { requested, remaining: state.remaining() })
            }
        }
    }

    /// Loads the state and has `progress` notified when its next phase ends.
    pub(crate) fn watch(&self) -> State {
        self.update(State::watch).map_or_else(|state| state, |change| change.after)
    }

    pub(crate) fn close(&self, cause: Closed, parking: &impl Parking) {
        let superseded = self.offer_cause(cause);
        if self.update(State::close).is_ok() {
            self.announce_close(parking);
        }
        // Last, because it may run a destructor of the user's.
        drop(superseded);
    }

    /// The cause of a close that the word has shown.
    #[cold]
    pub(crate) fn cause(&self) -> Closed {
        #[cfg(feature = "std")]
        return self.cause.get().expect("the cause is set before the flag").clone();
        #[cfg(not(feature = "std"))]
        Closed::REQUESTED
    }

    /// Stores the first cause, and hands back any other. Without `std` there is only one.
    fn offer_cause(&self, cause: Closed) -> Option<Closed> {
        #[cfg(feature = "std")]
        return self.cause.set(cause).err();
        #[cfg(not(feature = "std"))]
        Some(cause)
    }

    /// Sees the phase that `change` sealed to its end.
    #[inline(never)]
    fn complete(&self, change: Change, parking: &impl Parking) {
        #[cfg(feature = "std")]
        if let Some(action) = &self.action {
            return self.run_actions(action, change, parking);
        }
        self.announce_end(change.before.phase(), change, parking);
    }

    fn announce_end(&self, phase: u64, change: Change, parking: &impl Parking) {
        parking.wake_phase(phase);
        if change.before.is_watched() {
            notify_all(&self.progress);
        }
    }

    fn announce_close(&self, parking: &impl Parking) {
        parking.wake_all();
        notify_all(&self.progress);
        notify_all(&self.ending);
    }
}

#[cfg(feature = "std")]
impl Engine {
    pub(crate) fn with_action(participants: usize, action: Action) -> Self {
        Self {
            word: AtomicU128::new(State::new(participants, true).to_word()),
            action: Some(Box::new(action)),
            ..Self::new(0)
        }
    }

    pub(crate) fn check_open(&self) -> Result<(), Closed> {
        if self.load().is_closed() { Err(self.cause()) } else { Ok(()) }
    }

    /// Removes one owned participant. That is never refused, not even after closing.
    pub(crate) fn depart(&self, arrived_in: Option<u64>, parking: &impl Parking) {
        let departure = self.advance(|state| Some(state.depart(arrived_in)), parking);
        if departure.is_ok_and(|change| change.after.participants() == 0) {
            notify_all(&self.ending);
        }
    }

    /// Runs the action of the phase that `change` sealed, and of any that is full when it ends.
    fn run_actions(&self, action: &Action, mut change: Change, parking: &impl Parking) {
        while change.sealed() {
            let phase = change.before.phase();
            let result = action.run(&ActionContext {
                phase,
                participants: change.after.participants(),
                cause: &self.cause,
            });
            let (verdict, _superseded) = match result {
                Ok(()) if self.cause.get().is_some() => (Verdict::Last, None),
                Ok(()) => (Verdict::Succeeded, None),
                Err(cause) => (Verdict::Failed, self.offer_cause(cause)),
            };
            change = self.update(|state| Some(state.finish(verdict))).expect("never refused");
            if change.closed() {
                self.announce_close(parking);
            } else {
                self.announce_end(phase, change, parking);
            }
        }
    }

    #[cfg(not(target_os = "unknown"))]
    pub(crate) fn is_in_action(&self) -> bool {
        self.action.as_ref().is_some_and(|action| action.is_running_on_this_thread())
    }
}
