//! One handle's hold on its seat, and its way through a phase: arriving, backing out and taking the
//! outcome. `Participant` and `Member` each wrap a `Membership`. The ways to give up a seat are in
//! `departure`.

use std::fmt;
use std::string::{String, ToString};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::mark::{ArrivalMark, Fence};
use super::roster::{Entry, Profile, Roster, Settings};
use super::{DropPolicy, Group, RosterWaker, Runner};
use crate::engine::queue::StoredWaker;
use crate::engine::{Engine, Outcome, Role};
use crate::error::{Cause, Closed};
use crate::id::ParticipantId;
use crate::state::{Arrival, PhaseEnd, State};
use crate::status::{BarrierWaitResult, Status};
use crate::sys::discard;
use crate::trace::WaitSpan;
use crate::wait::{Pace, WaitPolicy};

const WAITING: Arrival = Arrival::Waiting { gives_way: false };

/// A handle's own copy of all that a wait needs, so that a wait need not lock the roster.
pub(crate) struct Membership {
    pub(super) group: Group,
    pub(super) id: ParticipantId,
    pub(super) mark: Arc<ArrivalMark>,
    pub(super) profile: Profile,
    /// The waker that the roster has for this handle.
    waker: Option<Arc<StoredWaker>>,
    /// The phase whose outcome the handle takes next. Until the handle arrives, this is the open phase.
    phase: u64,
    pub(super) state: HandleState,
    /// Whether the handle was counted in the phase before `phase`. A new handle was not.
    has_moved_on: bool,
    /// Whether a close refused one of the handle's calls, or came while one was waiting. A plain drop
    /// after that only answers the close.
    pub(crate) has_met_close: bool,
    /// The current wait's `pace` and `span` are kept here, since `poll_wait` has no future to hold them.
    pace: Pace,
    span: WaitSpan,
}

/// Where a handle stands in its `phase`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HandleState {
    /// The word does not count the handle as arrived.
    Outside,
    /// The word counts the handle as arrived.
    Arrived,
    /// The handle's wait sealed the phase, and so leads it.
    Sealed,
    /// The handle has given its seat up, so a drop has nothing left to do.
    Gone,
}

/// # Waiting
///
/// A member brings a value to the phase. `give` hands the value in just before the arrival is counted,
/// and `take_back` fetches the value just after a withdrawal. Both run while the mark says "arrived", when
/// the handle cannot be fenced. So a phase has the values of exactly those that it counts.
impl Membership {
    /// Arrives, unless the handle has already, and takes the outcome. Without one, yields or parks.
    #[inline(always)]
    pub(crate) fn poll_wait(
        &mut self,
        give: impl FnOnce(u64),
        cx: &mut Context<'_>,
    ) -> Poll<Outcome> {
        let mut word = self.engine().load();
        if self.state == HandleState::Outside {
            if word.participants() <= 1 && self.yield_if_alone(word, cx) {
                return Poll::Pending;
            }
            word = self.count_arrival(word, WAITING, None, give)?;
        }
        if self.pace.may_pause() && self.pause(word, cx) {
            return Poll::Pending;
        }
        if let Some(outcome) = self.take_outcome(word) {
            return Poll::Ready(outcome);
        }
        // This waker was in the roster before the word was read, so whoever ends the phase will find
        // it. The word need not be read again.
        if self.pace.parks() && self.will_wake(cx.waker()) {
            return Poll::Pending;
        }
        if self.try_yield(cx) {
            return Poll::Pending;
        }
        self.park(cx.waker())
    }

    /// Yields before arriving, if the handle is alone and it is time to let other tasks run.
    fn yield_if_alone(&mut self, word: State, cx: &Context<'_>) -> bool {
        let (policy, adaptive) = (self.profile.wait_policy(), self.group.adaptive());
        !self.is_fenced() && self.pace.yield_if_alone(policy, adaptive, word, cx)
    }

    /// Yields if a pause is due, and returns whether it did. A member that has the step to run puts its
    /// pause off until `poll_pause`.
    fn pause(&mut self, word: State, cx: &Context<'_>) -> bool {
        let has_step = self.state == HandleState::Sealed && self.group.runner() == Runner::Leader;
        if has_step || self.is_fenced() {
            return false;
        }
        self.pace.choose_late(self.group.adaptive(), word, self.phase);
        self.pace.pause(cx)
    }

