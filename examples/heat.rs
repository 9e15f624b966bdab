//! Heat spreading through a plate, solved by tasks that a `Barrier` keeps in step.
//!
//! There is a task for each core. A worker is removed mid-run and added again, and the barrier's
//! action ends the run once the plate has settled. The result must equal a sequential solve, bit for
//! bit. The plate is then solved again under `WaitPolicy::Park`, to show what the default gains by
//! keeping threads awake between sweeps.
//!
//! Run it with `cargo run --release --example heat [tokio|async-std]`, while the cores are idle.

use std::io::IsTerminal;
use std::ops::Range;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use phase_barrier::{Barrier, BoxError, WaitPolicy};

/// Cells along each side of a character in the picture. A debug build is too slow for many.
const SCALE: usize = if cfg!(debug_assertions) { 1 } else { 6 };
const WIDTH: usize = 72 * SCALE;
const HEIGHT: usize = 24 * SCALE;
const LAST_ROW: usize = HEIGHT - 1;
/// The plate has settled when no cell changes by this many degrees in a sweep.
const TOLERANCE: f64 = 5e-3;
/// The phases that go by without the last worker.
const ONE_SHORT: Range<u64> = 200..400;

/// Temperatures before and after a sweep, swapping roles each phase. `Relaxed` is enough
/// throughout, because the barrier orders one phase's writes before the next one's reads.
struct Plate([Vec<AtomicU64>; 2]);

impl Plate {
    /// Cold, except for a heater along part of the top edge and another along the bottom.
    fn new() -> Self {
        let start = |cell| match (cell / WIDTH, cell % WIDTH / SCALE) {
            (0, 8..32) => 100.0_f64,
            (LAST_ROW, 44..68) => 80.0,
            _ => 0.0,
        };
        let grid =
            || (0..WIDTH * HEIGHT).map(|cell| AtomicU64::new(start(cell).to_bits())).collect();
        Self([grid(), grid()])
    }

    fn get(&self, phase: u64, cell: usize) -> f64 {
        f64::from_bits(self.0[phase as usize % 2][cell].load(Relaxed))
    }

    /// Sets each inner cell of `row` to its neighbours' mean, and returns the largest change.
    fn sweep_row(&self, phase: u64, row: usize) -> f64 {
        let changes = (row * WIDTH + 1..(row + 1) * WIDTH - 1).map(|cell| {
            let neighbours = [cell - WIDTH, cell - 1, cell + 1, cell + WIDTH];
            let mean = neighbours.map(|cell| self.get(phase, cell)).iter().sum::<f64>() / 4.0;
            self.0[(phase as usize + 1) % 2][cell].store(mean.to_bits(), Relaxed);
            (mean - self.get(phase, cell)).abs()
        });
        changes.fold(0.0, f64::max)
    }

    fn sweep(&self, phase: u64, rows: Range<usize>) -> f64 {
        rows.map(|row| self.sweep_row(phase, row)).fold(0.0, f64::max)
    }

    fn after(&self, sweeps: u64) -> Vec<f64> {
        (0..WIDTH * HEIGHT).map(|cell| self.get(sweeps, cell)).collect()
    }
}

struct Solver {
    plate: Plate,
    /// In this phase, as bits: those of non-negative floats sort as the floats do.
    largest_change: Arc<AtomicU64>,
    barrier: Barrier,
    workers: usize,
    spawn: Spawn,
}

/// The number of sweeps, and the temperatures after them.
type Solution = (u64, Vec<f64>);
type Job = BoxFuture<'static, Result<(), BoxError>>;
/// Starts a task, and returns a future that joins it.
type Spawn = fn(Job) -> Job;

/// Sweeps a band of rows, from `phase` on, until the barrier closes or this worker is removed.
fn work(solver: Arc<Solver>, id: usize, mut phase: u64) -> Job {
    Box::pin(async move {
        let Solver { plate, largest_change, barrier, workers, spawn } = &*solver;
        let last = workers - 1;
        let mut added = None;
        while !barrier.is_closed() {
            if (id, phase) == (last, ONE_SHORT.start) {
                println!("phase {phase}: worker {last} removed");
                return Ok(barrier.remove_participants(1)?);
            }
            if (id, phase) == (0, ONE_SHORT.end) {
                let joins = barrier.add_participants(1)?;
                println!("phase {joins}: worker {last} added");
                added = Some(spawn(work(solver.clone(), last, joins)));
            }

            let bands = workers - usize::from(ONE_SHORT.contains(&phase));
            let first_row = |band| 1 + (HEIGHT - 2) * band / bands;
            let change = plate.sweep(phase, first_row(id)..first_row(id + 1));
            largest_change.fetch_max(change.to_bits(), Relaxed);
            phase = barrier.wait().await?.phase() + 1;
        }
        match added {
            Some(worker) => worker.await,
            None => Ok(()),
        }
    })
}

