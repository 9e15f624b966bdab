//! Training that goes on with three of its four workers when one misses a deadline.
//!
//! In each round every worker improves a linear model on its own data, and a `Collective` averages
//! their models. A worker that is too late is evicted, joins again and catches up. The model must
//! converge on the weights that made the data.

use std::time::Duration;

use futures::future::try_join_all;
use phase_barrier::{BoxError, CloseKind, Collective, Member};
use tokio::time::timeout;

const WORKERS: usize = 4;
const QUORUM: usize = 3;
const DEADLINE: Duration = Duration::from_millis(200);
const ROUNDS: u64 = 200;
const STRAGGLER: usize = 2;
const LEARNING_RATE: f64 = 0.3;
const TRUTH: Model = [2.0, -3.0, 0.5];

type Model = [f64; 3];
/// Inputs, and the output to be learnt.
type Sample = ([f64; 3], f64);

#[derive(Clone)]
struct Average {
    model: Model,
    contributors: usize,
}

type Worker = Member<Option<Model>, Average>;

/// A new handle has no name, so every join goes through here.
fn named(me: Worker, id: usize) -> Worker {
    me.with_name(format!("worker {id}"))
}

/// Returns the trained model, and how often this worker had to join again.
///
/// The worker is not given to `run`, which would end it at its eviction. So it calls `leave` when
/// it has finished. On any other way out the handle is dropped, which tells the others of a failure.
async fn train(mut me: Worker, id: usize) -> Result<(Model, u32), BoxError> {
    let samples = samples(id);
    let (mut model, mut rejoined) = (Some(Model::default()), 0);
    loop {
        if (id, me.round()) == (STRAGGLER, 10) {
            // Stands for a long stall: it lasts until the others are 20 rounds ahead.
            me.collective().wait_for_round(30).await?;
        }
        match me.reduce(model.map(|model| improve(model, &samples)), average).await {
            // Only a round that has everyone can be the last, so nobody is left behind.
            Ok(Average { model, contributors: WORKERS }) if me.round() >= ROUNDS => {
                me.leave();
                return Ok((model, rejoined));
            }
            Ok(average) => model = Some(average.model),
            Err(closed) if closed.kind() == CloseKind::Evicted => {
                me = named(me.collective().join()?, id);
                println!("round {}: {} joins again", me.round(), me.name());
                // Its model is out of date, so in its first round it only receives.
                (model, rejoined) = (None, rejoined + 1);
            }
            Err(closed) => return Err(closed.into()),
        }
    }
}

/// The step of every round.
async fn average(models: Vec<Option<Model>>) -> Result<Average, BoxError> {
    let models: Vec<Model> = models.into_iter().flatten().collect();
    let mean = |i| models.iter().map(|model: &Model| model[i]).sum::<f64>() / models.len() as f64;
    Ok(Average { model: std::array::from_fn(mean), contributors: models.len() })
}

/// Evicts whoever holds a round up for too long.
async fn enforce_deadlines(collective: Collective<Option<Model>, Average>) {
    while !collective.is_closed() {
        let round = collective.status().completed();
        if timeout(DEADLINE, collective.wait_for_round(round)).await.is_err() {
            // Without a quorum this evicts nobody, and the round gets more time.
            for seat in collective.evict_missing(round, QUORUM).unwrap_or_default() {
                println!("round {round}: {} is late, and is evicted", seat.name());
            }
        }
    }
}

/// One step of gradient descent on the squared error.
fn improve(model: Model, samples: &[Sample]) -> Model {
    std::array::from_fn(|i| {
        let slopes = samples.iter().map(|(x, y)| (predict(&model, x) - y) * x[i]);
        model[i] - LEARNING_RATE * slopes.sum::<f64>() / samples.len() as f64
    })
}

fn predict(model: &Model, inputs: &[f64; 3]) -> f64 {
    model.iter().zip(inputs).map(|(weight, input)| weight * input).sum()
}

/// One worker's noisy data, the same on every run.
fn samples(id: usize) -> Vec<Sample> {
    let mut rng = fastrand::Rng::with_seed(id as u64);
    let mut random = || 2.0 * rng.f64() - 1.0;
    let mut sample = || {
        let inputs = [random(), random(), random()];
        (inputs, predict(&TRUTH, &inputs) + 0.1 * random())
    };
    (0..500).map(|_| sample()).collect()
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let collective = Collective::new();
    tokio::spawn(enforce_deadlines(collective.clone()));
    let workers = collective.join_many(WORKERS)?.into_iter().enumerate().map(|(id, me)| {
        let task = tokio::spawn(train(named(me, id), id));
        async { task.await? }
    });
    let results = try_join_all(workers).await?;
    collective.drained().await?;

    let (model, rejoined) = results[STRAGGLER];
    println!("learnt {model:.3?} in {} rounds", collective.status().completed());
    assert!(rejoined > 0, "the straggler was never evicted");
    assert!(results.iter().all(|(theirs, _)| *theirs == model), "the workers disagree");
    assert!(model.iter().zip(TRUTH).all(|(a, b)| (a - b).abs() < 0.01), "it did not converge");
    println!("Every worker has that model, which is within 0.01 of the true {TRUTH:?}.");
    Ok(())
}
