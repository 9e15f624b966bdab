//! The state word and its transitions, as pure functions: no atomics, no wakers.
//!
//! A transition returns the next state, or `None` if the present state refuses it. The *sealer*
//! is the call whose transition seals a phase.
//!
//! # Invariants
//!
//! Debug builds assert these in every transition, and `walk` checks them for every small state.
//!
//! 1. `arrived <= participants <= MAX_PARTICIPANTS`.
//! 2. Nothing is taken from a count that does not have it: only an arrival is withdrawn, and only
//!    a participant that is not counted as arrived is removed. Otherwise the subtraction would
//!    borrow from the next field of the word.
//! 3. A full phase stays open only while an action runs, or once the barrier is closed. A phase is
//!    full when no participant is missing and at least one has come, if only to leave (`ATTENDED`).
//! 4. `RUNNING` and `FAILED` need `HAS_ACTION`, and exclude each other. Only a running action ends.
//! 5. A failed action closes the barrier. A close fails a running step, but no other action.

#[cfg(all(test, feature = "std"))]
mod walk;

pub(crate) const MAX_PARTICIPANTS: usize = 1 << 24;

const COUNT_BITS: u32 = 25;
const COUNT_MASK: u64 = (1 << COUNT_BITS) - 1;
const ONE_ARRIVAL: u64 = 1;
const ONE_PARTICIPANT: u64 = 1 << COUNT_BITS;

/// Each seal starts an action. The flag never changes after construction.
const HAS_ACTION: u64 = 1 << 50;
/// The last sealed phase's action is running.
const RUNNING: u64 = 1 << 51;
/// The last sealed phase's action failed. Implies `CLOSED`.
const FAILED: u64 = 1 << 52;
/// No phase will be sealed again.
const CLOSED: u64 = 1 << 53;
/// The last sealed phase has no leader yet.
const LEADERLESS: u64 = 1 << 54;
/// A waiter has parked, so whoever ends the phase has to wake the waiters.
const WATCHED: u64 = 1 << 55;
/// Someone arrived in the open phase and left, so that phase is sealed even if nobody remains.
const ATTENDED: u64 = 1 << 56;
/// The action is a *step*: async work that runs outside the engine, and that a close fails at once.
/// Implies `HAS_ACTION`, and never changes after construction.
const HAS_STEPS: u64 = 1 << 57;

/// One snapshot of the word.
///
/// ```text
///  127          64 63    58 57     50 49          25 24       0
/// |     phase     | unused |  flags  | participants | arrived |
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    /// The open phase, which is also the number of sealed ones.
    phase: u64,
    low: u64,
}

/// How a phase ended for those who wait on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PhaseEnd {
    Complete,
    Closed,
}

/// The kinds of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "std"), allow(dead_code, reason = "handles need `std`"))]
pub(crate) enum Arrival {
    /// A `Barrier`'s wait, which is refused while an action runs. Waiters may outnumber participants,
    /// and could otherwise fill phase after phase, keeping one caller busy with all their actions.
    Anonymous,
    /// The wait of a `Participant` or a `Member`. A wait that `gives_way` yields once if it seals the
    /// phase and has to wake someone. The wait may be dropped during that yield, so it then leaves the
    /// lead to the first waiter that asks.
    Waiting { gives_way: bool },
    /// A `Participant`'s `arrive`. The call does not wait, so if it seals the phase, the first waiter
    /// to ask becomes the leader.
    Detached,
    /// A `Barrier`'s `count_down`, which is refused while an action runs. The call does not wait, so if
    /// it seals the phase, the first waiter to ask becomes the leader.
    CountDown,
}

/// Who is to lead a phase that is being sealed.
#[derive(Clone, Copy)]
enum Leader {
    Sealer,
    /// The first waiter to take the phase's outcome.
    FirstToAsk,
}

/// How an action ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "std"), allow(dead_code, reason = "actions need `std`"))]
pub(crate) enum ActionEnd {
    Succeeded,
    /// The action succeeded, and asked for the barrier to close after its phase.
    Last,
    Failed,
}

impl State {
    pub(crate) const fn new(participants: usize, has_action: bool) -> Self {
        let flags = if has_action { HAS_ACTION } else { 0 };
        Self { phase: 0, low: participants as u64 * ONE_PARTICIPANT + flags }
    }

    #[cfg(feature = "std")]
    pub(crate) const fn with_steps() -> Self {
        Self { phase: 0, low: HAS_ACTION | HAS_STEPS }
    }

