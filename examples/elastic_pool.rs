//! A stream job that outlives any of its workers, and changes size as it runs.
//!
//! Each round of a coordinated `Collective` is one batch. The workers share out the shards and
//! count their records. One loop, in `supervise`, adds up the counts, writes a checkpoint, decides
//! who works on the next batch, and restarts any worker that fails or is late.
//!
//! Along the way reads panic, fail and hang, writes fail and hang, and a worker hangs as it leaves.
//! Every checkpoint must still count each record once.

use std::collections::HashMap;
use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use phase_barrier::{Attendance, BoxError, Collective, DropPolicy, Member, ParticipantId, Seat};
use tokio::time::{Instant, sleep, sleep_until, timeout};

const SHARDS: usize = 6;
/// How long a worker has for its part of a batch.
const TIME_LIMIT: Duration = Duration::from_millis(250);
const WRITE_TIMEOUT: Duration = Duration::from_millis(250);
/// The pause before a worker's first restart in a batch. It doubles with each further one.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
/// How often one worker may be restarted in one batch, before the job gives up.
const RESTART_BUDGET: u32 = 6;

/// A number of records for each shard.
type Counts = [u64; SHARDS];
/// Who works on a batch. It is the result of the round before.
type Crew = Arc<[ParticipantId]>;

/// All that the job has to remember.
#[derive(Clone, Debug, Default)]
struct State {
    batches: u64,
    totals: Counts,
}

impl State {
    fn add_batch(&mut self, parts: &[Counts]) {
        for (shard, total) in self.totals.iter_mut().enumerate() {
            *total += parts.iter().map(|counts| counts[shard]).sum::<u64>();
        }
        self.batches += 1;
    }
}

/// Runs the job until it is told to stop, or a worker has spent its restarts.
async fn supervise(store: &mut outside::Store) -> Result<State, BoxError> {
    let (collective, mut coordinator) = Collective::coordinated();
    let mut pool = Pool::new(collective.clone());
    let mut state = State::default();
    pool.begin_batch(outside::workers_wanted(0))?;

    loop {
        tokio::select! {
            round = coordinator.next_round() => {
                let Some((round, parts)) = round? else { break };
                state.add_batch(&parts);
                // The workers wait for `publish`, so nobody can be late while this is written.
                checkpoint(store, &state).await;
                pool.begin_batch(outside::workers_wanted(state.batches))?;
                round.publish(pool.crew.clone())?;
            }
            vacancy = collective.wait_for_vacancy() => {
                let Some(seat) = vacancy? else { break };
                pool.restart(&seat);
            }
            () = pool.next_deadline() => pool.restart_the_late(),
        }
    }
    Ok(state)
}

/// A checkpoint that is not written is no reason to stop: the next one covers its batch too.
async fn checkpoint(store: &mut outside::Store, state: &State) {
    let batch = state.batches - 1;
    match timeout(WRITE_TIMEOUT, store.write(state)).await {
        Ok(Ok(())) => println!("batch {batch}: saved {:?}", state.totals),
        Ok(Err(error)) => println!("batch {batch}: not saved: {error}"),
        Err(_) => println!("batch {batch}: not saved: the write timed out"),
    }
}

/// A worker's life, which ends when a crew leaves it out. It carries nothing from batch to batch
/// but the crew, so a replacement has nothing to recover.
async fn work(me: &mut Member<Counts, Crew>, mut crew: Crew) -> Result<(), BoxError> {
    while let Some(place) = crew.iter().position(|&id| id == me.id()) {
        let mut counts = Counts::default();
        for shard in (place..SHARDS).step_by(crew.len()) {
            counts[shard] = outside::read(shard, me.round()).await?;
        }
        crew = me.contribute(counts).await?;
    }
    outside::disconnect(me.round()).await;
    Ok(())
}

/// The workers, as the supervisor knows them in the current batch.
struct Pool {
    collective: Collective<Counts, Crew>,
    crew: Crew,
    /// Instants rather than timeouts, which each turn of the supervisor's loop would start afresh.
    deadlines: HashMap<ParticipantId, Instant>,
    restarts: HashMap<ParticipantId, u32>,
}

impl Pool {
    fn new(collective: Collective<Counts, Crew>) -> Self {
        Self {
            collective,
            crew: Crew::from([]),
            deadlines: HashMap::new(),
            restarts: HashMap::new(),
        }
    }

    /// Picks a crew of `size`, and starts its clock. An empty crew ends the job.
    ///
    /// Call it before publishing the last batch's round, so that newcomers join the next one.
    fn begin_batch(&mut self, size: usize) -> Result<(), BoxError> {
        if size != self.crew.len() {
            println!("going from {} workers to {size}", self.crew.len());
        }
        let newcomers = self.collective.join_many(size.saturating_sub(self.crew.len()))?;
        let staying = self.crew.iter().copied().take(size);
        self.crew = staying.chain(newcomers.iter().map(Member::id)).collect();

        // Those who are to leave get one too, since the round waits until they have gone.
        let (roll_call, deadline) = (self.collective.roll_call(), Instant::now() + TIME_LIMIT);
        self.deadlines = roll_call.seats().map(|seat| (seat.id(), deadline)).collect();
        self.restarts.clear();
        for me in newcomers {
            // If it dies its seat stays, and the round waits for whoever takes that over.
            self.spawn(me.with_drop_policy(DropPolicy::Vacate), Duration::ZERO);
        }
        Ok(())
    }

