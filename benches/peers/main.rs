//! This crate beside its peers, as Markdown tables.
//!
//! `cargo bench --bench peers -- [SECTION]... [OPTION]...`
//!
//! With no section named, it runs them all. `--help` lists the options.

mod chart;
mod entrants;
mod floors;
mod once;
mod ours;
#[path = "../support/mod.rs"]
mod support;
mod threads;

use std::time::Instant;

use entrants::{OURS, PEERS, named};
use phase_barrier as subject;
use support::load::Load;
use support::options::Options;
use support::table::{Table, print_header, print_row, time_operations};
use support::tasks::{ONE_THREAD, measure, measure_cells};

const CROWD: usize = 100_000;

/// The ratios that the last table repeats, with their labels.
type Summary = Vec<(String, f64)>;
type Section = fn(&Options, &mut Summary);

const SECTIONS: [(&str, &str, Section); 9] = [
    ("tasks", "Empty phases", empty_phases),
    ("late", "One task late", one_task_late),
    ("compat", "The drop-in barrier, in empty phases", compat),
    ("once", "Create for two, pass one phase, drop", used_once),
    ("run", "Inside `run`", inside_run),
    ("collective", "A round, beside wait, mutex, wait on tokio's barrier", collective),
    ("work", "Phases with work", phases_with_work),
    ("crowd", "A crowd", crowd),
    ("blocking", "Blocking", blocking),
];

fn main() {
    let options = Options::from_args(&SECTIONS.map(|(name, ..)| name));
    let mut summary = Summary::new();
    for (name, title, section) in SECTIONS {
        if options.wants(name) {
            println!("## {title}\n");
            let start = Instant::now();
            section(&options, &mut summary);
            eprintln!("(`{name}` took {:.0?})\n", start.elapsed());
        }
    }
    if !summary.is_empty() {
        println!("## Summary\n");
        print_header("what", &["ratio of times"]);
        for (label, ratio) in summary {
            print_row(&label, [ratio]);
        }
    }
}

/// Measures empty phases, and prints each entrant over its yardstick. All go into the summary.
fn compare_pairs(options: &Options, summary: &mut Summary, pairs: &[(&str, &str)]) {
    let mut names = Vec::new();
    for name in pairs.iter().flat_map(|&(ours, theirs)| [ours, theirs]) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let table = measure(options, Load::Empty, &named(&names));
    if options.cells {
        table.print_cells(pairs[0].1);
    }
    table.print_ratio_header();
    for &(ours, theirs) in pairs {
        let label = format!("{ours} / {theirs}");
        table.print_ratio(&label, ours, &[theirs]);
        summary.push((label, table.mean_ratio(ours, &[theirs])));
    }
    println!();
}

fn empty_phases(options: &Options, summary: &mut Summary) {
    let names = [&OURS[..], &PEERS, &["listener floor", "floor"]].concat();
    let table = measure(options, Load::Empty, &named(&names));
    if options.cells {
        table.print_cells("tokio");
    }
    table.print_ratio_header();
    for (label, theirs) in [("tokio", &["tokio"][..]), ("the fastest peer in each cell", &PEERS)] {
        for ours in OURS {
            let label = format!("{ours} / {label}");
            table.print_ratio(&label, ours, theirs);
            summary.push((format!("{label}, empty phases"), table.mean_ratio(ours, theirs)));
        }
    }
    for other in names.iter().filter(|&&name| name != "tokio" && !OURS.contains(&name)) {
        table.print_ratio(&format!("{other} / tokio"), other, &["tokio"]);
    }
    println!();
    if let Some(path) = &options.chart {
        std::fs::write(path, chart::draw(&table)).expect("the chart can be written");
    }
}

