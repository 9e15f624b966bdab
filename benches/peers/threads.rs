//! Timing a group of blocking threads, alone and beside threads that keep every core busy.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use phase_barrier::{Barrier, Participant, Phaser};

use crate::support::options::Options;
use crate::support::table::{Row, Table, take_turns};
use crate::support::tasks::{nanos_per_wait, share};

fn sample<P: Send>(parties: Vec<P>, phases: usize, wait: fn(&mut P), leave: fn(P)) -> f64 {
    let run = |mut me: P| {
        wait(&mut me);
        let start = Instant::now();
        (0..phases).for_each(|_| wait(&mut me));
        let end = Instant::now();
        leave(me);
        (start, end)
    };
    let spans: Vec<_> = thread::scope(|scope| {
        let threads = Vec::from_iter(parties.into_iter().map(|me| scope.spawn(move || run(me))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    nanos_per_wait(&spans, phases)
}

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Calls `f` while `count` threads each keep a core busy.
pub fn beside_spinners<T>(count: usize, f: impl FnOnce() -> T) -> T {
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

pub fn measure(options: &Options) -> Table {
    let entrants: [fn(usize, usize) -> f64; 3] = [
        |size, phases| {
            let all = Phaser::new().join_many(size).unwrap();
            sample(all, phases, |me| _ = me.wait_blocking().unwrap(), Participant::leave)
        },
        |size, phases| {
            let all = share(Barrier::new(size), size);
            sample(all, phases, |me| _ = me.wait_blocking().unwrap(), drop)
        },
        |size, phases| {
            sample(share(std::sync::Barrier::new(size), size), phases, |me| _ = me.wait(), drop)
        },
    ];
    let mut rows = Vec::new();
    for (setting, spinners) in [("idle cores", 0), ("busy cores", cores())] {
        for size in [2, 8] {
            // A thread's wait can take a hundred times as long as a task's.
            let phases = (options.waits / 10 / size).max(1);
            let samples = beside_spinners(spinners, || {
                take_turns(&entrants, options.samples, |run| run(size, phases))
            });
            rows.push(Row { setting, load: None, size, samples });
        }
    }
    Table { entrants: vec!["Phaser", "Barrier", "std"], rows }
}
