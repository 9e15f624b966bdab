//! Heat spreading through a plate, solved by tasks that a `Barrier` keeps in step.
//!
//! A worker is added mid-run and another removed, and the barrier's action ends the run once the
//! plate has settled. The result must equal a sequential solve, bit for bit.
//!
//! Run it with `cargo run --release --example heat [tokio|async-std]`.

use std::io::IsTerminal;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use futures::future::BoxFuture;
use phase_barrier::{Barrier, BoxError, CloseKind};

const WIDTH: usize = 72;
const HEIGHT: usize = 24;
const LAST_ROW: usize = HEIGHT - 1;
/// The plate has settled when no cell changes by this many degrees in a sweep.
const TOLERANCE: f64 = 1e-4;
const WORKERS: usize = 3;
const HIRE_IN_PHASE: u64 = 200;
const RETIRE_IN_PHASE: u64 = 600;

/// Temperatures before and after a sweep, swapping roles each phase. `Relaxed` is enough
/// throughout, because the barrier orders one phase's writes before the next one's reads.
struct Plate([Vec<AtomicU64>; 2]);

impl Plate {
    /// Cold, except for a heater along part of the top edge and another along the bottom.
    fn new() -> Self {
        let start = |cell| match (cell / WIDTH, cell % WIDTH) {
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

    fn after(&self, sweeps: u64) -> Vec<f64> {
        (0..WIDTH * HEIGHT).map(|cell| self.get(sweeps, cell)).collect()
    }
}

/// What the workers write during a phase, and the action resets after it.
#[derive(Default)]
struct Sweep {
    rows_taken: AtomicUsize,
    /// The bits of non-negative floats sort as the floats do.
    largest_change: AtomicU64,
}

struct Solver {
    plate: Plate,
    sweep: Arc<Sweep>,
    barrier: Barrier,
    spawn: Spawn,
}

type Job = BoxFuture<'static, Result<(), BoxError>>;
/// Starts a task, and returns a future that joins it.
type Spawn = fn(Job) -> Job;

/// Sweeps rows, from `phase` on, until the barrier closes or this worker retires.
fn work(solver: Arc<Solver>, id: usize, mut phase: u64) -> Job {
    Box::pin(async move {
        let Solver { plate, sweep, barrier, spawn } = &*solver;
        let mut hired = None;
        loop {
            if (id, phase) == (0, HIRE_IN_PHASE) {
                let joins = barrier.add_participants(1)?;
                println!("phase {joins}: worker {WORKERS} added");
                hired = Some(spawn(work(solver.clone(), WORKERS, joins)));
            }
            if (id, phase) == (1, RETIRE_IN_PHASE) {
                println!("phase {phase}: worker {id} removed");
                return Ok(barrier.remove_participants(1)?);
            }

            // Rows go to whoever asks, so a change in the crew needs no new plan.
            while let row @ ..LAST_ROW = 1 + sweep.rows_taken.fetch_add(1, Relaxed) {
                sweep.largest_change.fetch_max(plate.sweep_row(phase, row).to_bits(), Relaxed);
            }
            match barrier.wait().await {
                Ok(passed) => phase = passed.phase() + 1,
                Err(closed) if closed.kind() == CloseKind::Requested => break,
                Err(closed) => return Err(closed.into()),
            }
        }
        match hired {
            Some(worker) => worker.await,
            None => Ok(()),
        }
    })
}

/// Returns the number of sweeps and the temperatures.
async fn solve_on_tasks(spawn: Spawn) -> Result<(u64, Vec<f64>), BoxError> {
    let sweep = Arc::new(Sweep::default());
    let finished = sweep.clone();
    let barrier = Barrier::with_action(WORKERS, move |context| {
        if f64::from_bits(finished.largest_change.swap(0, Relaxed)) < TOLERANCE {
            println!("phase {}: settled, with {} workers", context.phase(), context.participants());
            // The rows stay taken, so the workers go straight to their last wait.
            context.close();
        } else {
            finished.rows_taken.store(0, Relaxed);
        }
        Ok(())
    });

    let solver = Arc::new(Solver { plate: Plate::new(), sweep, barrier, spawn });
    let workers = (0..WORKERS).map(|id| spawn(work(solver.clone(), id, 0)));
    futures::future::try_join_all(workers).await?;
    let sweeps = solver.barrier.status().completed();
    Ok((sweeps, solver.plate.after(sweeps)))
}

fn solve_in_sequence() -> (u64, Vec<f64>) {
    let plate = Plate::new();
    let sweep = |phase| (1..LAST_ROW).map(|row| plate.sweep_row(phase, row)).fold(0.0, f64::max);
    let sweeps = 1 + (0..).take_while(|&phase| sweep(phase) >= TOLERANCE).count() as u64;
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
    for row in temperatures.chunks(WIDTH) {
        println!("|{}|", row.iter().map(paint).collect::<String>());
    }
}

fn run(runtime: &str) -> Result<(), BoxError> {
    let (sweeps, temperatures) = match runtime {
        "tokio" => tokio::runtime::Runtime::new()?.block_on(solve_on_tasks(|job| {
            let task = tokio::spawn(job);
            Box::pin(async { task.await? })
        })),
        "async-std" => {
            async_std::task::block_on(solve_on_tasks(|job| Box::pin(async_std::task::spawn(job))))
        }
        other => Err(format!("unknown runtime `{other}`: choose `tokio` or `async-std`").into()),
    }?;
    draw(&temperatures);

    if (sweeps, temperatures) != solve_in_sequence() {
        return Err("the result differs from the sequential solve".into());
    }
    println!("{sweeps} sweeps on {runtime}, identical to the sequential solve");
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
