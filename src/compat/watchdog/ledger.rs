//! What a barrier with a timeout knows of the waits in its open phase: how long the phase has kept
//! them waiting, and which lines of the program they came from.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::panic::Location;
use std::time::{Duration, Instant};

/// The most places of one kind that a report lists.
const MOST_PLACES: usize = 8;

/// The call that made a wait.
pub(super) type Caller = &'static Location<'static>;

#[derive(Default)]
pub(super) struct Ledger {
    /// How many waits withdrew from the phases before `phase`.
    withdrew_earlier: u64,
    /// The latest phase that the ledger has heard of. The fields below are about this phase.
    phase: u64,
    /// How long the phase had kept someone waiting, up to `waiting_since`.
    waited: Duration,
    /// Since when `waiting` has not been empty.
    waiting_since: Option<Instant>,
    waiting: Places,
    withdrew: Places,
    /// The waits of the phase before that were dropped after its seal.
    counted_before: Places,
}

impl Ledger {
    /// Notes a wait that is pending in `phase` from `now` on. Returns how long that phase has kept
    /// someone waiting so far.
    pub(super) fn begin_wait(&mut self, phase: u64, caller: Caller, now: Instant) -> Duration {
        if !self.turn_to(phase) {
            return Duration::ZERO;
        }
        self.waiting.add(caller);
        self.waited + now.saturating_duration_since(*self.waiting_since.get_or_insert(now))
    }

    /// Notes that a pending wait was dropped `now`, and withdrew from `phase`.
    pub(super) fn withdraw(&mut self, phase: u64, caller: Caller, now: Instant) {
        if !self.turn_to(phase) {
            return;
        }
        self.waiting.remove(caller);
        self.withdrew.add(caller);
        if let Some(since) = self.waiting_since.take_if(|_| self.waiting.0.is_empty()) {
            self.waited += now.saturating_duration_since(since);
        }
    }

    /// Notes that a pending wait was dropped after `phase` was sealed.
    pub(super) fn drop_counted(&mut self, phase: u64, caller: Caller) {
        if self.turn_to(phase + 1) {
            self.counted_before.add(caller);
        }
    }

    /// Starts afresh if `phase` is a new one. Returns `false` if the ledger is past `phase` already.
    fn turn_to(&mut self, phase: u64) -> bool {
        if self.phase < phase {
            let withdrew_earlier = self.withdrew_earlier + self.withdrew.0.values().sum::<u64>();
            *self = Self { withdrew_earlier, phase, ..Self::default() };
        }
        self.phase == phase
    }
}

/// The lines of a report that follow the counts: the places, and what to do about them.
impl Display for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "waiting:{}", self.waiting)?;
        if !self.withdrew.0.is_empty() {
            write!(
                f,
                "\ndropped, and so withdrawn from this phase:{}\n\
                 help: tokio's barrier would have counted a dropped wait, but here a timeout, a \
                 `select!` or `now_or_never` takes the arrival back. If a wait is meant to count, keep \
                 it alive until the others have come, for example in a spawned task.",
                self.withdrew
            )?;
        }
        if !self.counted_before.0.is_empty() {
            write!(
                f,
                "\ndropped after being counted in the phase before:{}\n\
                 help: that phase has passed, so a retry of such a wait waits for this phase. Pin one \
                 wait outside the loop that retries.",
                self.counted_before
            )?;
        }
        if self.withdrew_earlier > 0 {
            write!(
                f,
                "\nnote: waits that were cancelled in earlier phases, and so not counted: {}. A timeout, \
                 a `select!` or `now_or_never` cancels a wait. If one was meant to count, the tasks have \
                 been out of step since.",
                self.withdrew_earlier
            )?;
        }
        write!(
            f,
            "\nhelp: a task may have panicked, returned or hung before its wait, or the count given \
             to `Barrier::new` may be too high."
        )
    }
}

/// How many waits came from each file and line.
#[derive(Default)]
struct Places(BTreeMap<(&'static str, u32), u64>);

impl Places {
    fn add(&mut self, caller: Caller) {
        *self.0.entry((caller.file(), caller.line())).or_default() += 1;
    }

    fn remove(&mut self, caller: Caller) {
        let place = (caller.file(), caller.line());
        match self.0.get_mut(&place) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(self.0.remove(&place)),
        }
    }
}

impl Display for Places {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for ((file, line), count) in self.0.iter().take(MOST_PLACES) {
            write!(f, "\n    {count} at {file}:{line}")?;
        }
        match self.0.len().saturating_sub(MOST_PLACES) {
            0 => Ok(()),
            1 => write!(f, "\n    and 1 more place"),
            more => write!(f, "\n    and {more} more places"),
        }
    }
}
