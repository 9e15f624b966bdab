//! This crate beside its peers, as Markdown tables.
//!
//! `cargo bench --bench peers -- [SECTION]... [OPTION]...`
//!
//! With no section named, it runs them all. `--help` lists the options.

mod adverse;
mod chart;
mod cpu_time;
mod entrants;
mod floors;
mod once;
mod ours;
mod race;
mod summary;
#[path = "../support/mod.rs"]
mod support;
mod threads;
mod work;

use std::time::Instant;

use entrants::{OURS, PEERS, Pair, named, picked};
use phase_barrier as subject;
use summary::{Summary, worst};
use support::load::{Load, calibrate};
use support::options::Options;
use support::runtime::ONE_THREAD;
use support::table::{Table, print_header, print_row, time_operations};
use support::tasks::{measure, measure_cells};

const CROWD: usize = 100_000;

type Section = fn(&Options, &mut Summary);

const SECTIONS: [(&str, &str, Section); 13] = [
    ("work", "Phases with work", work::section),
    ("join_all", "Workers in one `join_all`, on a busy runtime", adverse::join_all),
    ("sleep", "Tasks that sleep between waits", adverse::sleep),
    ("busy", "Phases with work, while other threads want the cores", adverse::busy),
    ("late", "One task late", one_task_late),
    ("tasks", "Empty phases", empty_phases),
    ("compat", "The drop-in barrier, in empty phases", compat),
    ("once", "Create for two, pass one phase, drop", used_once),
    ("run", "Inside `run`", inside_run),
    ("collective", "A round, beside wait, mutex, wait on tokio's barrier", collective),
    ("race", "A test that looks for a race", race::section),
    ("crowd", "A crowd", crowd),
    ("blocking", "Blocking", blocking),
];

fn main() {
    let options = Options::from_args(&SECTIONS.map(|(name, ..)| name));
    options.check_entrants(entrants::ALL.iter().map(|(name, _)| *name));
    calibrate();
    let mut summary = Summary::default();
    for (name, title, section) in SECTIONS {
        if options.wants(name) {
            println!("## {title}\n");
            let start = Instant::now();
            section(&options, &mut summary);
            eprintln!("(`{name}` took {:.0?})\n", start.elapsed());
        }
    }
    summary.print();
}

/// Measures empty phases, and prints each entrant over its yardstick. All go into the summary.
fn compare_pairs(options: &Options, summary: &mut Summary, pairs: &[Pair]) {
    let (pairs, entrants) = picked(options, pairs);
    if pairs.is_empty() {
        return;
    }
    let table = measure(options, Load::Empty, &entrants);
    if options.cells {
        table.print_cells(pairs[0].1);
    }
    table.print_ratio_header();
    for (ours, theirs) in pairs {
        let label = format!("{ours} / {theirs}");
        table.print_ratio(&label, ours, &[theirs]);
        summary.push(format!("{label}, empty phases"), table.mean_ratio(ours, &[theirs]));
    }
    println!();
}

