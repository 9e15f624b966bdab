//! A pool whose workers join late, finish early and stall, and that still runs to its end.
//!
//! A supervisor calls the roll when a phase is overdue and aborts whoever is missing. A monitor
//! follows the phases until the pool is empty.

use std::collections::HashMap;
use std::time::Duration;

use futures::StreamExt;
use phase_barrier::{BoxError, Closed, Participant, Phaser};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

const PHASES: u64 = 8;
const OVERDUE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
enum Plan {
    FinishBefore(u64),
    StallIn(u64),
}

type Workers = HashMap<&'static str, JoinHandle<Result<(), Closed>>>;

fn hire(workers: &mut Workers, me: Participant, name: &'static str, plan: Plan) {
    println!("{name} joins in phase {}", me.phase());
    let mut me = me.with_name(name);
    let work = async move {
        loop {
            match plan {
                Plan::FinishBefore(phase) if me.phase() >= phase => break,
                Plan::StallIn(phase) if me.phase() == phase => std::future::pending().await,
                _ => sleep(Duration::from_millis(10)).await,
            }
            me.wait().await?;
        }
        println!("{name} is done");
        Ok(())
    };
    workers.insert(name, tokio::spawn(work));
}

/// Returns the names of those it aborted.
async fn supervise(phaser: &Phaser, mut workers: Workers) -> Result<Vec<String>, BoxError> {
    let mut aborted = Vec::new();
    for phase in 0..PHASES {
        while timeout(OVERDUE, phaser.wait_for_phase(phase)).await.is_err() {
            let call = phaser.roll_call();
            println!("supervisor: overdue in {call}");
            // Aborting a task drops its participant, which lets the others go on.
            for name in call.missing() {
                workers.remove(name).inspect(|task| task.abort());
                aborted.push(name.to_owned());
            }
        }
        if phase == 1 {
            hire(&mut workers, phaser.join()?, "dee", Plan::FinishBefore(PHASES));
        }
    }
    for task in workers.into_values() {
        task.await??;
    }
    Ok(aborted)
}

/// Returns how many phases it saw.
async fn monitor(phaser: &Phaser) -> Result<u64, BoxError> {
    let mut phases = phaser.phases();
    let mut seen = 0;
    loop {
        tokio::select! {
            // Phases first, so that the last one is not missed.
            biased;
            Some(phase) = phases.next() => {
                println!("monitor: phase {phase} is complete");
                seen += 1;
            }
            empty = phaser.wait_until_empty() => {
                empty?;
                println!("monitor: the pool is empty");
                return Ok(seen);
            }
        }
    }
}

// On one thread, no worker starts before the monitor is following.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), BoxError> {
    let crew = [
        ("ann", Plan::FinishBefore(PHASES)),
        ("bob", Plan::FinishBefore(3)),
        ("cy", Plan::StallIn(5)),
    ];
    let phaser = Phaser::new();
    let mut workers = Workers::new();
    for (me, (name, plan)) in phaser.join_many(crew.len())?.into_iter().zip(crew) {
        hire(&mut workers, me, name, plan);
    }

    let (seen, aborted) = tokio::try_join!(monitor(&phaser), supervise(&phaser, workers))?;
    assert_eq!(aborted, ["cy"]);
    assert_eq!(seen, PHASES);
    Ok(())
}
