//! Whether a test that looks for a race finds it. Two tasks meet, and then each reads a counter,
//! works, and writes the counter back.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use futures::FutureExt;
use phase_barrier::{WaitPolicy, compat};

use crate::floors::Yields;
use crate::summary::Summary;
use crate::support::load::work;
use crate::support::options::Options;
use crate::support::runtime::Runtime;
use crate::support::table::{print_header, print_row, take_turns};
use crate::support::tasks::{Party, share};

const RUNS: usize = 300;
const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_millis(1));

/// One run with a new barrier, given the microseconds of work: whether it lost an update.
type Run = fn(&Runtime, usize) -> bool;

/// A `Run` with the two parties that `$pair` makes.
macro_rules! run {
    ($pair:expr) => {
        |runtime, micros| loses_an_update(runtime, micros, $pair)
    };
}

const ENTRANTS: [(&str, Run); 6] = [
    ("no barrier", run!(vec![Yields(0); 2])),
    ("tokio", run!(share(tokio::sync::Barrier::new(2), 2))),
    ("async-lock", run!(share(async_lock::Barrier::new(2), 2))),
    ("asyncband Barrier", run!(share(asyncband::barrier::Barrier::new(2), 2))),
    ("compat", run!(share(compat::Barrier::new(2), 2))),
    ("compat, Spin", run!(share(compat::Barrier::new(2).with_wait_policy(SPIN), 2))),
];

fn loses_an_update(runtime: &Runtime, micros: usize, pair: Vec<impl Party>) -> bool {
    let counter = Arc::new(AtomicUsize::new(0));
    let tasks = pair.into_iter().map(|mut me| {
        let counter = counter.clone();
        async move {
            me.wait().await;
            let seen = counter.load(SeqCst);
            work(micros as f64);
            counter.store(seen + 1, SeqCst);
        }
        .boxed()
    });
    runtime.run(tasks.collect());
    counter.load(SeqCst) < 2
}

pub fn section(options: &Options, _: &mut Summary) {
    let label = format!("the share of {RUNS} runs that lose an update");
    print_header(&label, &ENTRANTS.map(|(name, _)| name));
    for runtime in options.threaded_runtimes() {
        print_rows(options, runtime.name(), |run, micros| run(runtime, micros));
        // `#[tokio::test]` starts a runtime for each test, whose threads may not be ready yet.
        if let Runtime::Tokio(name, _) = runtime {
            let setting = format!("{name}, new for each run");
            print_rows(options, &setting, |run, micros| run(&runtime.with_timer(), micros));
        }
    }
    println!();
}

fn print_rows(options: &Options, setting: &str, start: impl Fn(Run, usize) -> bool) {
    for &micros in options.work_or(&[10, 100, 1000]) {
        let runs = take_turns(&ENTRANTS, RUNS, |&(_, run)| start(run, micros));
        let lost = runs.iter().map(|runs| runs.iter().filter(|&&lost| lost).count());
        print_row(&format!("{setting}, {micros} µs"), lost.map(|lost| lost as f64 / RUNS as f64));
    }
}
