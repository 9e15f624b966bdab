//! When a wait yields under the default policy, given that one thread polls every wait.

use std::mem;

use proptest::prelude::*;

use crate::model::Model;
use crate::standing::Standing;
use crate::wait::Wait;

/// A wait that is alone must yield once in this many phases.
const LONE_PERIOD: u64 = 128;
/// Apart from that, one wait may yield once in this many.
const SHARED_PERIOD: u64 = 32;

/// The states that every type must reach.
pub const WANTED: &[&str] = &[
    "parked alone with a yield due",
    "passed alone after the yield",
    "yielded alone",
    "yielded in company",
];

pub struct Pace {
    /// The first phase in which each kind of yield may come again.
    next_lone: u64,
    next_shared: u64,
    /// Whether the poll that the model has just predicted must yield.
    must_yield: bool,
}

impl Default for Pace {
    fn default() -> Self {
        Self { next_lone: LONE_PERIOD - 1, next_shared: SHARED_PERIOD - 1, must_yield: false }
    }
}

/// How many phases go by before a case starts. No case is long enough to reach a yield from 0.
pub fn head_starts() -> impl Strategy<Value = u64> {
    prop_oneof![
        3 => Just(0),
        1 => SHARED_PERIOD - 3..SHARED_PERIOD,
        2 => LONE_PERIOD - 2..LONE_PERIOD,
    ]
}

/// How many phases to skip in the middle of a case, to come near the next yield of either kind.
pub fn skips() -> impl Strategy<Value = u64> {
    prop_oneof![SHARED_PERIOD - 3..=SHARED_PERIOD, LONE_PERIOD - 3..=LONE_PERIOD]
}

impl Model {
    /// Whether a wait in `phase` is alone and due to yield. If so, the turn is used.
    fn take_lone_turn(&mut self, standing: &Standing, phase: u64) -> bool {
        if self.counts.participants > 1 || self.cause.is_some() {
            return false;
        }
        if phase < self.pace.next_lone {
            self.note("passed alone after the yield", self.pace.next_lone == phase + LONE_PERIOD);
            return false;
        }
        if standing.parks {
            self.note("parked alone with a yield due", true);
            return false;
        }
        self.note("yielded alone again", self.pace.next_lone >= LONE_PERIOD);
        self.pace.next_lone = phase + LONE_PERIOD;
        true
    }

    /// Whether a poll yields instead of arriving. No wait does so twice.
    pub fn yields_before_arriving(&mut self, standing: &mut Standing, wait: Wait) -> bool {
        let may_yield = standing.arrival.is_none() && !standing.has_yielded && !wait.is_blocking();
        if !may_yield || !self.take_lone_turn(standing, self.counts.phase) {
            return false;
        }
        self.note("yielded alone", true);
        self.note("yielded with no time to spare", wait.is_zero());
        (standing.has_yielded, self.pace.must_yield) = (true, true);
        true
    }

    /// Whether a poll makes the yield that an earlier `arrive` could not.
    pub fn yields_for_arrive(&mut self, standing: &mut Standing, wait: Wait) -> bool {
        let is_undecided = self.is_counted(standing) && self.cause.is_none();
        if is_undecided && wait.is_fired() {
            // The signal ends the call before it has waited, so the yield is left to a later one.
            return false;
        }
        let may_yield = mem::take(&mut standing.arrived_without_wait) && !wait.is_blocking();
        let Some(phase) = standing.arrival else { return false };
        if !may_yield || !self.take_lone_turn(standing, phase) {
            return false;
        }
        if is_undecided && wait.is_zero() {
            // The wait gives up in this poll.
            return false;
        }
        self.note("yielded after a lone arrive", true);
        self.pace.must_yield = true;
        true
    }

    /// Judges a poll that returned `Pending`, and has `yielded` if it woke its own task.
    pub fn check_yield(&mut self, standing: &Standing, yielded: bool) {
        if self.pace.must_yield {
            self.pace.must_yield = false;
            assert!(yielded, "a wait that is alone parked instead of yielding");
        } else if yielded {
            let phase = standing.arrival.expect("only a wait that is alone yields before arriving");
            assert!(!standing.parks, "a wait yielded under `Park`");
            assert!(phase >= self.pace.next_shared, "a wait yielded too soon, in phase {phase}");
            self.note("yielded in company", true);
            self.note("yielded in company again", self.pace.next_shared >= SHARED_PERIOD);
            self.pace.next_shared = phase + SHARED_PERIOD;
        }
    }
}
