//! One wait's way through its [`WaitPolicy`], for all three kinds of barrier.
//!
//! Unless there is an action, a sealer wakes the others only if the word is *watched*. A wait that
//! parks at once sets that as it arrives, for free. One that yields first sets it when it stops.

use core::task::Context;
use core::time::Duration;

use super::WaitPolicy;
use crate::engine::{Engine, WakeWaiters};
use crate::state::{Arrival, Change, State};
use crate::sys::{Deadline, HAS_CLOCK, UNDER_LOOM, contain};

/// How often an `Adaptive` wait yields before it parks.
const YIELDS: u8 = if UNDER_LOOM { 1 } else { 6 };
/// In a larger group, a handle's wait is cheaper to park than to yield. A `Barrier`'s never is.
const MOST_HANDLES: usize = 256;

#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// It does not yield. If it has arrived in the open phase, that phase's end will wake it.
    Park,
    /// It sealed the phase, and yields once before it takes the outcome. A member may then have to
    /// wait for another's step, and spins for this long.
    Pause(Duration),
    Yields(u8),
    /// The clock starts with the first yield.
    SpinFor(Duration),
    SpinUntil(Option<Deadline>),
}

impl Pace {
    /// Arrives, as [`Engine::arrive`] does, and sets the pace for the rest of the wait.
    #[inline(always)]
    pub(crate) fn arrive(
        &mut self,
        policy: WaitPolicy,
        engine: &Engine,
        arrival: Arrival,
        waiters: &impl WakeWaiters,
    ) -> Result<Change, State> {
        let (first_phase, most_participants) = match policy {
            WaitPolicy::Park => (u64::MAX, 0),
            WaitPolicy::Spin(_) if HAS_CLOCK => (0, usize::MAX),
            _ if arrival == Arrival::Anonymous => (engine.rest.end(), usize::MAX),
            _ => (engine.rest.end(), MOST_HANDLES),
        };
        let parks =
            |state: State| state.phase() < first_phase || state.participants() > most_participants;
        let change = engine.arrive(arrival, parks, waiters)?;
        *self = match policy {
            WaitPolicy::Spin(limit) if change.sealed() && needs_pause(change) => Self::Pause(limit),
            _ if parks(change.before) => Self::Park,
            WaitPolicy::Spin(limit) if HAS_CLOCK => Self::SpinFor(limit),
            _ => Self::Yields(YIELDS),
        };
        Ok(change)
    }

    #[inline]
    pub(crate) fn parks(&self) -> bool {
        matches!(self, Self::Park)
    }

    /// Yields if a sealer's one yield is due, and returns whether it did.
    #[inline]
    pub(crate) fn pause(&mut self, cx: &Context<'_>) -> bool {
        let Self::Pause(limit) = *self else { return false };
        *self = if HAS_CLOCK { Self::SpinFor(limit) } else { Self::Park };
        wake_self(cx)
    }

    /// Yields and returns `true`, or else stops yielding.
    #[inline]
    pub(crate) fn try_yield(&mut self, engine: &Engine, phase: u64, cx: &Context<'_>) -> bool {
        let goes_on = match self {
            Self::Park | Self::Pause(_) => return false,
            Self::Yields(0) => {
                engine.rest.start(phase);
                false
            }
            Self::Yields(left) => {
                *left -= 1;
                // Once one waiter has yielded in vain, the others need not.
                phase >= engine.rest.end()
            }
            Self::SpinFor(limit) => {
                let goes_on = !limit.is_zero();
                *self = Self::SpinUntil(Deadline::after(*limit));
                goes_on
            }
            Self::SpinUntil(deadline) => !deadline.is_some_and(Deadline::has_passed),
        };
        let yielded = goes_on && wake_self(cx);
        if !yielded {
            self.stop(engine, phase);
        }
        yielded
    }

    /// Stops yielding. The phase may have ended unwatched, so the caller has to look again.
    pub(crate) fn stop(&mut self, engine: &Engine, phase: u64) {
        if !self.parks() {
            engine.watch(phase);
            *self = Self::Park;
        }
    }
}

/// A lone waiter would otherwise never yield. And tokio holds a task that was just woken on the
/// waking thread, where no other thread can take it until the sealer's task yields.
#[inline]
fn needs_pause(change: Change) -> bool {
    change.after.participants() <= 1 || change.before.is_watched()
}

#[inline]
fn wake_self(cx: &Context<'_>) -> bool {
    contain(|| cx.waker().wake_by_ref()).is_some()
}
