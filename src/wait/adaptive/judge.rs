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
const FEWEST_PHASES: u64 = 8;
const SHORTEST_TIME: Duration = Duration::from_micros(300);
/// Yielding burns CPU time, so it wins only if its phases take at most this share of parking's time.
const YIELDING_WINS_AT: f64 = 0.95;
/// In a long phase, saving a wake-up gains little, and a small lead is more likely to be chance. So
/// there yielding has to win by more, as it does when it brings in another core.
const LONG_PHASE: Duration = Duration::from_millis(1);
const YIELDING_WINS_LONG_AT: f64 = 0.85;
/// A new winner is kept for this many times as long as the trial took. Each further win multiplies
/// that by `GROWTH`, up to `LONGEST_KEEP`.
const SHORTEST_KEEP: u32 = 16;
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
        let share = if parking < LONG_PHASE { YIELDING_WINS_AT } else { YIELDING_WINS_LONG_AT };
        let yielding_wins = yielding <= parking.mul_f64(share);
        let keep = if yielding_wins == self.yielding_won { self.keep * GROWTH } else { 0 };
        (self.yielding_won, self.keep) = (yielding_wins, keep.clamp(SHORTEST_KEEP, LONGEST_KEEP));
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;
    use std::vec::Vec;

    use super::*;

    /// A job whose phases take as many microseconds as the test says.
    struct Job {
        judge: Judge,
        phase: u64,
        now: Instant,
        next_look: u64,
        looks: usize,
    }

    impl Job {
        fn new() -> Self {
            let now = Instant::now();
            Self { judge: Judge::new(0, now), phase: 0, now, next_look: 0, looks: 0 }
        }

        /// Runs `phases` phases, and returns the runs of them in which waits yielded.
        fn run(&mut self, phases: u64, parking: f64, yielding: f64) -> Vec<Range<u64>> {
            let mut runs: Vec<Range<u64>> = Vec::new();
            for phase in self.phase..self.phase + phases {
                if phase >= self.next_look {
                    self.next_look = self.judge.look(phase, self.now);
                    self.looks += 1;
                }
                let micros = if self.judge.yields() { yielding } else { parking };
                self.now += Duration::from_nanos((micros * 1000.0) as u64);
                match runs.last_mut() {
                    _ if !self.judge.yields() => {}
                    Some(run) if run.end == phase => run.end += 1,
                    _ => runs.push(phase..phase + 1),
                }
            }
            self.phase += phases;
            runs
        }

        /// Runs `phases` phases, and returns their time as a share of the faster way's.
        fn cost(&mut self, phases: u64, parking: f64, yielding: f64) -> f64 {
            let start = self.now;
            self.run(phases, parking, yielding);
            (self.now - start).as_secs_f64() * 1e6 / (phases as f64 * parking.min(yielding))
        }
    }

    #[test]
    fn in_a_tie_parking_is_kept_and_trials_grow_rarer_up_to_a_limit() {
        let trials = Job::new().run(8000, 1000.0, 1000.0);
        assert_eq!(trials.len(), 6);
        for (pair, keep) in trials.windows(2).zip([16, 64, 256, 256, 256]) {
            // The winner is kept and then timed. The clock may be read up to a stride late.
            let (gap, least) = (pair[1].start - pair[0].end, (keep + 1) * FEWEST_PHASES);
            assert!((least..least + LONGEST_STRIDE.min(least / 4)).contains(&gap), "{trials:?}");
        }
        assert!(trials.iter().all(|trial| trial.end - trial.start == FEWEST_PHASES));
    }

    #[test]
    fn yielding_has_to_win_by_a_margin_to_be_taken_or_kept() {
        let yields_most = |job: &mut Job, parking: f64, share: f64| {
            job.run(10_000, parking, parking * share).into_iter().flatten().count() > 5000
        };
        for (parking, enough, too_little) in [(900.0, 0.94, 0.96), (1000.0, 0.84, 0.86)] {
            assert!(!yields_most(&mut Job::new(), parking, too_little));
            let mut job = Job::new();
            assert!(yields_most(&mut job, parking, enough));
            assert!(!yields_most(&mut job, parking, too_little));
        }
    }

    #[test]
    fn short_phases_are_timed_for_long_enough_with_few_looks_at_the_clock() {
        let mut job = Job::new();
        let trial = job.run(1_000_000, 1.0, 1.0).remove(0);
        assert!((300..400).contains(&trial.start), "{trial:?}");
        assert!((300..400).contains(&(trial.end - trial.start)), "{trial:?}");
        assert!((1_000_000 / 64..1_000_000 / 50).contains(&job.looks), "{}", job.looks);
    }

    #[test]
    fn a_trial_that_is_far_slower_ends_after_one_phase() {
        let trial = Job::new().run(100, 1000.0, 34_000.0).remove(0);
        assert_eq!(trial, FEWEST_PHASES..FEWEST_PHASES + 1);
    }

    #[test]
    fn whichever_way_is_faster_the_trials_cost_little() {
        for micros in [0.2, 5.0, 2000.0] {
            for (parking, yielding) in [(1.0, 34.0), (1.0, 1.5), (2.0, 1.0), (10.0, 1.0)] {
                let cost = Job::new().cost(200_000, parking * micros, yielding * micros);
                assert!(cost < 1.05, "{cost} for {parking} and {yielding} times {micros} µs");
            }
        }
    }

    #[test]
    fn a_change_in_the_job_changes_the_way() {
        for ((parking, yielding), yields_in_the_end) in
            [((50.0, 100.0), true), ((100.0, 50.0), false)]
        {
            let mut job = Job::new();
            job.run(20_000, parking, yielding);
            assert!(job.cost(40_000, yielding, parking) < 1.15);
            assert_eq!(job.judge.yielding_won, yields_in_the_end);
        }
    }

    #[test]
    fn a_look_that_is_overtaken_by_a_later_one_changes_nothing() {
        let start = Instant::now();
        let mut judge = Judge::new(10, start + Duration::from_secs(1));
        assert_eq!(judge.look(9, start), 10);
        assert_eq!(judge.look(10, start + Duration::from_secs(2)), 11);
        assert!(!judge.yields());
    }
}