fn one_task_late(options: &Options, summary: &mut Summary) {
    let entrants = named(&[&OURS[..], &["tokio"]].concat());
    let mut tables = Vec::new();
    for &load in &options.late {
        let table = measure(options, load, &entrants);
        if options.cells {
            println!("Late by {load}:\n");
            table.print_cells("tokio");
        }
        tables.push((load, table));
    }

    let with_one_thread = options.runtimes.iter().any(|runtime| runtime.name() == ONE_THREAD);
    let mut columns = OURS.to_vec();
    if with_one_thread {
        columns.push("Barrier, worst cell on one thread");
    }
    print_header("relative to tokio, late by", &columns);
    for (load, table) in &tables {
        let means = OURS.map(|ours| table.mean_ratio(ours, &["tokio"]));
        let worst_cell = worst(cells_on_one_thread(table)).map(|(_, ratio)| ratio);
        print_row(&load.to_string(), means.into_iter().chain(worst_cell));
    }
    println!();

    for ours in OURS {
        let means = tables.iter().map(|(load, table)| (load, table.mean_ratio(ours, &["tokio"])));
        let (load, ratio) = worst(means).expect("a lateness");
        summary.push((format!("{ours} / tokio, at the worst lateness ({load})"), ratio));
    }
    let cells = tables.iter().flat_map(|(load, table)| {
        cells_on_one_thread(table).map(move |(size, ratio)| ((load, size), ratio))
    });
    if let Some(((load, size), ratio)) = worst(cells) {
        let label = format!("Barrier / tokio, the worst cell on one thread ({load}, {size} tasks)");
        summary.push((label, ratio));
    }
}

/// Each size, with `Barrier`'s time over tokio's.
fn cells_on_one_thread(table: &Table) -> impl Iterator<Item = (usize, f64)> {
    let rows = table.rows.iter().filter(|row| row.setting == ONE_THREAD);
    rows.map(|row| (row.size, table.ratio(row, "Barrier", &["tokio"])))
}

fn worst<T>(ratios: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    ratios.max_by(|a, b| a.1.total_cmp(&b.1))
}

fn compat(options: &Options, summary: &mut Summary) {
    compare_pairs(options, summary, &[("compat", "tokio"), ("compat", "Barrier, Park")]);
}

fn used_once(options: &Options, summary: &mut Summary) {
    let table = time_operations(&once::USES, options.samples, options.waits);
    print_header("barrier", &["nanoseconds", "relative to tokio"]);
    for name in &table.entrants {
        let (time, ratio) = (table.time(&table.rows[0], name), table.mean_ratio(name, &["tokio"]));
        println!("| {name} | {time:.0} | {ratio:.2} |");
    }
    println!();
    let pairs = [
        ("compat", "Barrier, Park"),
        ("compat", "tokio"),
        ("Barrier", "tokio"),
        ("Phaser", "tokio"),
    ];
    for (ours, theirs) in pairs {
        summary.push((format!("{ours} / {theirs}, used once"), table.mean_ratio(ours, &[theirs])));
    }
}

fn inside_run(options: &Options, summary: &mut Summary) {
    compare_pairs(options, summary, &[("Phaser in run", "Phaser"), ("reduce in run", "reduce")]);
}

fn collective(options: &Options, summary: &mut Summary) {
    let pairs = ["reduce", "reduce_scatter", "coordinated"].map(|ours| (ours, "pattern"));
    compare_pairs(options, summary, &pairs);
}

/// A task for each thread, and then more tasks than threads.
fn phases_with_work(options: &Options, _: &mut Summary) {
    let entrants = named(&["Barrier, Spin", "Phaser, Spin", "Barrier", "tokio", "no barrier"]);
    let cells = [(2, 1), (2, 5), (2, 50), (2, 500), (8, 50)];
    let cells = cells.map(|(size, micros)| (size, Load::Work(micros)));
    let runtimes = options.runtimes.iter().filter(|runtime| runtime.name() != ONE_THREAD);
    measure_cells(options, runtimes, &cells, &entrants).print_cells("tokio");
}

fn crowd(options: &Options, _: &mut Summary) {
    let entrants = named(&["Barrier", "Phaser", "tokio", "asyncband Barrier"]);
    let cells = [(CROWD, Load::Empty)];
    measure_cells(options, &options.runtimes, &cells, &entrants).print_cells("tokio");
}

fn blocking(options: &Options, _: &mut Summary) {
    threads::measure(options).print_cells("std");
}