    /// Stores a waker and reads the word again, since the phase may have ended in between.
    #[cold]
    fn park(&mut self, waker: &Waker) -> Poll<Outcome> {
        self.set_waker(waker);
        match self.take_outcome(self.engine().load()) {
            Some(outcome) => Poll::Ready(outcome),
            None => Poll::Pending,
        }
    }

    /// For a blocking wait: arrives unless the handle has already, and takes the outcome if there is one.
    #[inline]
    pub(crate) fn try_pass(&mut self) -> Option<Outcome> {
        if self.has_arrived() {
            self.pace.stop_yielding(self.group.engine(), self.phase);
            return self.take_outcome(self.engine().load());
        }
        let word = self.engine().load();
        match self.count_arrival(word, WAITING, Some(&WaitPolicy::Park), |_| {}) {
            Ok(word) => self.take_outcome(word),
            Err(closed) => Some(Err(closed)),
        }
    }

    /// Arrives without waiting, and forgoes the result of its last phase if that is complete.
    ///
    /// `result_is_wanted` says that a wait has tried for that result. The result is then kept, once,
    /// so that a loop which arrives before each try of one wait does not skip a phase.
    pub(crate) fn arrive(&mut self, result_is_wanted: &mut bool) -> Result<u64, Closed> {
        // The word is read first, so that a fence from before a close is sure to be seen.
        let word = self.engine().load();
        self.check_seat()?;
        let before = (self.phase, self.state);
        if self.has_arrived() {
            match word.end_of(self.phase) {
                None => return Ok(self.phase),
                Some(PhaseEnd::Closed) => return Err(self.engine().cause()),
                Some(PhaseEnd::Complete) if *result_is_wanted => {
                    *result_is_wanted = false;
                    return Ok(self.phase);
                }
                Some(PhaseEnd::Complete) => self.move_on(),
            }
            self.close_span();
        }
        if let Err(closed) = self.count_arrival(word, Arrival::Detached, None, |_| {}) {
            (self.phase, self.state) = before;
            return Err(closed);
        }
        *result_is_wanted = false;
        Ok(self.phase)
    }

    /// Counts the handle's arrival. Takes the word as the caller has just loaded it, and returns the
    /// word as it is afterwards. A blocking wait passes a `policy` in place of the handle's.
    #[inline(always)]
    fn count_arrival(
        &mut self,
        word: State,
        mut arrival: Arrival,
        policy: Option<&WaitPolicy>,
        give: impl FnOnce(u64),
    ) -> Result<State, Closed> {
        let earlier = self.mark.mark_arrived(self.phase).map_err(|fence| self.fenced(fence))?;
        give(self.phase);
        let (engine, policy) = (self.group.engine(), policy.unwrap_or(self.profile.wait_policy()));
        if arrival == Arrival::Detached && *policy == WaitPolicy::Adaptive {
            self.pace.put_off_choice();
        } else {
            let survives_a_drop = true;
            self.pace.choose(policy, self.group.adaptive(), word, survives_a_drop);
        }
        if let Arrival::Waiting { gives_way } = &mut arrival {
            *gives_way = self.pace.pauses_if_it_wakes() && self.group.runner() == Runner::Nobody;
        }
        // If the roster lists this handle as withdrawn, that list and the word have to change in one
        // hold of the lock, so that a quorum never counts the handle twice.
        let roster = earlier.had_withdrawn_from(self.phase).then(|| self.group.roster().lock());
        let counted = engine.arrive(word, arrival, self.pace.parks());
        if let (Some(mut roster), true) = (roster, counted.is_ok()) {
            roster.withdrawn.remove(&self.id);
        }
        let Ok(change) = counted else {
            self.mark.restore(earlier);
            self.has_met_close = true;
            return Err(engine.cause());
        };
        self.pace.note_arrival(change);
        self.state = HandleState::Arrived;
        if !change.sealed() {
            if engine.arrivals_are_observed(change.after) {
                return Ok(self.announce_arrival(change.after));
            }
            return Ok(change.after);
        }
        if !change.after.is_leaderless() {
            self.state = HandleState::Sealed;
        }
        match self.group.runner() {
            Runner::Nobody => engine.complete(change, &self.others()),
            Runner::Coordinator => self.wake_coordinator(),
            // This member runs the step, so the others have nothing to do until it publishes.
            Runner::Leader => return Ok(change.after),
        }
        Ok(engine.load())
    }

