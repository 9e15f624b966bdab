//! How one wait follows its [`WaitPolicy`]: when it yields, and when it parks.
//!
//! Unless there is an action, a sealer wakes the others only if the word is *watched*. A wait that
//! parks at once sets that flag in the update that counts its arrival. A wait that yields first sets
//! the flag when it stops yielding.

use core::task::Context;
use core::time::Duration;

use super::WaitPolicy;
use super::adaptive::{Adaptive, Way};
use crate::engine::Engine;
use crate::state::{Change, State};
use crate::sys::{Deadline, HAS_CLOCK, UNDER_LOOM, contain};

/// How often an `Adaptive` wait yields before it reads the clock. Short phases end sooner than this.
const UNTIMED_YIELDS: u8 = if UNDER_LOOM { 1 } else { 3 };
/// How long an `Adaptive` wait then goes on yielding. Waking a thread takes about half as long.
const YIELD_LIMIT: Duration = Duration::from_micros(if UNDER_LOOM { 0 } else { 90 });
/// Under `Spin`, every wait pauses in one phase out of this many. The number is a prime, so that a
/// task that waits only in every second or fourth phase comes to such a phase too.
const SPIN_PAUSE_EVERY: u64 = 251;

/// What a wait does on its next poll.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    next: Next,
    /// How often the wait yields before it turns to `next`. These yields read no clock.
    untimed_yields: u8,
    pause: Pause,
}

/// What a wait does while its phase has not ended.
#[derive(Clone, Copy)]
enum Next {
    /// The wait is alone, and has just yielded instead of arriving.
    Arrive,
    /// The wait does not yield. If it has arrived in the open phase, that phase's end will wake it.
    Park,
    /// The wait yields for this long, which may be no time at all.
    YieldFor(Duration),
    /// The wait yields until this deadline. `None` is too far off for the clock.
    YieldUntil(Option<Deadline>),
}

/// A *pause* is one yield that a wait makes even though its phase may have ended.
#[derive(Clone, Copy, PartialEq)]
enum Pause {
    No,
    Due,
    /// Due if the arrival seals its phase and has to wake someone: see [`woke_someone`].
    IfItWakes,
    /// Due if [`spin_needs_pause`] after the arrival.
    IfSpinNeedsIt,
    /// The handle has arrived by `arrive`, and no wait has been polled since.
    #[cfg(feature = "std")]
    Undecided,
}

impl Pace {
    // A constant would be copied from memory in pieces that stall the CPU, on every wait.
    #[inline(always)]
    pub(crate) fn parking() -> Self {
        Self { next: Next::Park, untimed_yields: 0, pause: Pause::No }
    }

    /// Called before a wait arrives. If the wait is alone and `Adaptive` says that it is time to let
    /// other tasks run, yields and returns `true`.
    #[inline(always)]
    pub(crate) fn yield_if_alone(
        &mut self,
        policy: &WaitPolicy,
        adaptive: &Adaptive,
        word: State,
        cx: &Context<'_>,
    ) -> bool {
        if !is_alone_and_adaptive(policy, word) || self.has_yet_to_arrive() {
            return false;
        }
        if !adaptive.take_lone_yield(word.phase()) {
            return false;
        }
        *self = Self { next: Next::Arrive, ..Self::parking() };
        wake_self(cx)
    }

    /// Called in place of `choose` for an `Adaptive` arrival by `arrive`, which has no task to yield and
    /// may be on any thread. The wait that follows, if one does, calls `choose_late`.
    #[cfg(feature = "std")]
    pub(crate) fn put_off_choice(&mut self) {
        // The word is left unwatched. A wait that goes on to park watches it in `try_yield`.
        *self = Self {
            next: Next::YieldFor(Duration::ZERO),
            untimed_yields: 0,
            pause: Pause::Undecided,
        };
    }

    /// Makes the choice that `put_off_choice` left to the first wait for `phase`.
    #[cfg(feature = "std")]
    pub(crate) fn choose_late(&mut self, adaptive: &Adaptive, word: State, phase: u64) {
        if self.pause != Pause::Undecided {
            return;
        }
        self.pause = Pause::No;
        if is_alone_and_adaptive(&WaitPolicy::Adaptive, word) && adaptive.take_lone_yield(phase) {
            self.pause = Pause::Due;
        } else if phase == word.phase() {
            self.take_way(adaptive.way(phase), word);
        }
    }

