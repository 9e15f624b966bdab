//! Two builds of this crate, taking turns in one run. `../run` says how to start it.

#![allow(clippy::duplicate_mod, reason = "the workloads are built once for each side")]

#[allow(dead_code, reason = "`peers` uses the rest")]
#[path = "../../support/mod.rs"]
mod support;

#[path = "."]
mod before {
    use ::before as subject;
    pub mod workloads;
}

#[path = "."]
mod after {
    use ::after as subject;
    pub mod workloads;
}

use support::load::Load;
use support::options::Options;
use support::table::{print_header, time_operations};
use support::tasks::measure;

fn main() {
    let options = Options::from_args(&["tasks", "operations"]);
    options.check_entrants(after::workloads::STEADY.map(|(name, _)| name));
    if options.wants("tasks") {
        steady_waits(&options);
    }
    if options.wants("operations") {
        operations(&options);
    }
}

fn steady_waits(options: &Options) {
    let pairs = before::workloads::STEADY.into_iter().zip(after::workloads::STEADY);
    let pairs = pairs.filter(|((name, _), _)| options.picks(name));
    let tables = Vec::from_iter(pairs.map(|((name, before), (_, after))| {
        (name, measure(options, Load::Empty, &[("before", before), ("after", after)]))
    }));
    if options.cells {
        for (name, table) in &tables {
            println!("{name}:\n");
            table.print_cells("before");
        }
    }
    tables[0].1.print_ratio_header();
    for (name, table) in &tables {
        table.print_ratio(name, "after", &["before"]);
    }
    println!();
}

fn operations(options: &Options) {
    print_header("on one thread", &["before, ns", "after, ns", "ratio of times"]);
    let pairs = before::workloads::OPERATIONS.into_iter().zip(after::workloads::OPERATIONS);
    for ((name, before), (_, after)) in pairs {
        let sides = [("before", before), ("after", after)];
        let table = time_operations(&sides, options.samples, options.waits);
        let [before, after] = sides.map(|(side, _)| table.time(&table.rows[0], side));
        let ratio = table.mean_ratio("after", &["before"]);
        println!("| {name} | {before:.0} | {after:.0} | {ratio:.2} |");
    }
}
