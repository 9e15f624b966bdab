//! Phases with work in them, on idle cores.

use crate::entrants::{DEFAULTS, Pair, picked};
use crate::summary::Summary;
use crate::support::load::Load;
use crate::support::options::Options;
use crate::support::tasks::measure_cells;

const MICROS: [usize; 6] = [1, 5, 20, 100, 500, 2000];
const THREADS: usize = 2;

const SPINNING: [Pair; 2] = [("Barrier, Spin", "tokio"), ("Phaser, Spin", "tokio")];

/// A task for each thread, and then more tasks than threads.
pub fn section(options: &Options, summary: &mut Summary) {
    for &size in options.sizes_or(&[THREADS, 8]) {
        let mut pairs = DEFAULTS.to_vec();
        pairs.extend(DEFAULTS.map(|(ours, _)| (ours, "no barrier")));
        if size <= THREADS {
            pairs.extend(SPINNING);
        }
        let (pairs, entrants) = picked(options, &pairs);
        let loads = options.work_or(&MICROS).iter();
        let cells = Vec::from_iter(loads.map(|&micros| (size, Load::Work(micros))));
        let table = measure_cells(options, options.threaded_runtimes(), &cells, &entrants);
        if pairs.is_empty() || table.rows.is_empty() {
            continue;
        }
        table.print_cells(pairs[0].1);
        table.print_ratio_header();
        for (ours, theirs) in pairs {
            let label = format!("{ours} / {theirs}, work, {size} tasks");
            table.print_ratio(&label, ours, &[theirs]);
            summary.push(label, table.mean_ratio(ours, &[theirs]));
        }
        println!();
    }
}
