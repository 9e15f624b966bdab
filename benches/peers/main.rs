//! This crate beside its peers, as Markdown tables.
//!
//! `cargo bench --bench peers -- [SECTION]... [--chart FILE.svg]`
//!
//! With no section named, it runs them all.

mod chart;
mod entrants;
mod floors;
mod load;
mod table;
mod tasks;
mod threads;
#[path = "../../tests/support/yielding.rs"]
mod yielding;

use std::{env, fs};

use entrants::{OURS, PEERS, SPINNERS, named};
use load::Load;
use table::{Table, ratio};
use tasks::Runtime;

const SECTIONS: [&str; 7] = ["tasks", "late", "work", "once", "crowd", "blocking", "collective"];
const SIZES: [usize; 4] = [2, 8, 64, 1024];
const CROWD: usize = 100_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut chosen, mut chart) = (Vec::new(), None);
    let mut args = env::args().skip(1);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--bench" => {}
            "--chart" => chart = Some(args.next().ok_or("--chart needs a file name")?),
            section if SECTIONS.contains(&section) => chosen.push(arg),
            _ => return Err(format!("unknown section `{arg}`: choose from {SECTIONS:?}").into()),
        }
    }
    let wanted = |section: &str| chosen.is_empty() || chosen.iter().any(|name| name == section);
    let runtimes = Runtime::all()?;

    if wanted("tasks") || chart.is_some() {
        let entrants = named(&[&OURS, &PEERS, &["listener floor", "floor"]]);
        let table = tasks::measure(&runtimes, &SIZES, &[Load::Empty], &entrants);
        println!("## Empty phases: nanoseconds per wait\n\n{table}");
        judge(&table);
        if let Some(path) = chart {
            fs::write(path, chart::draw(&table))?;
        }
    }
    if wanted("late") {
        let table = tasks::measure(&runtimes, &SIZES, &[Load::OneLate], &named(&[&OURS, &PEERS]));
        println!("## One task late: nanoseconds per wait\n\n{table}");
        judge(&table);
    }
    if wanted("work") {
        let others = ["Phaser", "Barrier", "tokio", "asyncband Barrier", "no barrier"];
        let loads = [1, 5, 50, 500].map(Load::Work);
        let mut table = tasks::measure(&runtimes[1..], &[2], &loads, &named(&[&SPINNERS, &others]));
        println!("## Phases with work: nanoseconds per wait\n\n{table}");
        for ours in SPINNERS {
            println!("- {ours} / tokio: {}", ratio(&table.ratios(ours, &["tokio"])));
        }
        table.rows.retain(|row| !row.setting.ends_with(&loads[0].to_string()));
        for ours in SPINNERS {
            let ratio = ratio(&table.ratios(ours, &["no barrier"]));
            println!("- {ours} / no barrier, from 5 µs up: {ratio}");
        }
        let entrants = named(&[&SPINNERS, &["Phaser", "Barrier", "tokio"]]);
        let table = tasks::measure(&runtimes[1..], &[8], &[Load::Work(50)], &entrants);
        println!("\nWith more tasks than threads:\n\n{table}");
    }
    if wanted("once") {
        let table = tasks::measure_one_use(&named(&[&["Phaser", "Barrier"], &PEERS]));
        println!("## Create, use once and drop: nanoseconds\n\n{table}");
    }
    if wanted("crowd") {
        let entrants = named(&[&["Phaser", "Barrier"], &PEERS, &["floor"]]);
        let table = tasks::measure(&runtimes, &[1024, CROWD], &[Load::Empty], &entrants);
        println!("## A crowd: nanoseconds per wait\n\n{table}");
        println!("Growth from 1024 to {CROWD} tasks:\n\n{}", table.growth());
    }
    if wanted("blocking") {
        let table = threads::measure();
        println!("## Blocking: nanoseconds per wait\n\n{table}");
        for ours in ["Barrier", "Phaser"] {
            println!("- {ours} / std, row by row: {:.3?}", table.ratios(ours, &["std"]));
        }
        println!();
    }
    if wanted("collective") {
        let entrants = named(&[&["Collective", "pattern"]]);
        let table = tasks::measure(&runtimes, &SIZES, &[Load::Empty], &entrants);
        println!("## Collective: nanoseconds per member and round\n\n{table}");
        println!("- Collective / pattern: {}\n", ratio(&table.ratios("Collective", &["pattern"])));
    }
    Ok(())
}

fn judge(table: &Table) {
    for ours in OURS {
        println!("- {ours} / the fastest peer: {}", ratio(&table.ratios(ours, &PEERS)));
        for other in table.entrants.iter().filter(|name| !OURS.contains(name)) {
            println!("- {ours} / {other}: {}", ratio(&table.ratios(ours, &[other])));
        }
    }
    println!();
}
