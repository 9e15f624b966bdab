//! A changing crew of workers on one barrier, checking one another.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::time::Instant;

use fastrand::Rng;
use futures::future::BoxFuture;
use phase_barrier::{CloseKind, Closed, CountError};

use crate::executors::Executor;
use crate::observers::{Observers, glance_ahead};
use crate::party::{Attempt, Gate, Leeway, Party};
use crate::recipe::Recipe;
use crate::support::yield_now;

const MOST_WORKERS: usize = 10;

/// How many crews were ended by a round that all its members dropped, for the report.
pub static ROUNDS_LOST: AtomicU64 = AtomicU64::new(0);

/// The counters are `Relaxed`, so that only the barrier orders them.
struct Crew {
    gate: Gate,
    end: Instant,
    ends_by_closing: bool,
    may_lose_round: bool,
    workers: AtomicUsize,
    /// How many workers have yet to reach each phase, modulo 4. Nobody passes before that is 0.
    due: [AtomicUsize; 4],
    /// One more than the last phase that was passed, and than the last that was led.
    passed: AtomicU64,
    led: AtomicU64,
    lane_phases: &'static AtomicU64,
}

/// Returns when the last worker has left. If it `may_lose_round`, that can be before `end`.
pub fn run(
    recipe: Recipe,
    end: Instant,
    may_lose_round: bool,
    lane_phases: &'static AtomicU64,
    rng: &mut Rng,
) {
    let crew = Arc::new(Crew {
        gate: recipe.make(rng),
        end,
        ends_by_closing: rng.bool(),
        may_lose_round: may_lose_round && recipe.has_rounds(),
        workers: AtomicUsize::new(0),
        due: Default::default(),
        passed: AtomicU64::new(0),
        led: AtomicU64::new(0),
        lane_phases,
    });
    let (working, all_left) = mpsc::channel();
    let observers = Observers::start(&crew.gate, rng);
    hire(&crew, working, rng);
    all_left.recv().unwrap_err();

    let (status, passed) = (crew.gate.status(), crew.passed.load(Relaxed));
    // A member that drops its call after the seal has passed, though a close may yet fail the round.
    let may_have_failed = status.is_closed() && matches!(crew.gate, Gate::Collective(_));
    let completed = status.completed();
    assert!(passed == completed || (may_have_failed && passed == completed + 1), "{recipe:?}");
    assert!(status.is_closed() || status.participants() == 0, "{recipe:?}: {status:?}");
    crew.gate.close();
    let (observed, cause) = observers.join();
    assert_eq!(observed, completed, "{recipe:?}");
    if cause.kind() != CloseKind::Requested {
        assert!(crew.has_lost_round(&cause), "{recipe:?}: {cause}");
        assert_eq!(passed, completed + 1, "a round was lost though no member had dropped it");
        ROUNDS_LOST.fetch_add(1, Relaxed);
    }
}

fn hire(crew: &Arc<Crew>, working: Sender<()>, rng: &mut Rng) {
    let Ok((phase, me)) = crew.gate.admit() else { return };
    crew.workers.fetch_add(1, Relaxed);
    crew.due(phase).fetch_add(1, Relaxed);
    let executor = Executor::any(rng);
    let worker = Worker { crew: crew.clone(), phase, executor, rng: rng.fork(), working };
    executor.spawn(worker.work(me.with_any_policy(rng)));
}

impl Crew {
    fn due(&self, phase: u64) -> &AtomicUsize {
        &self.due[(phase % 4) as usize]
    }

    fn check_pass(&self, phase: u64, led: bool) {
        assert_eq!(self.due(phase).load(Relaxed), 0, "phase {phase} was passed without everyone");
        assert!(
            !led || self.led.swap(phase + 1, Relaxed) <= phase,
            "phase {phase} had two leaders"
        );
        if self.passed.fetch_max(phase + 1, Relaxed) == phase {
            self.lane_phases.fetch_add(1, Relaxed);
        }
    }

    fn has_lost_round(&self, cause: &Closed) -> bool {
        self.may_lose_round && cause.kind() == CloseKind::Abandoned && cause.participant().is_none()
    }

    /// Counts a worker out, unless it is the last.
    fn can_spare_one(&self) -> bool {
        self.workers.fetch_update(Relaxed, Relaxed, |count| (count > 1).then(|| count - 1)).is_ok()
    }
}

struct Worker {
    crew: Arc<Crew>,
    phase: u64,
    executor: Executor,
    rng: Rng,
    working: Sender<()>,
}

impl Worker {
    /// Boxed, because it hires more of its kind.
    fn work(mut self, mut me: Party) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            while self.stays() {
                if !self.pass(&mut me).await {
                    break;
                }
            }
            self.crew.due(self.phase).fetch_sub(1, Relaxed);
            match me.leave() {
                Ok(()) | Err(CountError::Closed(_)) => {}
                Err(error) => panic!("{error}"),
            }
        })
    }

    fn stays(&mut self) -> bool {
        let crew = &self.crew;
        if Instant::now() >= crew.end {
            if crew.ends_by_closing {
                crew.gate.close();
            }
            return crew.ends_by_closing;
        }
        if self.rng.usize(..4 * MOST_WORKERS) + crew.workers.load(Relaxed) < MOST_WORKERS {
            hire(crew, self.working.clone(), &mut self.rng);
        }
        self.rng.u8(..16) != 0 || !crew.can_spare_one()
    }

    /// Returns `false` if the barrier is closed.
    async fn pass(&mut self, me: &mut Party) -> bool {
        let phase = self.phase;
        self.phase += 1;
        self.crew.due(self.phase).fetch_add(1, Relaxed);
        self.crew.due(phase).fetch_sub(1, Relaxed);
        glance_ahead(&self.crew.gate, &mut self.rng);
        let may_block = self.executor == Executor::Thread;
        let leeway = Leeway { may_block, may_lose_round: self.crew.may_lose_round };
        loop {
            // Under `Park`, a worker that is alone would never yield.
            yield_now(self.rng.u32(..2)).await;
            match me.attempt(phase, leeway, &mut self.rng).await {
                Attempt::Passed { phase: passed, led } => {
                    assert_eq!(passed, phase, "a phase was skipped or repeated");
                    self.crew.check_pass(phase, led);
                    return true;
                }
                Attempt::Withdrew | Attempt::Unsure => {}
                Attempt::Closed(cause) if self.crew.has_lost_round(&cause) => return false,
                Attempt::Closed(_) => {
                    let on_time = Instant::now() >= self.crew.end;
                    assert!(self.crew.ends_by_closing && on_time, "it closed by itself");
                    return false;
                }
            }
        }
    }
}