async fn solve_on_tasks(workers: usize, parks: bool, spawn: Spawn) -> Result<Solution, BoxError> {
    let largest_change = Arc::new(AtomicU64::new(0));
    let change = largest_change.clone();
    let mut barrier = Barrier::with_action(workers, move |context| {
        if f64::from_bits(change.swap(0, Relaxed)) < TOLERANCE {
            println!("phase {}: settled, with {} workers", context.phase(), context.participants());
            context.close();
        }
        Ok(())
    });
    if parks {
        barrier = barrier.with_wait_policy(WaitPolicy::Park);
    }

    let solver = Arc::new(Solver { plate: Plate::new(), largest_change, barrier, workers, spawn });
    let tasks = (0..workers).map(|id| spawn(work(solver.clone(), id, 0)));
    futures::future::try_join_all(tasks).await?;
    let sweeps = solver.barrier.status().completed();
    Ok((sweeps, solver.plate.after(sweeps)))
}

fn solve_on(runtime: &str, workers: usize, parks: bool) -> Result<Solution, BoxError> {
    match runtime {
        "tokio" => {
            tokio::runtime::Runtime::new()?.block_on(solve_on_tasks(workers, parks, |job| {
                let task = tokio::spawn(job);
                Box::pin(async { task.await? })
            }))
        }
        "async-std" => async_std::task::block_on(solve_on_tasks(workers, parks, |job| {
            Box::pin(async_std::task::spawn(job))
        })),
        other => Err(format!("unknown runtime `{other}`: choose `tokio` or `async-std`").into()),
    }
}

fn solve_in_sequence() -> Solution {
    let plate = Plate::new();
    let unsettled = (0..).take_while(|&phase| plate.sweep(phase, 1..LAST_ROW) >= TOLERANCE);
    let sweeps = 1 + unsettled.count() as u64;
    (sweeps, plate.after(sweeps))
}

fn draw(temperatures: &[f64]) {
    const SHADES: [char; 10] = [' ', '.', ':', '-', '=', '+', '*', '#', '%', '@'];
    const COLOURS: [u8; 10] = [17, 19, 27, 39, 49, 154, 226, 214, 202, 196];
    let in_colour = std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let paint = |degrees: &f64| match ((degrees / 100.0).sqrt() * 9.0).round() as usize {
        level if in_colour => format!("\x1b[48;5;{}m \x1b[0m", COLOURS[level]),
        level => SHADES[level].to_string(),
    };
    for row in temperatures.chunks(WIDTH).skip(SCALE / 2).step_by(SCALE) {
        println!("|{}|", row.iter().step_by(SCALE).map(paint).collect::<String>());
    }
}

fn timed<T>(solve: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (solve(), start.elapsed())
}

fn run(runtime: &str) -> Result<(), BoxError> {
    // Both runtimes start a thread for each core.
    let workers = std::thread::available_parallelism()?.get().clamp(2, 8);
    let (solution, by_default) = timed(|| solve_on(runtime, workers, false));
    let solution = solution?;
    draw(&solution.1);

    println!("again, on a barrier that parks:");
    let (parked, parking) = timed(|| solve_on(runtime, workers, true));
    let (expected, in_sequence) = timed(solve_in_sequence);
    if solution != expected || parked? != expected {
        return Err("the result differs from the sequential solve".into());
    }

    let sweeps = solution.0;
    println!("\n{sweeps} sweeps of {WIDTH} by {HEIGHT} cells, identical to the sequential solve");
    println!("{by_default:.2?} on {workers} {runtime} tasks, with the default wait policy");
    for (other, time) in [("a barrier that parks", parking), ("the sequential solve", in_sequence)]
    {
        let speed_up = time.div_duration_f64(by_default);
        println!("speed-up over {other}, which took {time:.2?}: {speed_up:.2}");
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(std::env::args().nth(1).as_deref().unwrap_or("tokio")) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
