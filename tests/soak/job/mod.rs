//! A coordinated job that outlives its workers. One task publishes the rounds, aborts workers at
//! random, and replaces those that are dead or slow.
//!
//! Each round must have a value from the current worker of every shard, and by then nothing may be
//! left of any earlier round.

mod ledger;
mod worker;

use std::mem;
use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures::FutureExt;
use futures::future::join_all;
use phase_barrier::{
    CloseKind, Collective, Coordinator, DropPolicy, Member, Round, Seat, SeatError,
};

use self::ledger::{Ledger, Sort};
use self::worker::{Name, Share, Value, Worker};
use crate::executors::Executor;
use crate::recipe::any_policy;
use crate::support::yield_now;

const MOST_SHARDS: usize = 6;
/// On a busy machine, a brief job's time can be up before its workers have started.
const FEWEST_ROUNDS: u64 = 3;
/// How long a round may take before a worker is replaced. That doubles each time, or on a busy
/// machine none would get to arrive.
const FIRST_PATIENCE: Duration = Duration::from_micros(200);

/// How the workers of all jobs have ended, for the report.
pub static ENDS: Ends = Ends {
    panicked: AtomicU64::new(0),
    failed: AtomicU64::new(0),
    aborted: AtomicU64::new(0),
    stopped_by_replacing: AtomicU64::new(0),
};

#[derive(Debug)]
pub struct Ends {
    panicked: AtomicU64,
    failed: AtomicU64,
    aborted: AtomicU64,
    stopped_by_replacing: AtomicU64,
}

impl Ends {
    pub fn check_each_happened(&self) {
        let counts = [&self.panicked, &self.failed, &self.aborted, &self.stopped_by_replacing];
        assert!(counts.iter().all(|count| count.load(Relaxed) > 0), "one never happened: {self:?}");
    }
}

/// Closes the job at `end`, and returns when the last worker has gone.
pub fn run(end: Instant, lane_phases: &'static AtomicU64, rng: &mut Rng) {
    let ((collective, coordinator), (report, ended)) = (Collective::coordinated(), mpsc::channel());
    let job = Job {
        collective,
        ledger: Ledger::default(),
        workers: Vec::new(),
        replaced: Vec::new(),
        published: 0,
        lane_phases,
        rng: rng.fork(),
    };
    Executor::any(rng).spawn(async move {
        job.run(coordinator, end).await;
        report.send(()).unwrap();
    });
    ended.recv().unwrap();
}

struct Job {
    collective: Collective<Value, Share>,
    ledger: Ledger,
    /// By shard, which is the number of the seat.
    workers: Vec<Worker>,
    /// Workers that may not have ended yet, each with the kind of the vacancy that it left, if any.
    replaced: Vec<(Worker, Option<CloseKind>)>,
    published: u64,
    lane_phases: &'static AtomicU64,
    rng: Rng,
}

impl Job {
    async fn run(mut self, mut coordinator: Coordinator<Value, Share>, end: Instant) {
        let members = self.collective.join_many(self.rng.usize(1..=MOST_SHARDS)).unwrap();
        for (shard, me) in members.into_iter().enumerate() {
            let worker = self.start(me, Name { shard, serial: 0 });
            self.workers.push(worker);
        }

        let (collective, mut patience) = (self.collective.clone(), FIRST_PATIENCE);
        while Instant::now() < end || self.published < FEWEST_ROUNDS {
            let mut next = pin!(coordinator.next_round().fuse());
            futures::select! {
                next = next => {
                    let (round, values) = next.unwrap().expect("no seat is ever given up");
                    self.step(round, values).await;
                    patience = FIRST_PATIENCE;
                }
                vacancy = collective.wait_for_vacancy().fuse() => {
                    let seat = vacancy.unwrap().expect("no seat is ever given up");
                    self.replace(&seat).expect("a vacancy was reported too soon");
                }
                _ = FutureExt::fuse(smol::Timer::after(patience)) => {
                    self.replace_the_missing();
                    patience *= 2;
                }
            }
            self.maybe_abort();
        }
        self.finish(coordinator).await;
    }