    #[inline]
    pub(crate) const fn from_word(word: u128) -> Self {
        Self { phase: (word >> 64) as u64, low: word as u64 }
    }

    #[inline]
    pub(crate) const fn to_word(self) -> u128 {
        ((self.phase as u128) << 64) + self.low as u128
    }

    #[inline]
    pub(crate) fn phase(self) -> u64 {
        self.phase
    }

    #[inline]
    pub(crate) fn participants(self) -> usize {
        (self.low >> COUNT_BITS & COUNT_MASK) as usize
    }

    #[inline]
    pub(crate) fn arrived(self) -> usize {
        (self.low & COUNT_MASK) as usize
    }

    #[inline]
    pub(crate) fn remaining(self) -> usize {
        self.participants() - self.arrived()
    }

    /// The number of phases that are sealed and whose action, if any, has succeeded.
    #[inline]
    pub(crate) fn completed(self) -> u64 {
        self.phase - u64::from(self.has(RUNNING) || self.has(FAILED))
    }

    #[inline]
    pub(crate) fn is_running(self) -> bool {
        self.has(RUNNING)
    }

    #[inline]
    pub(crate) fn is_closed(self) -> bool {
        self.has(CLOSED)
    }

    #[inline]
    pub(crate) fn has_steps(self) -> bool {
        self.has(HAS_STEPS)
    }

    #[inline]
    pub(crate) fn is_watched(self) -> bool {
        self.has(WATCHED)
    }

    /// How `phase` ended, or `None` while that is undecided. This works for any phase, past or future,
    /// so nothing has to be stored per phase.
    #[inline]
    pub(crate) fn end_of(self, phase: u64) -> Option<PhaseEnd> {
        if phase < self.completed() {
            Some(PhaseEnd::Complete)
        } else if phase < self.phase && self.is_running() {
            None
        } else {
            self.is_closed().then_some(PhaseEnd::Closed)
        }
    }

    /// Whether it is too late for a waiter to give up: its phase is sealed, or the barrier closed.
    #[inline]
    pub(crate) fn is_committed(self, arrived_in: Option<u64>) -> bool {
        self.is_closed() || arrived_in.is_some_and(|phase| phase < self.phase)
    }

    #[inline]
    pub(crate) fn arrive(self, arrival: Arrival) -> Option<Self> {
        let on_a_barrier = matches!(arrival, Arrival::Anonymous | Arrival::CountDown);
        if self.is_closed() || (on_a_barrier && self.is_running()) {
            return None;
        }
        debug_assert!(self.arrived() < self.participants().max(1), "invariant 1: {self:?}");
        let leader = match arrival {
            Arrival::Waiting { gives_way: true } if self.is_watched() => Leader::FirstToAsk,
            Arrival::Anonymous | Arrival::Waiting { .. } => Leader::Sealer,
            Arrival::Detached | Arrival::CountDown => Leader::FirstToAsk,
        };
        Some(self.plus(ONE_ARRIVAL).seal_if_full(leader))
    }

    /// Takes back an arrival in `phase`, unless that phase is sealed.
    pub(crate) fn withdraw(self, phase: u64) -> Option<Self> {
        (phase == self.phase).then(|| {
            debug_assert!(self.arrived() > 0, "invariant 2: {self:?}");
            self.minus(ONE_ARRIVAL).checked()
        })
    }

    pub(crate) fn add(self, count: usize) -> Option<Self> {
        (!self.is_closed() && count <= MAX_PARTICIPANTS - self.participants())
            .then(|| self.plus(count as u64 * ONE_PARTICIPANT).checked())
    }

    pub(crate) fn remove(self, count: usize) -> Option<Self> {
        (!self.is_closed() && count <= self.remaining()).then(|| self.remove_absent(count))
    }

    /// Removes one participant along with its arrival, if it has one in the open phase.
    #[cfg(feature = "std")]
    pub(crate) fn depart(self, arrived_in: Option<u64>) -> Self {
        let withdrawn = arrived_in.and_then(|phase| self.withdraw(phase));
        withdrawn.unwrap_or(self).remove_absent(1)
    }

    /// Removes `count` participants that have not arrived, which may leave the phase full.
    pub(crate) fn remove_absent(self, count: usize) -> Self {
        debug_assert!(count <= self.remaining(), "invariant 2: {self:?}");
        self.minus(count as u64 * ONE_PARTICIPANT).seal_if_full(Leader::FirstToAsk)
    }

    #[cfg(feature = "std")]
    /// Notes that a participant came to the open phase, although it is about to leave.
    pub(crate) fn attend(self) -> Self {
        self.with(ATTENDED).checked()
    }

