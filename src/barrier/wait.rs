//! One anonymous wait on a `Barrier`: arrive, yield, listen, look again.

use core::pin::Pin;
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::Barrier;
use super::wait_list::{self, Listener};
use crate::engine::{Outcome, Role};
use crate::error::Closed;
use crate::state::{Arrival, State};
use crate::status::Status;
use crate::trace::WaitSpan;
use crate::wait::{Pace, TimedWaiter, WaitPolicy, Waiter};

pin_project! {
    /// The listener is kept apart from the rest of the wait, because only the listener has to be pinned.
    struct BarrierWait<'a, L> {
        wait: Wait<'a>,
        #[pin]
        listener: L,
    }
}

#[inline]
pub(super) fn new(barrier: &Barrier) -> impl TimedWaiter {
    let (policy, pace, span) = (&barrier.policy, Pace::parking(), WaitSpan::CLOSED);
    let wait = Wait { barrier, state: WaitState::Outside, policy, pace, span };
    BarrierWait { wait, listener: wait_list::listener() }
}

impl<'a, L: Listener<'a>> Future for BarrierWait<'a, L> {
    type Output = Outcome;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        let this = self.project();
        let (wait, mut listener) = (this.wait, this.listener);
        let Barrier { engine, wait_list, adaptive, .. } = wait.barrier;
        loop {
            // Arrive, unless an earlier poll has. The word then says whether the phase has ended.
            let mut word = engine.load();
            if wait.arrived_in().is_none() {
                if wait.pace.yield_if_alone(wait.policy, adaptive, word, cx) {
                    return Poll::Pending;
                }
                word = wait.arrive(word, listener.as_mut())?;
                if wait.pace.pause(cx) {
                    return Poll::Pending;
                }
            }
            if let Some(outcome) = wait.take_outcome(word) {
                return Poll::Ready(outcome);
            }

            // Yield, if the policy expects a yield to be cheaper than parking.
            if wait.try_yield(cx) {
                return Poll::Pending;
            }

            // Listen for the end of the phase.
            let event = wait_list.of(wait.awaited_phase(), word.arrived());
            let notified = listener.as_mut().poll(event, cx).is_ready();

            // Look again, since the phase may have ended before we were listening.
            if !notified && !wait.can_go_on(engine.load()) {
                return Poll::Pending;
            }
            listener.as_mut().stop();
        }
    }
}

struct Wait<'a> {
    barrier: &'a Barrier,
    state: WaitState,
    /// The barrier's policy, or `Park` for a blocking wait.
    policy: &'a WaitPolicy,
    pace: Pace,
    span: WaitSpan,
}

#[derive(Clone, Copy)]
enum WaitState {
    /// The word does not count this wait.
    Outside,
    /// The word refused the arrival, because this phase's action was running. The wait tries again when
    /// the action ends.
    Behind(u64),
    /// The wait is counted in this phase.
    Arrived(u64),
    /// The wait sealed this phase, and so leads it.
    Sealed(u64),
}

impl<'a> Wait<'a> {
    /// Counts the arrival, unless an action is running. Takes the word as the caller has just loaded
    /// it, and returns the word as it is afterwards.
    #[inline(always)]
    fn arrive(
        &mut self,
        word: State,
        listener: Pin<&mut impl Listener<'a>>,
    ) -> Result<State, Closed> {
        let Barrier { engine, wait_list, adaptive, .. } = self.barrier;
        let survives_a_drop = false;
        self.pace.choose(self.policy, adaptive, word, survives_a_drop);
        let change = match engine.arrive(word, Arrival::Anonymous, self.pace.parks()) {
            Ok(change) => change,
            Err(word) if word.is_closed() => return Err(engine.cause()),
            Err(word) => {
                self.state = WaitState::Behind(word.completed());
                self.pace = Pace::parking();
                self.span.open(&engine.tracer, word.phase(), || None);
                return Ok(word);
            }
        };
        self.pace.note_arrival(change);
        let phase = change.before.phase();
        if change.sealed() {
            self.state = WaitState::Sealed(phase);
            engine.complete(change, wait_list);
            return Ok(engine.load());
        }
        if let WaitState::Behind(_) = self.state {
            // The listener is still on the event of the phase before, so it has to start afresh.
            listener.stop();
        }
        self.state = WaitState::Arrived(phase);
        engine.announce_arrivals(change.after);
        self.span.open(&engine.tracer, phase, || None);
        Ok(change.after)
    }

