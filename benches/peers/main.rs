//! This crate beside its peers, as Markdown tables.
//!
//! `cargo bench --bench peers -- [tasks] [crowd] [blocking] [collective] [--chart FILE.svg]`
//!
//! With no section named, it runs them all.

mod chart;
mod entrants;
mod floors;
mod table;
mod tasks;
mod threads;

use std::{env, fs};

use table::{Table, ratio};
use tasks::Runtime;

const SECTIONS: [&str; 4] = ["tasks", "crowd", "blocking", "collective"];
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
        let table = tasks::measure(&runtimes, &SIZES, &entrants::barriers());
        println!("## Tasks: nanoseconds per wait\n\n{table}");
        judge_tasks(&table);
        if let Some(path) = chart {
            fs::write(path, chart::draw(&table))?;
        }
    }
    if wanted("crowd") {
        let table = tasks::measure(&runtimes, &[1024, CROWD], &entrants::barriers());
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
        let table = tasks::measure(&runtimes, &SIZES, &entrants::reducers());
        println!("## Collective: nanoseconds per member and round\n\n{table}");
        println!("- Collective / pattern: {}\n", ratio(&table.ratios("Collective", &["pattern"])));
    }
    Ok(())
}

fn judge_tasks(table: &Table) {
    let peers = ["tokio", "async-lock", "asyncband Barrier", "asyncband Phaser"];
    for ours in ["Phaser", "Barrier"] {
        println!("- {ours} / the fastest peer: {}", ratio(&table.ratios(ours, &peers)));
        for peer in peers.into_iter().chain(["listener floor", "floor"]) {
            println!("- {ours} / {peer}: {}", ratio(&table.ratios(ours, &[peer])));
        }
    }
    println!();
}
