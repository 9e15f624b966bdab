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
/// The most phases from one reading of the clock to the next.
const LONGEST_STRIDE: u64 = 64;

/// Yielding burns CPU time, so it wins only if its phases take at most this share of parking's time.
const YIELDING_WINS_AT: f64 = 0.95;
/// In a long phase, saving a wake-up gains little, and a small lead is more likely to be chance. So
/// there yielding has to win by more, as it does when it brings in another core.
const LONG_PHASE: Duration = Duration::from_millis(1);
const YIELDING_WINS_LONG_AT: f64 = 0.85;

/// A new winner is kept for this many times as long as the trial took. Each further win multiplies
/// that by `GROWTH`, up to `LONGEST_KEEP`.
const SHORTEST_KEEP: u64 = 16;
const GROWTH: u64 = 4;
const LONGEST_KEEP: u64 = 256;
/// A decision this old is checked again early, since the phases may have become much longer.
const STALE: Duration = Duration::from_secs(1);

pub(super) struct Judge {
    /// Whether yielding won the last trial.
    yielding_won: bool,
    /// For how many times the length of the last trial its winner is kept. 0 before the first trial.
    keep: u64,
    stage: Stage,
    stage_began: Look,
    last_look: Look,
    samples: Samples,
}

#[derive(Clone, Copy)]
enum Stage {
    Timing,
    /// A typical phase took this long under the last winner.
    Trying(Duration),
    /// The stage lasts for this many phases.
    Keeping(u64),
}

/// A phase, and the time at which it began.
#[derive(Clone, Copy)]
struct Look(u64, Instant);

impl Look {
    /// The phases and the time since an `earlier` look.
    fn since(self, earlier: Self) -> (u64, Duration) {
        (self.0 - earlier.0, self.1.saturating_duration_since(earlier.1))
    }
}

impl Judge {
    /// Starts with parking, in `phase`, which began `now`.
    pub(super) fn new(phase: u64, now: Instant) -> Self {
        Self {
            yielding_won: false,
            keep: 0,
            stage: Stage::Timing,
            stage_began: Look(phase, now),
            last_look: Look(phase, now),
            samples: Samples::default(),
        }
    }

    /// Whether waits are to yield. The last winner is used, except that a trial uses the other way.
    pub(super) fn yields(&self) -> bool {
        self.yielding_won != matches!(self.stage, Stage::Trying(_))
    }

    /// Notes that `phase` began `now`, and returns the next phase that the judge wants to hear of.
    pub(super) fn look(&mut self, phase: u64, now: Instant) -> u64 {
        if phase <= self.last_look.0 {
            return self.last_look.0 + 1;
        }
        let look = Look(phase, now);
        let (phases, time) = look.since(self.last_look);
        self.samples.push(time.div_f64(phases as f64));
        self.last_look = look;

        let (phases, time) = look.since(self.stage_began);
        match self.next_stage(phases, time) {
            Some(stage) => {
                (self.stage, self.stage_began, self.samples) = (stage, look, Samples::default());
                phase + 1
            }
            None => phase + (phases / 4).clamp(1, LONGEST_STRIDE),
        }
    }

    /// The stage to go on to, if the present one is over after this many `phases` and this much `time`.
    fn next_stage(&mut self, phases: u64, time: Duration) -> Option<Stage> {
        if time < SHORTEST_TIME {
            return None;
        }
        let has_enough_phases = phases >= FEWEST_PHASES;
        match self.stage {
            Stage::Timing if has_enough_phases => Some(Stage::Trying(self.samples.typical())),
            Stage::Trying(old) if has_enough_phases || self.yielding_does_harm(old, time) => {
                let tried = self.samples.typical();
                let winner = self.decide(old, tried);
                // The trial's length, in phases of the winner.
                let length = phases as f64 * tried.div_duration_f64(winner);
                Some(Stage::Keeping((length * self.keep as f64) as u64))
            }
            Stage::Keeping(planned) => {
                let is_stale = time >= STALE && phases >= self.keep * FEWEST_PHASES;
                (phases >= planned || is_stale).then_some(Stage::Timing)
            }
            _ => None,
        }
    }

    /// Whether a trial of yielding should be cut short: it has taken `time`, which is longer than a whole
    /// trial of `parking` would, and none of its phases was faster.
    fn yielding_does_harm(&self, parking: Duration, time: Duration) -> bool {
        let was_never_faster = self.samples.recent().iter().all(|sample| *sample >= parking);
        self.yields() && time > parking * FEWEST_PHASES as u32 && was_never_faster
    }

