//! The choice between parking and yielding, as a pure function of the times at which phases began.
//!
//! Nothing but the clock can tell which way is faster: a yield that saves waking a thread on one
//! executor costs a whole turn of the queue on another. So the judge goes round three stages:
//!
//! 1. time the way that is in use;
//! 2. try the other way, and time that;
//! 3. keep the faster, for many times as long as the trial took, so that trials cost little.

use std::time::{Duration, Instant};

/// A way is timed over at least this many phases, and for at least this long.
const FEWEST_PHASES: u64 = 4;
const SHORTEST_TIME: Duration = Duration::from_micros(300);
/// Yielding burns CPU time, so it wins only if its phases take at most this share of parking's time.
const YIELDING_WINS_AT: f64 = 0.9;
/// A new winner is kept for this many times as long as the trial took. Each further win multiplies
/// that by `GROWTH`, up to `LONGEST_KEEP`.
const SHORTEST_KEEP: u32 = 8;
const GROWTH: u32 = 4;
const LONGEST_KEEP: u32 = 256;
/// The most phases from one reading of the clock to the next.
const LONGEST_STRIDE: u64 = 64;

pub(super) struct Judge {
    /// Whether yielding won the last trial.
    yielding_won: bool,
    /// For how many times the length of the last trial its winner is kept. 0 before the first trial.
    keep: u32,
    stage: Stage,
    /// The phase and the time at which the stage began.
    since: (u64, Instant),
}

#[derive(Clone, Copy)]
enum Stage {
    Timing,
    /// The last winner's phases took this long on average.
    Trying(Duration),
    /// The stage lasts this long.
    Keeping(Duration),
}

impl Judge {
    /// Starts with parking, in `phase`, which began `now`.
    pub(super) fn new(phase: u64, now: Instant) -> Self {
        Self { yielding_won: false, keep: 0, stage: Stage::Timing, since: (phase, now) }
    }

    /// Whether waits are to yield.
    pub(super) fn yields(&self) -> bool {
        self.yielding_won != matches!(self.stage, Stage::Trying(_))
    }

    /// Notes that `phase` began `now`, and returns the next phase that the judge wants to hear of.
    pub(super) fn look(&mut self, phase: u64, now: Instant) -> u64 {
        let phases = phase.saturating_sub(self.since.0);
        let time = now.saturating_duration_since(self.since.1);
        match self.next_stage(phases, time) {
            Some(stage) => {
                (self.stage, self.since) = (stage, (phase, now));
                phase + 1
            }
            None => phase + (phases / 4).clamp(1, LONGEST_STRIDE),
        }
    }

    /// The stage to go on to, if the present one is over after this many `phases` and this much `time`.
    fn next_stage(&mut self, phases: u64, time: Duration) -> Option<Stage> {
        if phases == 0 || time < SHORTEST_TIME {
            return None;
        }
        let (mean, has_enough_phases) = (time.div_f64(phases as f64), phases >= FEWEST_PHASES);
        match self.stage {
            Stage::Timing if has_enough_phases => Some(Stage::Trying(mean)),
            // A trial that has used up the time of all its phases has lost, and is cut short.
            Stage::Trying(winner) if has_enough_phases || time > winner * FEWEST_PHASES as u32 => {
                self.decide(winner, mean);
                Some(Stage::Keeping(time * self.keep))
            }
            Stage::Keeping(span) if time >= span => Some(Stage::Timing),
            _ => None,
        }
    }

    /// Picks a way, given the mean time of a phase under the last `winner` and under the `challenger`.
    fn decide(&mut self, winner: Duration, challenger: Duration) {
        let (yielding, parking) =
            if self.yielding_won { (winner, challenger) } else { (challenger, winner) };
        let yielding_wins = yielding <= parking.mul_f64(YIELDING_WINS_AT);
        let keep = if yielding_wins == self.yielding_won { self.keep * GROWTH } else { 0 };
        (self.yielding_won, self.keep) = (yielding_wins, keep.clamp(SHORTEST_KEEP, LONGEST_KEEP));
    }
}
