//! k-means over points split among tasks, with one `reduce` per iteration.
//!
//! The step merges the partial sums, writes a checkpoint and decides whether to stop. The result
//! must equal a sequential run, bit for bit: the step always gets the sums in join order.

use std::path::Path;

use futures::future::try_join_all;
use phase_barrier::{BoxError, Collective, Member};

const K: usize = 5;
const TASKS: usize = 4;
const POINTS: usize = 200_000;

type Point = [f64; 2];
type Centres = [Point; K];
/// For each centre, the sum and the number of the points nearest to it.
type Sums = [(Point, u32); K];

/// One iteration's verdict.
#[derive(Clone)]
enum Next {
    Continue(Centres),
    Converged,
}

/// Overlapping clouds around five spots, the same on every run.
fn points() -> Vec<Point> {
    const SPOTS: Centres = [[0.0, 0.0], [4.0, 1.0], [1.0, 5.0], [7.0, 6.0], [-3.0, 3.0]];
    let mut rng = fastrand::Rng::with_seed(7);
    let mut point = || SPOTS[rng.usize(..K)].map(|x| x + 3.0 * (rng.f64() - rng.f64()));
    (0..POINTS).map(|_| point()).collect()
}

fn assign(points: &[Point], centres: &Centres) -> Sums {
    let mut sums = Sums::default();
    for [x, y] in points {
        let distance = |&k: &usize| (x - centres[k][0]).powi(2) + (y - centres[k][1]).powi(2);
        let nearest = (0..K).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let ([sum_x, sum_y], count) = &mut sums[nearest.expect("K is not 0")];
        (*sum_x, *sum_y, *count) = (*sum_x + x, *sum_y + y, *count + 1);
    }
    sums
}

/// The mean of each centre's points. One that has none stays where it is.
fn merge(partials: &[Sums], old: &Centres) -> Centres {
    std::array::from_fn(|k| match partials.iter().map(|sums| sums[k].1).sum::<u32>() {
        0 => old[k],
        count => [0, 1].map(|axis| {
            partials.iter().map(|sums| sums[k].0[axis]).sum::<f64>() / f64::from(count)
        }),
    })
}

fn as_text(centres: &Centres) -> String {
    centres.iter().map(|[x, y]| format!("{x} {y}\n")).collect()
}

/// Written aside and renamed, so that the checkpoint is never half a file.
async fn save(checkpoint: &Path, centres: &Centres) -> std::io::Result<()> {
    let aside = checkpoint.with_extension("new");
    tokio::fs::write(&aside, as_text(centres)).await?;
    tokio::fs::rename(&aside, checkpoint).await
}

/// Returns the number of iterations and the centres.
async fn cluster(
    me: &mut Member<Sums, Next>,
    share: &[Point],
    mut centres: Centres,
    checkpoint: &Path,
) -> Result<(u64, Centres), BoxError> {
    loop {
        let old = &centres;
        let step = |partials: Vec<Sums>| async move {
            let new = merge(&partials, old);
            // If this fails, every task gets the error.
            save(checkpoint, &new).await?;
            Ok(if new == *old { Next::Converged } else { Next::Continue(new) })
        };
        match me.reduce(assign(share, old), step).await? {
            Next::Continue(new) => centres = new,
            Next::Converged => return Ok((me.round(), centres)),
        }
    }
}

fn cluster_in_sequence(shares: &[&[Point]], mut centres: Centres) -> (u64, Centres) {
    let mut iterations = 0;
    loop {
        let partials: Vec<Sums> = shares.iter().map(|share| assign(share, &centres)).collect();
        let new = merge(&partials, &centres);
        iterations += 1;
        if std::mem::replace(&mut centres, new) == new {
            return (iterations, centres);
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let points = points();
    let shares: Vec<&[Point]> = points.chunks(POINTS.div_ceil(TASKS)).collect();
    let start: Centres = std::array::from_fn(|k| points[k]);
    let checkpoint = std::env::temp_dir().join(format!("kmeans-{}.txt", std::process::id()));

    let members = Collective::new().join_many(shares.len())?;
    let tasks = members.into_iter().zip(&shares).map(|(me, share)| {
        let (share, checkpoint) = (share.to_vec(), checkpoint.clone());
        tokio::spawn(me.run(async move |me| cluster(me, &share, start, &checkpoint).await))
    });
    let results = try_join_all(tasks).await?.into_iter().collect::<Result<Vec<_>, _>>()?;
    let saved = tokio::fs::read_to_string(&checkpoint).await?;
    tokio::fs::remove_file(&checkpoint).await?;

    let expected = cluster_in_sequence(&shares, start);
    if results.iter().any(|result| *result != expected) || saved != as_text(&expected.1) {
        return Err("the result differs from the sequential run".into());
    }
    println!("{POINTS} points on {TASKS} tasks converged in {} iterations on", expected.0);
    for [x, y] in expected.1 {
        println!("  ({x:6.3}, {y:6.3})");
    }
    println!("Every task and the checkpoint agree with the sequential run.");
    Ok(())
}