    // Inlined, because a call would write the outcome in halves and then copy it whole, which stalls
    // the CPU.
    #[inline(always)]
    fn take_outcome(&mut self, word: State) -> Option<Outcome> {
        if let Err(fenced) = self.check_seat() {
            return Some(Err(fenced));
        }
        let role = if self.state == HandleState::Sealed { Role::Sealer } else { Role::Waiter };
        let outcome = match self.engine().outcome(word, self.phase, role) {
            Some(outcome) => outcome,
            None if self.takes_step(word, role) => Ok(BarrierWaitResult::new(self.phase, true)),
            None => return None,
        };
        // Only a sealed phase is left behind. One that was closed unsealed stays the open phase.
        if self.phase < word.phase() {
            self.move_on();
        }
        Some(outcome)
    }

    /// Whether this member is to run the step of its phase, which `word` shows as unfinished.
    #[inline(always)]
    fn takes_step(&self, word: State, role: Role) -> bool {
        let is_sealed = self.phase < word.phase();
        is_sealed
            && self.group.runner() == Runner::Leader
            && self.engine().leads(word, self.phase, role)
    }

    /// For a member that has published: yields once if its wait policy asked the sealer to.
    #[inline]
    pub(crate) fn poll_pause(&mut self, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        if self.pace.pause(cx) { Poll::Pending } else { Poll::Ready(self.check_seat()) }
    }

    /// Claims a member's share of `round`'s result. Fails if the member is fenced: the supervisor has
    /// then dropped the share.
    #[inline]
    pub(crate) fn claim_share(&self, round: u64) -> Result<(), Closed> {
        self.mark.mark_claimed(round).map_err(|fence| self.fenced(fence))
    }

    /// Yields and returns `true`, unless it is time to park.
    #[inline(always)]
    fn try_yield(&mut self, cx: &Context<'_>) -> bool {
        self.pace.try_yield(self.group.adaptive(), self.group.engine(), self.phase, cx)
    }

    /// Takes back the handle's arrival. If the phase is sealed already, the next wait takes its outcome.
    pub(crate) fn withdraw<V>(&mut self, take_back: impl FnOnce() -> V) {
        if let Some(phase) = self.arrived_in() {
            self.back_out(|engine| engine.withdraw(phase), take_back);
        }
    }

    /// Withdraws, and returns the status from just before. `None` if the handle is committed.
    pub(crate) fn give_up<V>(&mut self, take_back: impl FnOnce() -> V) -> Option<Status> {
        let arrived_in = self.arrived_in();
        self.back_out(|engine| engine.give_up(arrived_in), take_back)
    }

    /// Withdraws the handle's arrival, if any. If the phase is sealed already, forgoes its outcome.
    pub(crate) fn withdraw_or_forgo<V>(&mut self, take_back: impl FnOnce() -> V) {
        if !self.has_arrived() {
            return;
        }
        let withdrew = self.give_up(take_back).is_some();
        if !withdrew && self.arrival_is_sealed() {
            self.move_on();
        }
    }

    /// Takes the arrival out of the word by `uncount`, and records that the handle came and gave up.
    /// Returns `None`, and changes nothing, if the handle is fenced or the word refuses.
    fn back_out<V>(
        &mut self,
        uncount: impl FnOnce(&Engine) -> Option<Status>,
        take_back: impl FnOnce() -> V,
    ) -> Option<Status> {
        let status = self.group.roster().with(|roster| {
            self.mark.check().ok()?;
            let status = uncount(self.engine())?;
            roster.withdrawn.insert(self.id);
            if !self.has_arrived() {
                self.mark.mark_withdrawn(self.phase);
            }
            Some(status)
        })?;
        if self.has_arrived() {
            self.state = HandleState::Outside;
            self.has_met_close |= status.is_closed();
            // The value is dropped only after the mark is set, since its destructor may panic or block.
            let _value = take_back();
            self.mark.mark_withdrawn(self.phase);
        }
        Some(status)
    }

    #[inline]
    fn move_on(&mut self) {
        self.phase += 1;
        self.has_moved_on = true;
        self.state = HandleState::Outside;
    }

    #[inline]
    pub(crate) fn has_arrived(&self) -> bool {
        matches!(self.state, HandleState::Arrived | HandleState::Sealed)
    }

