//! Timing a group of blocking threads, alone and beside threads that keep every core busy.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use phase_barrier::{Barrier, Phaser};

use crate::entrants::share;
use crate::table::{Row, Table, medians};
use crate::tasks::nanos_per_wait;

const WAITS_PER_SAMPLE: usize = 40_000;

fn sample<P: Send>(parties: Vec<P>, wait: fn(&mut P)) -> f64 {
    let phases = WAITS_PER_SAMPLE / parties.len();
    let run = |mut me: P| {
        wait(&mut me);
        let start = Instant::now();
        (0..phases).for_each(|_| wait(&mut me));
        (start, Instant::now())
    };
    let spans: Vec<_> = thread::scope(|scope| {
        let threads = Vec::from_iter(parties.into_iter().map(|me| scope.spawn(move || run(me))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    nanos_per_wait(&spans, phases, true)
}

fn beside_spinners<T>(count: usize, f: impl FnOnce() -> T) -> T {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..count {
            scope.spawn(|| while !std::hint::black_box(&done).load(Relaxed) {});
        }
        let result = f();
        done.store(true, Relaxed);
        result
    })
}

pub fn measure() -> Table {
    let entrants: [fn(usize) -> f64; 3] = [
        |size| sample(Phaser::new().join_many(size).unwrap(), |me| _ = me.wait_blocking().unwrap()),
        |size| sample(share(Barrier::new(size), size), |me| _ = me.wait_blocking().unwrap()),
        |size| sample(share(std::sync::Barrier::new(size), size), |me| _ = me.wait()),
    ];
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut rows = Vec::new();
    for (setting, spinners) in [("idle cores", 0), ("busy cores", cores)] {
        for size in [2, 8] {
            let values = beside_spinners(spinners, || medians(&entrants, 11, |run| run(size)));
            rows.push(Row { setting: setting.to_owned(), size, values });
        }
    }
    Table { entrants: vec!["Phaser", "Barrier", "std"], rows }
}
