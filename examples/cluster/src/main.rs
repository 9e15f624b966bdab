//! k-means on several tasks in each of several MPI ranks.
//!
//! A `Collective` gathers the sums of one rank's tasks, and its step adds those of the other ranks,
//! with one all-reduce. With `--fail RANK` a task fails in that rank, which ends them all.

mod link;
mod palette;

use std::process::ExitCode;

use mpi::Threading;
use mpi::traits::Communicator;
use phase_barrier::{BoxError, Collective, Member};
use tokio::runtime::Runtime;

use link::Link;
use palette::{Palette, Sums};

const TASKS_PER_RANK: usize = 4;
const FAILING_ROUND: u64 = 3;

/// One task's work. Returns the number of rounds and the palette.
async fn cluster(
    me: &mut Member<Sums, Palette>,
    link: &Link,
    share: usize,
    fails: bool,
) -> Result<(u64, Palette), BoxError> {
    let pixels = palette::share(share);
    let mut old = palette::greys();
    loop {
        if fails && me.round() == FAILING_ROUND {
            return Err(format!("told to fail in round {FAILING_ROUND}").into());
        }
        // Only one task runs its step, so the rank makes one all-reduce.
        let step = |partials: Vec<Sums>| async move {
            let total = link.all_reduce(palette::add(&partials)).await?;
            Ok(palette::means(&total, &old))
        };
        let new = me.reduce(palette::assign(&pixels, &old), step).await?;
        // Every task of every rank has the same palette, so all stop in the same round.
        if new == old {
            return Ok((me.round(), new));
        }
        old = new;
    }
}

/// One rank's work: runs its tasks and checks their results. Returns a line to print.
async fn run_rank(link: Link, rank: usize, ranks: usize, fails: bool) -> Result<String, BoxError> {
    let members = Collective::new().join_many(TASKS_PER_RANK)?;
    let tasks = members.into_iter().enumerate().map(|(task, me)| {
        let (me, link) = (me.with_name(format!("task {task}")), link.clone());
        let share = rank * TASKS_PER_RANK + task;
        // An error or a panic closes the collective, which releases the rank's other tasks.
        tokio::spawn(me.run(async move |me| cluster(me, &link, share, fails && task == 0).await))
    });
    let mut results = Vec::new();
    for task in tasks.collect::<Vec<_>>() {
        results.push(task.await??);
    }

    let (rounds, expected) = palette::in_one_process(ranks * TASKS_PER_RANK);
    if results != [(rounds, expected); TASKS_PER_RANK] {
        return Err("the result differs from the run in one process".into());
    }
    let colours = expected.map(|[r, g, b]| format!("#{r:02x}{g:02x}{b:02x}")).join(" ");
    Ok(format!("{colours} after {rounds} rounds, as in one process"))
}

fn main() -> Result<ExitCode, BoxError> {
    const USAGE: &str = "usage: cluster [--fail RANK]";
    let failing_rank = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => None,
        [flag, rank] if flag == "--fail" => Some(rank.parse::<usize>().map_err(|_| USAGE)?),
        _ => return Err(USAGE.into()),
    };
    let runtime = Runtime::new()?;

    // Funneled: there are other threads, but only this one calls MPI.
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI was started twice")?;
    if threading < Threading::Funneled {
        return Err("this MPI library does not allow threads".into());
    }
    let world = universe.world();
    let (rank, ranks) = (usize::try_from(world.rank())?, usize::try_from(world.size())?);
    if failing_rank.is_some_and(|failing| failing >= ranks) {
        return Err(format!("--fail needs a rank below {ranks}").into());
    }

    let fails = failing_rank == Some(rank);
    let outcome = link::serve(world, &runtime, |link| run_rank(link, rank, ranks, fails));

    // Once one rank exits with an error, mpirun kills the rest. So report before `universe` is
    // dropped, which shuts MPI down and waits for the other ranks to do so.
    match outcome {
        Ok(summary) => {
            println!("rank {rank} of {ranks}: {summary}");
            Ok(ExitCode::SUCCESS)
        }
        Err(error) => {
            // Written in one piece, so that the ranks' lines do not mix.
            let line = format!("rank {rank} of {ranks}: error: {error}\n");
            eprint!("{line}");
            Ok(ExitCode::FAILURE)
        }
    }
}