    #[inline]
    pub(crate) fn arrived_in(&self) -> Option<u64> {
        self.has_arrived().then_some(self.phase)
    }

    /// The last phase that the handle has arrived in and not withdrawn from.
    pub(super) fn last_arrival(&self) -> Option<u64> {
        self.arrived_in().or_else(|| self.has_moved_on.then(|| self.phase - 1))
    }

    fn arrival_is_sealed(&self) -> bool {
        self.has_arrived() && self.phase < self.engine().load().phase()
    }

    /// Whether it is too late to give up: the handle is fenced, its phase sealed or the group closed.
    pub(crate) fn is_committed(&self) -> bool {
        self.is_fenced() || self.engine().load().is_committed(self.arrived_in())
    }

    #[cfg(feature = "timer")]
    pub(crate) fn pace(&self) -> &Pace {
        &self.pace
    }

    pub(crate) fn phase(&self) -> u64 {
        self.phase
    }

    /// The first phase that has not been sealed with this handle's arrival.
    pub(crate) fn next_phase(&self) -> u64 {
        self.phase + u64::from(self.arrival_is_sealed())
    }
}

/// # Waking
impl Membership {
    #[inline]
    fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.as_ref().is_some_and(|stored| stored.will_wake(waker))
    }

    /// Makes `waker` the one that is woken. The caller must then read the word again.
    ///
    /// Whoever ended the phase a moment ago may have woken only the old waker. Both sides take the
    /// roster's lock, so either that second reading shows the end or the new waker is woken.
    #[inline]
    fn set_waker(&mut self, waker: &Waker) {
        if !self.will_wake(waker) {
            self.replace_waker(waker);
        }
    }

    #[cold]
    fn replace_waker(&mut self, waker: &Waker) {
        let waker = Arc::new(StoredWaker::new(waker));
        self.group.edit(|roster| {
            if let Some(entry) = roster.held_by(self.id, &self.mark) {
                // This drops no waker under the lock, as `self` still has the old one.
                entry.waker = Some(waker.clone());
            }
        });
        self.waker = Some(waker);
    }

    /// Tells the observers of arrivals about `word`, and returns the word as it is afterwards.
    ///
    /// A waker may poll an observer on the spot, and the observer may then end the phase. That must not
    /// wake this task in the middle of its own poll, so the handle first takes its waker out of the
    /// roster. Its wait puts the waker back as it parks.
    #[cold]
    fn announce_arrival(&mut self, word: State) -> State {
        if let Some(_old_waker) = self.waker.take() {
            self.group.edit(|roster| roster.held_by(self.id, &self.mark)?.waker.take());
        }
        self.engine().announce_arrivals(word);
        self.engine().load()
    }

    /// Wakes the coordinator for the round that this handle has sealed.
    ///
    /// A waker may poll the coordinator on the spot, and the coordinator may then publish. Publishing
    /// must not wake this task in the middle of its own poll, so the roster skips this handle
    /// meanwhile. The caller has to read the word again afterwards.
    fn wake_coordinator(&self) {
        let set_skipped = |roster: &mut Roster, id| {
            // A handle that was fenced meanwhile must not overwrite what a later sealer has set.
            if !self.is_fenced() {
                roster.waking_coordinator = id;
            }
        };
        let coordinator = self.group.roster().with(|roster| {
            set_skipped(roster, Some(self.id));
            self.group.due_watchers(roster)
        });
        coordinator.wake();
        self.group.roster().with(|roster| set_skipped(roster, None));
    }

    /// Wakes every participant but this one, whose task is running already.
    #[inline]
    pub(super) fn others(&self) -> RosterWaker<'_> {
        self.group.waker_except(Some(self.id))
    }
}

