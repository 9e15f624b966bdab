//! Sizes, heap, and the CPU time of a blocked thread.

use std::future::{pending, ready};
use std::task::{Context, Waker};
use std::time::Duration;

use futures::executor::block_on;
use futures::future::join_all;
use phase_barrier::{Barrier, Collective, Phaser};

const CROWD: usize = 100_000;

macro_rules! sizes {
    ($($name:literal: $value:expr,)*) => {$(
        println!("| {} | {} |", $name, size_of_val(&$value));
    )*};
}

/// Time on the CPU so far, for this thread. Linux only.
fn cpu_time() -> Option<Duration> {
    // The kernel brings the figure up to date when it schedules.
    std::thread::yield_now();
    let stats = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(Duration::from_nanos(stats.split(' ').next()?.parse().ok()?))
}

fn main() {
    let (barrier, phaser, collective) = (Barrier::new(2), Phaser::new(), Collective::new());
    let (mut me, mut member) = (phaser.join().unwrap(), collective.join().unwrap());
    let second = Duration::from_secs(1);

    println!("| type | bytes |\n| --- | ---: |");
    sizes! {
        "`Barrier`": barrier,
        "`Barrier::wait` future": barrier.wait(),
        "`Barrier::wait_or_cancel` future, less its signal": barrier.wait_or_cancel(pending()),
        "`Barrier::wait_timeout` future": barrier.wait_timeout(second),
        "`Phaser`": phaser,
        "`Participant`": me,
        "`Participant::wait` future": me.wait(),
        "`Participant::wait_or_cancel` future, less its signal": me.wait_or_cancel(pending()),
        "`Participant::wait_timeout` future": me.wait_timeout(second),
        "`Collective`": collective,
        "`Member`": member,
        "`Member::reduce` future, for `u64`": member.reduce(0_u64, |_| ready(Ok(0_u64))),
    }

    // The executor allocates when it is first used, which must not count.
    block_on(ready(()));
    println!("\n| heap | bytes |\n| --- | ---: |");
    for size in [2, 8] {
        let barrier = Barrier::new(size);
        let heap = allocation_counter::measure(|| {
            for _phase in 0..2 {
                block_on(join_all((0..size).map(|_| barrier.wait())));
            }
        });
        println!("| a `Barrier` for {size}, once used | {} |", heap.bytes_current);
    }

    let mut crowd = Vec::new();
    let heap = allocation_counter::measure(|| {
        crowd = Phaser::new().join_many(CROWD).unwrap();
        for me in &mut crowd {
            let _ = me.poll_wait(&mut Context::from_waker(Waker::noop()));
        }
    });
    let each = heap.bytes_current / CROWD as i64;
    println!("| a `Participant` that has waited, with its handle | {each} |\n");

    if let Some(before) = cpu_time() {
        barrier.wait_blocking_timeout(second).unwrap_err();
        println!("CPU time of a thread blocked for a second: {:?}", cpu_time().unwrap() - before);
    }
}