    /// Chooses whether a wait that is about to arrive, and has just loaded `word`, will yield or park.
    ///
    /// Under `Adaptive`, only a wait that `survives_a_drop` may pause after sealing. That is a handle's
    /// wait, since a handle keeps its result if the wait is dropped during the pause.
    #[inline(always)]
    pub(crate) fn choose(
        &mut self,
        policy: &WaitPolicy,
        adaptive: &Adaptive,
        word: State,
        survives_a_drop: bool,
    ) {
        *self = Self::parking();
        match *policy {
            WaitPolicy::Park => {}
            WaitPolicy::Spin(limit) => {
                self.pause = Pause::IfSpinNeedsIt;
                if HAS_CLOCK {
                    self.next = Next::YieldFor(limit);
                }
            }
            WaitPolicy::Adaptive => {
                let way = adaptive.way(word.phase());
                self.take_way(way, word);
                if way == Way::Yield && survives_a_drop {
                    self.pause = Pause::IfItWakes;
                }
            }
        }
    }

    /// Adds the yields that `way` asks for.
    #[inline(always)]
    fn take_way(&mut self, way: Way, word: State) {
        let (untimed_yields, limit) = match way {
            Way::Park => return,
            Way::YieldOnce => (1, Duration::ZERO),
            // Someone has parked already, so this phase is too long to yield through.
            Way::Yield if word.is_watched() => return,
            Way::Yield => (UNTIMED_YIELDS, YIELD_LIMIT),
        };
        (self.untimed_yields, self.next) = (untimed_yields, Next::YieldFor(limit));
    }

    /// Decides whether to pause, now that the wait's arrival has made `change`.
    #[inline(always)]
    pub(crate) fn note_arrival(&mut self, change: Change) {
        let is_due = match self.pause {
            Pause::IfItWakes => woke_someone(change),
            Pause::IfSpinNeedsIt => spin_needs_pause(change),
            _ => return,
        };
        self.pause = if is_due { Pause::Due } else { Pause::No };
    }

    /// Whether the wait has a pause to make or to decide on.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn may_pause(&self) -> bool {
        self.pause != Pause::No
    }

    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn pauses_if_it_wakes(&self) -> bool {
        self.pause == Pause::IfItWakes
    }

    #[inline]
    pub(crate) fn parks(&self) -> bool {
        matches!(self.next, Next::Park)
    }

    /// Whether the wait's last poll ended in `yield_if_alone`.
    #[inline]
    pub(crate) fn has_yet_to_arrive(&self) -> bool {
        matches!(self.next, Next::Arrive)
    }

    /// Yields if a pause is due, and returns whether it did.
    #[inline]
    pub(crate) fn pause(&mut self, cx: &Context<'_>) -> bool {
        if self.pause != Pause::Due {
            return false;
        }
        self.pause = Pause::No;
        wake_self(cx)
    }

    /// Yields and returns `true`, unless it is time to park.
    #[inline(always)]
    pub(crate) fn try_yield(
        &mut self,
        adaptive: &Adaptive,
        engine: &Engine,
        phase: u64,
        cx: &Context<'_>,
    ) -> bool {
        let goes_on = match self.next {
            Next::Park | Next::Arrive => return false,
            _ if self.untimed_yields > 0 => {
                self.untimed_yields -= 1;
                true
            }
            Next::YieldFor(Duration::ZERO) => false,
            Next::YieldFor(limit) => {
                self.next = Next::YieldUntil(Deadline::after(limit));
                true
            }
            Next::YieldUntil(deadline) => !deadline.is_some_and(Deadline::has_passed),
        };
        if goes_on && wake_self(cx) {
            return true;
        }
        // The executor may have moved the task to another thread during the yield.
        adaptive.note_thread();
        self.stop_yielding(engine, phase);
        false
    }

    /// Makes the wait park from now on. The phase may have ended while nobody watched the word, so the
    /// caller has to read the word again.
    pub(crate) fn stop_yielding(&mut self, engine: &Engine, phase: u64) {
        if !self.parks() {
            engine.watch(phase);
        }
        *self = Self::parking();
    }
}

#[inline(always)]
fn is_alone_and_adaptive(policy: &WaitPolicy, word: State) -> bool {
    word.participants() <= 1 && matches!(policy, WaitPolicy::Adaptive) && !word.is_closed()
}

/// Whether an arrival sealed a phase in which someone had parked.
///
/// tokio keeps a task that was just woken on the waking thread, where no other thread can take it
/// until the sealer's task yields. A pause lets the two run side by side.
#[inline]
fn woke_someone(change: Change) -> bool {
    change.sealed() && change.before.is_watched()
}

/// Whether a wait under `Spin` pauses. Without pauses, a task that is alone or always last would never
/// yield, and no timeout or abort could reach it.
#[inline]
fn spin_needs_pause(change: Change) -> bool {
    let is_turn = change.before.phase() % SPIN_PAUSE_EVERY == SPIN_PAUSE_EVERY - 1;
    let is_alone = change.sealed() && change.after.participants() <= 1;
    (cfg!(feature = "std") && is_turn) || is_alone || woke_someone(change)
}

/// Wakes the task that is being polled. Returns `false` if its waker panicked.
#[inline]
fn wake_self(cx: &Context<'_>) -> bool {
    contain(|| cx.waker().wake_by_ref()).is_some()
}
