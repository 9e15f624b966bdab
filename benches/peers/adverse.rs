//! Settings where yielding cannot pay, so that a wait should cost what parking costs.

use crate::cpu_time::cpu_time;
use crate::entrants::{DEFAULTS, Pair, picked};
use crate::summary::{Summary, worst};
use crate::support::load::Load;
use crate::support::options::Options;
use crate::support::table::Table;
use crate::support::tasks::{Cell, measure_cells};
use crate::threads::{beside_spinners, cores};

/// Up to 30 workers, `join_all` polls them all at each wake. Above that it is a `FuturesUnordered`,
/// which gives up its task's turn after every two workers that yield.
pub fn join_all(options: &Options, summary: &mut Summary) {
    let (pairs, entrants) = picked(options, &DEFAULTS);
    let sizes = options.sizes_or(&[8, 40, 100]).iter();
    let cells = Vec::from_iter(sizes.map(|&size| (size, Load::JoinAll)));
    let table = measure_cells(options, &options.runtimes, &cells, &entrants);
    report(&table, &pairs, "in one `join_all`", summary);
}

/// The same samples give both the elapsed time and the CPU time.
pub fn sleep(options: &Options, summary: &mut Summary) {
    if cpu_time().is_none() {
        println!("Left out: the CPU time is read from Linux's `/proc`.\n");
        return;
    }
    let (pairs, entrants) = picked(options, &DEFAULTS);
    let names = Vec::from_iter(entrants.iter().map(|(name, _)| *name));
    let mut tables = [(); 2].map(|()| Table { entrants: names.clone(), rows: Vec::new() });
    for runtime in &options.runtimes {
        let runtime = runtime.with_timer();
        for &size in options.sizes_or(&[2, 8]) {
            let cell = Cell::new(&runtime, size, Load::Sleep, options);
            let samples = cell.take_turns(&entrants, |(_, sample)| {
                let before = cpu_time().unwrap();
                let elapsed = sample(cell);
                let used = cpu_time().unwrap() - before;
                [elapsed, used.as_nanos() as f64 / cell.waits() as f64]
            });
            for (figure, table) in tables.iter_mut().enumerate() {
                let of_entrant =
                    |turns: &Vec<[f64; 2]>| turns.iter().map(|it| it[figure]).collect();
                table.rows.push(cell.row(samples.iter().map(of_entrant).collect()));
            }
        }
    }
    for (table, figure) in tables.iter().zip(["elapsed time", "CPU time"]) {
        println!("The {figure}:\n");
        report(table, &pairs, &format!("{figure} of tasks that sleep"), summary);
    }
}

/// Phases with work, beside a spinning thread for each core.
pub fn busy(options: &Options, summary: &mut Summary) {
    let (pairs, entrants) = picked(options, &DEFAULTS);
    let mut cells = Vec::new();
    for &size in options.sizes_or(&[2, 8]) {
        cells.extend(options.work_or(&[5, 100]).iter().map(|&micros| (size, Load::Work(micros))));
    }
    let table = beside_spinners(cores(), || {
        measure_cells(options, options.threaded_runtimes(), &cells, &entrants)
    });
    report(&table, &pairs, "on busy cores", summary);
}

/// Prints every cell. Each pair's mean and its worst cell go into the summary.
fn report(table: &Table, pairs: &[Pair], setting: &str, summary: &mut Summary) {
    if pairs.is_empty() || table.rows.is_empty() {
        return;
    }
    table.print_cells(pairs[0].1);
    for &(ours, theirs) in pairs {
        let label = format!("{ours} / {theirs}, {setting}");
        summary.push(label.clone(), table.mean_ratio(ours, &[theirs]));
        let cells = table.rows.iter().map(|row| (row, table.ratio(row, ours, &[theirs])));
        let (row, ratio) = worst(cells).expect("a row");
        let cell = format!("{}, {} tasks", row.label(), row.size);
        summary.push_adverse(format!("{label}, the worst cell ({cell})"), ratio);
    }
}