    /// Picks a way, given the time of a phase under the `old` winner and under the way that was `tried`.
    /// Returns the new winner's time.
    fn decide(&mut self, old: Duration, tried: Duration) -> Duration {
        let (yielding, parking) = if self.yielding_won { (old, tried) } else { (tried, old) };
        let share = if parking < LONG_PHASE { YIELDING_WINS_AT } else { YIELDING_WINS_LONG_AT };
        let yielding_wins = yielding < parking.mul_f64(share);
        let keep = if yielding_wins == self.yielding_won { self.keep * GROWTH } else { 0 };
        (self.yielding_won, self.keep) = (yielding_wins, keep.clamp(SHORTEST_KEEP, LONGEST_KEEP));
        if yielding_wins { yielding } else { parking }
    }
}

/// The mean time of a phase in each of the last few stretches from one look to the next.
#[derive(Default)]
struct Samples {
    times: [Duration; FEWEST_PHASES as usize],
    pushed: usize,
}

impl Samples {
    fn push(&mut self, time: Duration) {
        self.times[self.pushed % self.times.len()] = time;
        self.pushed += 1;
    }

    fn recent(&self) -> &[Duration] {
        &self.times[..self.pushed.min(self.times.len())]
    }

    /// The mean of the middle half. A plain mean would include the time for which a barrier that is used
    /// in bursts lies idle, and whichever way was timed across such a gap would lose.
    fn typical(&self) -> Duration {
        let (mut times, count) = (self.times, self.recent().len());
        times[..count].sort_unstable();
        let middle = &times[count / 4..count - count / 4];
        middle.iter().sum::<Duration>() / middle.len() as u32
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
        /// The barrier lies idle for 10 ms after every so many phases.
        burst: u64,
    }

    impl Job {
        fn new() -> Self {
            let now = Instant::now();
            Self {
                judge: Judge::new(0, now),
                phase: 0,
                now,
                next_look: 0,
                looks: 0,
                burst: u64::MAX,
            }
        }

        /// Runs `phases` phases, and returns the runs of them in which waits yielded.
        fn run(&mut self, phases: u64, parking: f64, yielding: f64) -> Vec<Range<u64>> {
            let mut runs: Vec<Range<u64>> = Vec::new();
            for phase in self.phase..self.phase + phases {
                if phase >= self.next_look {
                    self.next_look = self.judge.look(phase, self.now);
                    assert!(self.next_look > phase);
                    self.looks += 1;
                }
                let micros = if self.judge.yields() { yielding } else { parking };
                self.now += Duration::from_nanos((micros * 1000.0) as u64);
                if (phase + 1) % self.burst == 0 {
                    self.now += Duration::from_millis(10);
                }
                match runs.last_mut() {
                    _ if !self.judge.yields() => {}
                    Some(run) if run.end == phase => run.end += 1,
                    _ => runs.push(phase..phase + 1),
                }
            }
            self.phase += phases;
            runs
        }

        /// Runs `phases` phases, and returns their time as a share of the faster way's, without gaps.
        fn cost(&mut self, phases: u64, parking: f64, yielding: f64) -> f64 {
            let yielded = self.run(phases, parking, yielding).into_iter().flatten().count() as f64;
            let time = yielded * yielding + (phases as f64 - yielded) * parking;
            time / (phases as f64 * parking.min(yielding))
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
    fn the_gaps_between_bursts_do_not_decide() {
        let cost =
            |burst, parking, yielding| Job { burst, ..Job::new() }.cost(50_000, parking, yielding);
        for burst in 4..=64 {
            assert!(cost(burst, 10.0, 340.0) < 1.1, "harm in bursts of {burst}");
        }
        // If a gap falls in a trial's very first phase, the trial is cut short and parking stays.
        let gains = (4..=64).filter(|&burst| cost(burst, 100.0, 50.0) < 1.15).count();
        assert!(gains >= 58, "yielding paid with only {gains} lengths of burst");
    }

    #[test]
    fn yielding_that_won_in_short_phases_is_soon_tried_again_once_they_are_long() {
        let mut job = Job::new();
        job.run(1_000_000, 0.2, 0.1);
        assert!(job.judge.yielding_won && job.judge.keep == LONGEST_KEEP);
        job.run(3000, 1000.0, 1000.0);
        assert!(!job.judge.yielding_won);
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
        assert_eq!(judge.look(9, start), 11);
        assert_eq!(judge.look(10, start + Duration::from_secs(2)), 11);
        assert!(!judge.yields());
    }
}