/// Those of `names` that `--only` lets in.
fn only(options: &Options, names: &[&'static str]) -> Vec<&'static str> {
    names.iter().copied().filter(|name| options.picks(name)).collect()
}

fn empty_phases(options: &Options, summary: &mut Summary) {
    let (picked, floors) = (only(options, &OURS), only(options, &["listener floor", "floor"]));
    let names = [&picked[..], &PEERS, &floors].concat();
    let table = measure(options, Load::Empty, &named(&names));
    if options.cells {
        table.print_cells("tokio");
    }
    table.print_ratio_header();
    for (label, theirs) in [("tokio", &["tokio"][..]), ("the fastest peer in each cell", &PEERS)] {
        for ours in &picked {
            let label = format!("{ours} / {label}");
            table.print_ratio(&label, ours, theirs);
            summary.push(format!("{label}, empty phases"), table.mean_ratio(ours, theirs));
        }
    }
    for other in names.iter().filter(|&&name| name != "tokio" && !OURS.contains(&name)) {
        table.print_ratio(&format!("{other} / tokio"), other, &["tokio"]);
    }
    println!();
    if let Some((size, ratio)) = worst(cells_on_one_thread(&table)) {
        let label =
            format!("Barrier / tokio, empty phases, the worst cell on one thread ({size} tasks)");
        summary.push(label, ratio);
    }
    if let Some(path) = &options.chart {
        std::fs::write(path, chart::draw(&table)).expect("the chart can be written");
    }
}

fn one_task_late(options: &Options, summary: &mut Summary) {
    let picked = only(options, &OURS);
    let entrants = named(&[&picked[..], &["tokio"]].concat());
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
    let mut columns = picked.clone();
    if with_one_thread && picked.contains(&"Barrier") {
        columns.push("Barrier, worst cell on one thread");
    }
    print_header("relative to tokio, late by", &columns);
    for (load, table) in &tables {
        let means = picked.iter().map(|ours| table.mean_ratio(ours, &["tokio"]));
        let worst_cell = worst(cells_on_one_thread(table)).map(|(_, ratio)| ratio);
        print_row(&load.to_string(), means.chain(worst_cell));
    }
    println!();

    for ours in picked {
        let means = tables.iter().map(|(load, table)| (load, table.mean_ratio(ours, &["tokio"])));
        let (load, ratio) = worst(means).expect("a lateness");
        summary.push(format!("{ours} / tokio, at the worst lateness ({load})"), ratio);
    }
    let cells = tables.iter().flat_map(|(load, table)| {
        cells_on_one_thread(table).map(move |(size, ratio)| ((load, size), ratio))
    });
    if let Some(((load, size), ratio)) = worst(cells) {
        let label = format!("Barrier / tokio, the worst cell on one thread ({load}, {size} tasks)");
        summary.push(label, ratio);
    }
}

/// Each size, with `Barrier`'s time over tokio's. There are none if `--only` left `Barrier` out.
fn cells_on_one_thread(table: &Table) -> impl Iterator<Item = (usize, f64)> {
    let measured = table.entrants.contains(&"Barrier");
    let rows = table.rows.iter().filter(move |row| measured && row.setting == ONE_THREAD);
    rows.map(|row| (row.size, table.ratio(row, "Barrier", &["tokio"])))
}

fn compat(options: &Options, summary: &mut Summary) {
    compare_pairs(options, summary, &[("compat", "tokio"), ("compat", "Barrier")]);
}

fn used_once(options: &Options, summary: &mut Summary) {
    let table = time_operations(&once::USES, options.samples, options.waits);
    print_header("barrier", &["nanoseconds", "relative to tokio"]);
    for name in &table.entrants {
        let (time, ratio) = (table.time(&table.rows[0], name), table.mean_ratio(name, &["tokio"]));
        println!("| {name} | {time:.0} | {ratio:.2} |");
    }
    println!();
    let pairs =
        [("compat", "Barrier"), ("compat", "tokio"), ("Barrier", "tokio"), ("Phaser", "tokio")];
    for (ours, theirs) in pairs {
        summary.push(format!("{ours} / {theirs}, used once"), table.mean_ratio(ours, &[theirs]));
    }
}

fn inside_run(options: &Options, summary: &mut Summary) {
    compare_pairs(options, summary, &[("Phaser in run", "Phaser"), ("reduce in run", "reduce")]);
}

fn collective(options: &Options, summary: &mut Summary) {
    let pairs =
        ["reduce", "reduce, Park", "reduce_scatter", "coordinated"].map(|ours| (ours, "pattern"));
    compare_pairs(options, summary, &pairs);
}

fn crowd(options: &Options, _: &mut Summary) {
    let picked = only(options, &["Barrier", "Phaser"]);
    let entrants = named(&[&picked[..], &["tokio", "asyncband Barrier"]].concat());
    let cells = [(CROWD, Load::Empty)];
    measure_cells(options, &options.runtimes, &cells, &entrants).print_cells("tokio");
}

fn blocking(options: &Options, _: &mut Summary) {
    threads::measure(options).print_cells("std");
}
