//! One wait's way through its [`WaitPolicy`], for all three kinds of barrier.
//!
//! Unless there is an action, a sealer wakes the others only if the word is *watched*. A wait that
//! parks at once sets that as it arrives, for free. One that yields first sets it when it stops.

use core::task::Context;

use super::WaitPolicy;
use crate::engine::Engine;
use crate::state::{Arrival, Change, State};
use crate::sys::{Deadline, HAS_CLOCK, Hint, UNDER_LOOM, contain};

/// The most yields of an `Adaptive` wait before it parks. Two cost about as much as parking, so
/// the third is a loss. It is made all the same, since on several threads it often saves a sleep.
const YIELDS: u8 = if UNDER_LOOM { 1 } else { 3 };
/// In a larger group, a handle's wait is cheaper to park than to yield. A `Barrier`'s never is.
const MOST_HANDLES: usize = 32;
/// Under `Spin`, every wait yields in one phase out of this many. It is a prime, so that a task that
/// waits in every second or fourth phase comes to that one too.
const PAUSE_EVERY: u64 = 251;

/// What a wait does next if its phase has not ended.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// It does not yield. If it has arrived in the open phase, that phase's end will wake it.
    Park,
    /// It yields this many times more, and then parks.
    Yields(u8),
    /// Under `Spin`, it yields once even if there is an outcome to take: see [`needs_pause`].
    Pause,
    /// It is about to spin. The clock starts with the first yield.
    Spin,
    /// It yields until then. `None` is too far off for the clock.
    SpinUntil(Option<Deadline>),
}

impl Pace {
    /// The pace of a wait that is about to arrive, and has found the word to be `state`.
    #[inline(always)]
    pub(crate) fn choose(policy: &WaitPolicy, rest: &Rest, arrival: Arrival, state: State) -> Self {
        match policy {
            WaitPolicy::Park => Self::Park,
            WaitPolicy::Spin(_) if HAS_CLOCK => Self::Spin,
            _ if rest.covers(state.phase()) => Self::Park,
            _ if arrival != Arrival::Anonymous && state.participants() > MOST_HANDLES => Self::Park,
            _ => Self::Yields(YIELDS),
        }
    }

    /// The pace once the arrival has made `change`.
    #[inline(always)]
    pub(crate) fn after(self, policy: &WaitPolicy, change: Change) -> Self {
        match policy {
            WaitPolicy::Spin(_) if needs_pause(change) => Self::Pause,
            _ => self,
        }
    }

    #[inline]
    pub(crate) fn parks(&self) -> bool {
        matches!(self, Self::Park)
    }

    /// Yields if a [`Pause`](Self::Pause) is due, and returns whether it did.
    #[inline]
    pub(crate) fn pause(&mut self, cx: &Context<'_>) -> bool {
        let Self::Pause = self else { return false };
        // It may yet have to wait, for the phase or for another's step.
        *self = Self::Spin;
        wake_self(cx)
    }

    /// Yields and returns `true`, or else stops yielding.
    #[inline(always)]
    pub(crate) fn try_yield(
        &mut self,
        policy: &WaitPolicy,
        rest: &Rest,
        engine: &Engine,
        phase: u64,
        cx: &Context<'_>,
    ) -> bool {
        let goes_on = match self {
            Self::Park | Self::Pause => return false,
            Self::Yields(0) => false,
            Self::Yields(left) => {
                *left -= 1;
                if *left == 0 {
                    rest.start(phase);
                }
                true
            }
            Self::Spin | Self::SpinUntil(_) => self.goes_on_spinning(policy),
        };
        let yielded = if goes_on { wake_self(cx) } else { false };
        if !yielded {
            self.stop_yielding(engine, phase);
        }
        yielded
    }

    fn goes_on_spinning(&mut self, policy: &WaitPolicy) -> bool {
        match (*self, policy) {
            (Self::SpinUntil(deadline), _) => !deadline.is_some_and(Deadline::has_passed),
            (_, WaitPolicy::Spin(limit)) if HAS_CLOCK && !limit.is_zero() => {
                *self = Self::SpinUntil(Deadline::after(*limit));
                true
            }
            _ => false,
        }
    }

    /// The phase may have ended unwatched, so the caller has to look at the word again.
    pub(crate) fn stop_yielding(&mut self, engine: &Engine, phase: u64) {
        if !self.parks() {
            engine.watch(phase);
            *self = Self::Park;
        }
    }
}

/// Whether a wait under `Spin` yields even if its phase has ended.
///
/// One that is alone, or always the last, would otherwise never yield, and no timeout or abort could
/// reach it. And tokio holds a task that was just woken on the waking thread, where no other thread
/// can take it until the sealer's task yields.
#[inline]
fn needs_pause(change: Change) -> bool {
    let is_due = cfg!(feature = "std") && change.before.phase() % PAUSE_EVERY == PAUSE_EVERY - 1;
    let is_alone = change.after.participants() <= 1;
    is_due || (change.sealed() && (is_alone || change.before.is_watched()))
}

/// Returns `false` if the waker panicked.
#[inline]
fn wake_self(cx: &Context<'_>) -> bool {
    contain(|| cx.waker().wake_by_ref()).is_some()
}

/// The rest that a barrier starts with, in phases.
const FIRST_REST: u64 = if UNDER_LOOM { 1 } else { 32 };
const SHORTEST_REST: u64 = if UNDER_LOOM { 1 } else { 6 };
const LONGEST_REST: u64 = 256;

/// A run of phases in which a barrier's `Adaptive` waits park at once, because one of them has
/// needed its last yield.
///
/// On one thread such a wait takes up to five polls, and one that parks at once takes two. A rest
/// comes after at most two such phases, so even the shortest brings the average back under three.
pub(crate) struct Rest {
    /// The first phase in which waits yield again.
    end: Hint,
    length: Hint,
}

impl Rest {
    pub(crate) const fn new() -> Self {
        Self { end: Hint::new(FIRST_REST), length: Hint::new(0) }
    }

    #[inline]
    fn covers(&self, phase: u64) -> bool {
        phase < self.end.get()
    }

    /// Starts a rest, of which `phase` counts as the first. If the last one ended only just now, this
    /// one is twice as long.
    fn start(&self, phase: u64) {
        // The first phase after a rest proves nothing: some arrive while others are still being woken.
        let first_judged = self.end.get().saturating_add(1);
        let Some(since_last) = phase.checked_sub(first_judged) else { return };
        let doubled = if since_last < 2 { 2 * self.length.get() } else { 0 };
        let length = doubled.clamp(SHORTEST_REST, LONGEST_REST);
        self.length.set(length);
        self.end.set(phase + length);
    }
}