    #[inline(always)]
    fn take_outcome(&mut self, word: State) -> Option<Outcome> {
        let (phase, role) = match self.state {
            WaitState::Sealed(phase) => (phase, Role::Sealer),
            WaitState::Arrived(phase) => (phase, Role::Waiter),
            WaitState::Outside | WaitState::Behind(_) => return None,
        };
        let outcome = self.barrier.engine.outcome(word, phase, role)?;
        self.state = WaitState::Outside;
        Some(outcome)
    }

    #[inline(always)]
    fn try_yield(&mut self, cx: &Context<'_>) -> bool {
        let WaitState::Arrived(phase) = self.state else { return false };
        self.pace.try_yield(&self.barrier.adaptive, &self.barrier.engine, phase, cx)
    }

    /// The phase whose end this wait has to listen for.
    #[inline]
    fn awaited_phase(&self) -> u64 {
        match self.state {
            WaitState::Behind(phase) | WaitState::Arrived(phase) => phase,
            WaitState::Outside | WaitState::Sealed(_) => unreachable!("such a wait never listens"),
        }
    }

    /// Whether `word` shows that there is nothing left to listen for.
    #[inline]
    fn can_go_on(&self, word: State) -> bool {
        let turned_away = matches!(self.state, WaitState::Behind(_)) && word.is_closed();
        word.end_of(self.awaited_phase()).is_some() || turned_away
    }

    #[inline]
    fn arrived_in(&self) -> Option<u64> {
        match self.state {
            WaitState::Arrived(phase) | WaitState::Sealed(phase) => Some(phase),
            WaitState::Outside | WaitState::Behind(_) => None,
        }
    }
}

impl Drop for Wait<'_> {
    #[inline]
    fn drop(&mut self) {
        if let WaitState::Arrived(phase) = self.state {
            self.barrier.engine.withdraw(phase);
        }
    }
}

impl<'a, L: Listener<'a>> Waiter for BarrierWait<'a, L> {
    fn is_committed(&self) -> bool {
        self.wait.barrier.engine.load().is_committed(self.wait.arrived_in())
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let wait = self.project().wait;
        let status = wait.barrier.engine.give_up(wait.arrived_in())?;
        wait.state = WaitState::Outside;
        Some(status)
    }
}

impl<'a, L: Listener<'a>> TimedWaiter for BarrierWait<'a, L> {
    #[cfg(feature = "std")]
    fn engine(&self) -> &crate::engine::Engine {
        &self.wait.barrier.engine
    }

    #[cfg(feature = "std")]
    #[inline]
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome> {
        let this = self.project();
        this.wait.policy = &WaitPolicy::Park;
        let word = this.wait.barrier.engine.load();
        if this.wait.arrived_in().is_some() {
            return this.wait.take_outcome(word);
        }
        match this.wait.arrive(word, this.listener) {
            Ok(word) => this.wait.take_outcome(word),
            Err(closed) => Some(Err(closed)),
        }
    }

    #[cfg(feature = "std")]
    fn report_timeout(&self, status: Status, timeout: core::time::Duration) {
        self.wait.span.in_scope(|| self.engine().tracer.timed_out(status, timeout));
    }

    #[cfg(feature = "timer")]
    fn pace(&self) -> &Pace {
        &self.wait.pace
    }

    #[cfg(feature = "timer")]
    fn arrived_in(&self) -> Option<u64> {
        self.wait.arrived_in()
    }

    #[cfg(feature = "timer")]
    fn close_as_timed_out(&self, timeout: core::time::Duration) {
        let word = self.engine().load();
        if !word.is_committed(self.arrived_in()) {
            let cause = crate::error::Cause::timed_out(timeout, word, None);
            let log = || self.report_timeout(Status::of(word), timeout);
            self.wait.barrier.close_and_log(cause, log);
        }
    }
}