    fn spawn(&mut self, me: Member<Counts, Crew>, backoff: Duration) {
        // Its time starts after the backoff, or a long one would pass for a hang.
        self.deadlines.insert(me.id(), Instant::now() + backoff + TIME_LIMIT);
        let crew = self.crew.clone();
        // `run` reports an error or a panic as a vacancy, and drops the work if it is replaced.
        tokio::spawn(me.run(async move |me| {
            sleep(backoff).await;
            work(me, crew).await
        }));
    }

    /// Gives the seat to a new worker, or closes the collective if its restarts are spent.
    fn restart(&mut self, seat: &Seat) {
        // A late worker that has just got its counts in keeps its seat.
        let Ok(me) = self.collective.replace(seat) else { return };
        let why = match seat.cause() {
            Some(cause) => cause.to_string(),
            None => format!("participant {} is late", seat.name()),
        };
        let restarts = self.restarts.entry(seat.id()).or_default();
        if *restarts == RESTART_BUDGET {
            // A close does not stop workers that hang. They go when the runtime shuts down.
            self.collective.close_with(format!("{why}, after {RESTART_BUDGET} restarts"));
            me.leave();
            return;
        }
        let backoff = FIRST_BACKOFF * 2_u32.pow(*restarts);
        *restarts += 1;
        println!("batch {}: {why}; restarting it in {backoff:?}", me.round());
        self.spawn(me, backoff);
    }

    async fn next_deadline(&self) {
        match self.deadlines.values().min() {
            Some(&deadline) => sleep_until(deadline).await,
            None => pending().await,
        }
    }

    fn restart_the_late(&mut self) {
        let now = Instant::now();
        for seat in self.collective.roll_call().seats() {
            let is_due = self.deadlines.get(&seat.id()).is_some_and(|&deadline| deadline <= now);
            // `replace` alone would also take the seat of a worker that came and withdrew.
            if is_due && seat.attendance() == Attendance::Missing {
                self.restart(seat);
            }
        }
        self.deadlines.retain(|_, deadline| *deadline > now);
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let mut store = outside::Store::default();
    let last = supervise(&mut store).await?;

    assert_eq!(last.batches, outside::BATCHES);
    assert!(!store.saved.is_empty(), "no checkpoint was written");
    for state in store.saved.iter().chain([&last]) {
        let total = |shard| (0..state.batches).map(|batch| outside::records(shard, batch)).sum();
        assert_eq!(state.totals, std::array::from_fn::<u64, SHARDS, _>(total));
    }
    println!("The totals and all {} checkpoints count each record once.", store.saved.len());
    Ok(())
}

/// Stands for the job's source, store and operator, with their faults scripted.
mod outside {
    use std::collections::BTreeMap;
    use std::future::pending;
    use std::sync::Mutex;
    use std::time::Duration;

    use phase_barrier::BoxError;
    use tokio::time::sleep;

    use super::State;

    pub const BATCHES: u64 = 10;
    const LATENCY: Duration = Duration::from_millis(2);

    /// A real job might read this from a `watch` channel, where Ctrl-C puts a 0.
    pub fn workers_wanted(batch: u64) -> usize {
        match batch {
            0..3 => 3,
            3..7 => 5,
            7..BATCHES => 2,
            _ => 0,
        }
    }

    pub fn records(shard: usize, batch: u64) -> u64 {
        100 * (shard as u64 + 1) + batch
    }

    /// Counts one shard's records in a batch. Like a log's, they can be read any number of times.
    pub async fn read(shard: usize, batch: u64) -> Result<u64, BoxError> {
        sleep(LATENCY).await;
        match (shard, batch, count_attempt(shard, batch)) {
            (0, 1, 1) => panic!("this panic is part of the example"),
            (4, 3, 1..=3) => Err("connection reset".into()),
            (2, 7, 1) => pending().await,
            _ => Ok(records(shard, batch)),
        }
    }

    /// What a worker does last. In the end, one of them hangs in it.
    pub async fn disconnect(batch: u64) {
        if batch == BATCHES && count_attempt(0, batch) == 1 {
            pending().await
        }
    }

    /// Returns which attempt at this read it is, counting from 1.
    fn count_attempt(shard: usize, batch: u64) -> u32 {
        static ATTEMPTS: Mutex<BTreeMap<(usize, u64), u32>> = Mutex::new(BTreeMap::new());
        *ATTEMPTS.lock().unwrap().entry((shard, batch)).and_modify(|count| *count += 1).or_insert(1)
    }

    #[derive(Default)]
    pub struct Store {
        pub saved: Vec<State>,
    }

    impl Store {
        /// A real write can still land after its timeout. Give each checkpoint a name of its own,
        /// so that an old one cannot overwrite a newer.
        pub async fn write(&mut self, state: &State) -> Result<(), BoxError> {
            sleep(LATENCY).await;
            match state.batches {
                3 => return Err("disk full".into()),
                6 => pending().await,
                _ => self.saved.push(state.clone()),
            }
            Ok(())
        }
    }
}