    fn start(&mut self, me: Member<Value, Share>, name: Name) -> Worker {
        assert_eq!(me.round(), self.published, "a worker does not start from the last result");
        let policy = any_policy(&mut self.rng);
        let me = me.with_drop_policy(DropPolicy::Vacate).with_wait_policy(policy);
        Worker::start(me, name, &self.ledger, &mut self.rng)
    }

    async fn step(&mut self, round: Round<'_, Value, Share>, values: Vec<Value>) {
        let number = self.published;
        assert_eq!(round.number(), number, "a round was skipped or repeated");
        let given = Vec::from_iter(values.iter().map(|value| (value.token.round, value.from)));
        let due = Vec::from_iter(self.workers.iter().map(|worker| (number, worker.name)));
        assert_eq!(given, due, "round {number} does not have each shard once");
        assert!(round.members().iter().map(|id| id.number()).eq(0..due.len() as u64));

        self.join_the_replaced().await;
        assert_eq!(self.ledger.alive(number), [(number, Sort::Value, due.len())]);

        self.maybe_abort();
        yield_now(self.rng.u32(..4)).await;
        assert!(self.collective.wait_for_vacancy().now_or_never().is_none());
        assert_eq!(self.collective.status().completed(), number);

        let share = |to| Share { token: self.ledger.issue(number, Sort::Result), to };
        if self.rng.bool() {
            round.publish(share(None)).unwrap();
        } else {
            round.scatter(values.iter().map(|value| share(Some(value.from))).collect()).unwrap();
        }
        self.published += 1;
        self.lane_phases.fetch_add(1, Relaxed);
    }

    fn maybe_abort(&mut self) {
        if self.rng.u8(..16) == 0 {
            self.rng.choice(&self.workers).unwrap().abort();
        }
    }

    /// Tries every seat, since a refusal is all that protects a worker that has arrived.
    fn replace_the_missing(&mut self) {
        for seat in self.collective.roll_call().seats() {
            if let Err(refusal) = self.replace(seat) {
                assert!(!matches!(refusal, SeatError::Closed(_)), "{refusal}");
            }
        }
    }

    fn replace(&mut self, seat: &Seat) -> Result<(), SeatError> {
        let (me, shard) = (self.collective.replace(seat)?, seat.id().number() as usize);
        let heir = self.start(me, Name { shard, serial: self.workers[shard].name.serial + 1 });
        let old = mem::replace(&mut self.workers[shard], heir);
        self.replaced.push((old, seat.cause().map(|cause| cause.kind())));
        Ok(())
    }

    /// One that hangs is not aborted: losing its seat has to end it.
    async fn join_the_replaced(&mut self) {
        for (worker, vacancy) in mem::take(&mut self.replaced) {
            let end = worker.join().await;
            assert!(vacancy.is_none_or(|kind| kind == end), "{end:?} was reported as {vacancy:?}");
            let count = match end {
                CloseKind::Panicked => &ENDS.panicked,
                CloseKind::Failed => &ENDS.failed,
                CloseKind::Abandoned => &ENDS.aborted,
                CloseKind::Replaced => &ENDS.stopped_by_replacing,
                _ => panic!("a worker ended as {end:?}"),
            };
            count.fetch_add(1, Relaxed);
        }
    }

    /// Closes wherever the round has got to. A close does not end a worker that hangs.
    async fn finish(mut self, coordinator: Coordinator<Value, Share>) {
        self.join_the_replaced().await;
        self.collective.close();
        self.workers.iter().for_each(Worker::abort);
        let drained = self.collective.drained().await;
        let ends = join_all(self.workers.into_iter().map(Worker::join)).await;
        // A worker that only passed the close on has left. Any other has left its seat vacant.
        let first_failure = ends.into_iter().find(|&end| end != CloseKind::Requested);
        assert_eq!(drained.err().map(|cause| cause.kind()), first_failure);
        assert_eq!(self.collective.status().completed(), self.published);
        assert_eq!(self.ledger.alive(u64::MAX), []);
        drop(coordinator);
    }
}
