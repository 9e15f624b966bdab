//! A pipeline that checkpoints after every batch, and outlives its workers.
//!
//! One worker panics, one returns an error and one gets stuck. A supervisor gives each one's seat
//! to a new worker, which starts from the last checkpoint. No checkpoint may lack a shard.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;
use std::time::Duration;

use phase_barrier::{BoxError, Closed, DropPolicy, Participant, Phaser};
use tokio::time::timeout;

const SHARDS: [&str; 4] = ["logs", "orders", "payments", "users"];
const BATCHES: u64 = 8;
const DEADLINE: Duration = Duration::from_millis(250);

/// How many records each shard has had so far.
type Checkpoint = BTreeMap<String, u64>;

/// The workers fill in the draft, and the phaser's action adds it to the checkpoints.
static DRAFT: Mutex<Checkpoint> = Mutex::new(Checkpoint::new());
static CHECKPOINTS: Mutex<Vec<Checkpoint>> = Mutex::new(Vec::new());

/// Restarts workers that die or miss the deadline, until all have left.
async fn supervise(phaser: &Phaser) -> Result<(), Closed> {
    while phaser.participants() > 0 {
        let earlier = phaser.roll_call();
        let suspects = match timeout(DEADLINE, phaser.wait_for_vacancy()).await {
            Ok(vacancy) => Vec::from_iter(vacancy?),
            Err(_) => earlier.seats().cloned().collect(),
        };
        for seat in suspects {
            // This is refused for every worker that has arrived since the roll call.
            let Ok(me) = phaser.replace(&seat) else { continue };
            let why = seat.cause().map_or("it is stuck".into(), Closed::to_string);
            println!("batch {}: restarting {}: {why}", me.phase(), me.name());
            start(me);
        }
    }
    Ok(())
}

fn start(mut me: Participant) {
    tokio::spawn(async move {
        let result = work(&mut me).await;
        // Success leaves. An error leaves the seat vacant, with that error as its cause.
        me.finish(result)
    });
}

async fn work(me: &mut Participant) -> Result<(), BoxError> {
    let shard = me.name();
    let mut total = CHECKPOINTS.lock().unwrap().last().map_or(0, |last| last[&shard]);
    while me.phase() < BATCHES {
        total += read(&shard, me.phase()).await?;
        save(me, total);
        me.wait().await?;
    }
    Ok(())
}

fn save(me: &Participant, total: u64) {
    let mut draft = DRAFT.lock().unwrap();
    // A replaced worker may only have been slow, and must not write into a later checkpoint.
    if !me.is_fenced() {
        draft.insert(me.name(), total);
    }
}

/// Stands for an unreliable source: three of its reads go wrong the first time.
async fn read(shard: &str, batch: u64) -> Result<u64, BoxError> {
    static TRIED: Mutex<BTreeSet<(String, u64)>> = Mutex::new(BTreeSet::new());
    let first_try = TRIED.lock().unwrap().insert((shard.to_owned(), batch));
    match (shard, batch) {
        ("logs", 2) if first_try => panic!("this panic is part of the example"),
        ("orders", 3) if first_try => Err("connection reset".into()),
        ("users", 5) if first_try => std::future::pending().await,
        _ => Ok(records_in(shard, batch)),
    }
}

fn records_in(shard: &str, batch: u64) -> u64 {
    100 * shard.len() as u64 + batch
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let phaser = Phaser::with_action(|context| {
        let checkpoint = std::mem::take(&mut *DRAFT.lock().unwrap());
        println!("batch {}: saved {checkpoint:?}", context.phase());
        CHECKPOINTS.lock().unwrap().push(checkpoint);
        Ok(())
    });
    for (me, shard) in phaser.join_many(SHARDS.len())?.into_iter().zip(SHARDS) {
        // If a worker dies, its seat stays, and the others wait for whoever takes it over.
        start(me.with_name(shard).with_drop_policy(DropPolicy::Vacate));
    }
    supervise(&phaser).await?;

    let expected = (0..BATCHES).map(|last| {
        let total = |shard| (0..=last).map(|batch| records_in(shard, batch)).sum();
        Checkpoint::from(SHARDS.map(|shard| (shard.to_owned(), total(shard))))
    });
    assert_eq!(*CHECKPOINTS.lock().unwrap(), Vec::from_iter(expected));
    println!("Every checkpoint has every shard, and counts each record once.");
    Ok(())
}