    /// Ends the running action, and seals the next phase if it has filled up meanwhile.
    pub(crate) fn end_action(self, end: ActionEnd) -> Self {
        debug_assert!(self.is_running(), "invariant 4: {self:?}");
        let state = self.without(RUNNING).without(WATCHED);
        match end {
            ActionEnd::Succeeded => state.seal_if_full(Leader::FirstToAsk),
            ActionEnd::Last => state.with(CLOSED).checked(),
            ActionEnd::Failed => state.with(FAILED).with(CLOSED).checked(),
        }
    }

    /// Makes the caller the leader of `phase`, if that is the last sealed phase and has no leader.
    #[inline]
    pub(crate) fn claim_lead(self, phase: u64) -> Option<Self> {
        (self.is_leaderless() && phase + 1 == self.phase)
            .then(|| self.without(LEADERLESS).checked())
    }

    pub(crate) fn close(self) -> Option<Self> {
        if self.is_closed() {
            None
        } else if self.is_running() && self.has_steps() {
            Some(self.end_action(ActionEnd::Failed))
        } else {
            Some(self.with(CLOSED).checked())
        }
    }

    /// Whether the last sealed phase has no leader yet.
    #[inline]
    pub(crate) fn is_leaderless(self) -> bool {
        self.has(LEADERLESS)
    }

    /// Asks for a wake-up at the phase's end. `None` if someone has asked already.
    pub(crate) fn watch(self) -> Option<Self> {
        (!self.is_watched()).then(|| self.watched())
    }

    /// Like `watch`, but never refused.
    #[inline]
    pub(crate) fn watched(self) -> Self {
        self.with(WATCHED).checked()
    }

    /// The one place where a phase is sealed. Without an action, sealing also completes the phase.
    #[inline]
    fn seal_if_full(self, leader: Leader) -> Self {
        if !self.can_seal() {
            return self.checked();
        }
        let next = Self { phase: self.phase + 1, low: self.low & !COUNT_MASK }.without(ATTENDED);
        let next = match leader {
            Leader::Sealer => next.without(LEADERLESS),
            Leader::FirstToAsk => next.with(LEADERLESS),
        };
        let next = if next.has(HAS_ACTION) { next.with(RUNNING) } else { next.without(WATCHED) };
        next.checked()
    }

    #[inline]
    fn can_seal(self) -> bool {
        let someone_came = self.arrived() > 0 || self.has(ATTENDED);
        self.arrived() >= self.participants()
            && someone_came
            && !self.is_running()
            && !self.is_closed()
    }

    /// Asserts the invariants that can be checked on one state, without knowing the state before.
    #[inline]
    fn checked(self) -> Self {
        let (running, failed) = (self.is_running(), self.has(FAILED));
        let counts = [self.arrived(), self.participants(), MAX_PARTICIPANTS];
        debug_assert!(counts.is_sorted(), "invariant 1: {self:?}");
        debug_assert!(!self.can_seal(), "invariant 3: {self:?}");
        let actions = u8::from(running) + u8::from(failed);
        debug_assert!(actions <= self.has(HAS_ACTION).into(), "invariant 4: {self:?}");
        debug_assert!(!failed || self.is_closed(), "invariant 5: {self:?}");
        let outlives_close = running && self.is_closed();
        debug_assert!(!(outlives_close && self.has_steps()), "invariant 5: {self:?}");
        self
    }

    #[inline]
    fn has(self, flag: u64) -> bool {
        self.low & flag != 0
    }

    #[inline]
    fn with(self, flag: u64) -> Self {
        Self { low: self.low | flag, ..self }
    }

    #[inline]
    fn without(self, flag: u64) -> Self {
        Self { low: self.low & !flag, ..self }
    }

    #[inline]
    fn plus(self, units: u64) -> Self {
        Self { low: self.low + units, ..self }
    }

    #[inline]
    fn minus(self, units: u64) -> Self {
        Self { low: self.low - units, ..self }
    }
}

/// A transition that took place. The two states tell the caller what it has to do next.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub(crate) struct Change {
    pub(crate) before: State,
    pub(crate) after: State,
}

impl Change {
    /// Whether the transition sealed the phase that was open before.
    #[inline]
    pub(crate) fn sealed(self) -> bool {
        self.after.phase != self.before.phase
    }

    /// Whether the transition closed the barrier.
    #[cfg(feature = "std")]
    pub(crate) fn closed(self) -> bool {
        self.after.is_closed() && !self.before.is_closed()
    }
}