/// # The seat
impl Membership {
    pub(super) fn new(group: &Group, entry: &Entry, phase: u64) -> Self {
        Self {
            group: group.clone(),
            id: entry.id,
            mark: entry.mark.clone(),
            profile: entry.profile.clone(),
            waker: None,
            phase,
            state: HandleState::Outside,
            has_moved_on: false,
            has_met_close: false,
            pace: Pace::parking(),
            span: WaitSpan::CLOSED,
        }
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine {
        self.group.engine()
    }

    pub(crate) fn id(&self) -> ParticipantId {
        self.id
    }

    pub(crate) fn name(&self) -> String {
        self.shown_name().to_string()
    }

    pub(super) fn shown_name(&self) -> &dyn fmt::Display {
        self.profile.name_or(&self.id)
    }

    #[inline]
    pub(crate) fn is_fenced(&self) -> bool {
        self.mark.check().is_err()
    }

    /// Fails if the handle is fenced.
    #[inline]
    pub(crate) fn check_seat(&self) -> Result<(), Closed> {
        self.mark.check().map_err(|fence| self.fenced(fence))
    }

    #[cold]
    fn fenced(&self, fence: Fence) -> Closed {
        fence.error(self.id, self.shown_name())
    }

    /// Makes a cause from this participant's name, and records that the cause is this participant's.
    pub(crate) fn blame(&self, cause: impl FnOnce(&str) -> Cause) -> Cause {
        let name = self.name();
        cause(&name).naming(self.id, name)
    }

    /// Closes the group, and returns its cause, which may be an earlier failure. A fenced handle closes
    /// nothing, and gets its own error.
    pub(crate) fn close(&self, cause: Cause) -> Closed {
        let (mut deferred, cause) = (self.engine().defer(), cause.for_all());
        // Under the lock, so that the handle is not fenced between the check and the close.
        let held = self.group.roster().with(|_| {
            self.mark.check()?;
            deferred.close(cause.clone());
            Ok(())
        });
        deferred.carry_out(&self.others());
        discard(cause);
        match held {
            Ok(()) => self.engine().cause(),
            Err(fence) => self.fenced(fence),
        }
    }

    /// Closes the group as `TimedOut`, unless this handle is fenced, its phase is sealed or the group is
    /// closed.
    #[cfg(feature = "timer")]
    pub(crate) fn close_as_timed_out(&self, timeout: Duration) {
        let mut deferred = self.engine().defer();
        // Under the lock, so that the handle is not fenced between the check and the close.
        let before = self.group.roster().with(|roster| {
            let word = self.engine().load();
            if self.is_fenced() || word.is_committed(self.arrived_in()) {
                return None;
            }
            let summary = roster.summary(word);
            deferred.close(Cause::timed_out(timeout, word, Some(&summary)).for_all());
            Some(word)
        });
        if let Some(word) = before {
            self.report_timeout(Status::of(word), timeout);
        }
        deferred.carry_out(&self.others());
    }

    pub(super) fn drop_policy(&self) -> DropPolicy {
        self.profile.settings().drop_policy
    }

    pub(crate) fn set_name(&mut self, name: String) {
        self.set_profile(Settings { name: Some(name), ..*self.profile.settings() });
    }

    pub(crate) fn set_drop_policy(&mut self, drop_policy: DropPolicy) {
        self.set_profile(Settings { drop_policy, ..self.profile.settings().clone() });
    }

    pub(crate) fn set_wait_policy(&mut self, wait_policy: WaitPolicy) {
        self.set_profile(Settings { wait_policy, ..self.profile.settings().clone() });
        self.pace.stop_yielding(self.group.engine(), self.phase);
    }

    fn set_profile(&mut self, settings: Settings) {
        let profile = Profile::new(settings);
        self.group.roster().with(|roster| {
            if let Some(entry) = roster.held_by(self.id, &self.mark) {
                entry.profile = profile.clone();
                self.profile = profile;
            }
        });
    }
}

/// # Reporting
impl Membership {
    /// Opens the `tracing` span of a wait for `phase`, unless the span is open already.
    #[inline]
    pub(crate) fn open_span(&mut self, phase: u64) {
        self.span.open(self.group.tracer(), phase, || Some(self.profile.name_or(&self.id)));
    }

    #[inline]
    pub(crate) fn close_span(&mut self) {
        self.span.close();
    }

    pub(crate) fn report_timeout(&self, status: Status, timeout: Duration) {
        let (tracer, name) = (self.group.tracer(), self.shown_name());
        let roll_call = || self.group.brief_roll_call();
        self.span
            .in_scope(|| tracer.participant_timed_out(status.phase(), name, timeout, roll_call));
    }

    pub(crate) fn describe(&self, kind: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(kind)
            .field("name", &self.name())
            .field("phase", &self.phase)
            .field("arrived", &self.has_arrived())
            .field("policy", &self.drop_policy())
            .finish()
    }
}
