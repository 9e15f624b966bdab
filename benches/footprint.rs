//! Sizes, heap, allocations, and the CPU time of a blocked thread.

#[path = "peers/cpu_time.rs"]
mod cpu_time;
#[path = "peers/once.rs"]
mod once;

use std::future::{pending, ready};
use std::task::{Context, Waker};
use std::time::Duration;

use cpu_time::cpu_time;
use futures::executor::block_on;
use futures::future::{FusedFuture, FutureExt, join_all};
use phase_barrier::{Barrier, Collective, Member, Participant, Phaser};

/// A power of two, as the limit on a group is. Just past one, the vectors have more room to spare.
const CROWD: usize = 1 << 17;

macro_rules! sizes {
    ($($name:literal: $value:expr,)*) => {$(
        println!("| {} | {} |", $name, size_of_val(&$value));
    )*};
}

/// Prints a row: the heap that a crowd from `join` takes for each handle, without the futures.
fn print_seat<H>(name: &str, join: fn() -> Vec<H>, wait: impl AsyncFn(&mut H), leave: fn(H)) {
    let mut crowd = Vec::new();
    let joined = allocation_counter::measure(|| crowd = join());

    let mut tasks = Vec::from_iter(crowd.iter_mut().map(|me| {
        Box::pin(
            async {
                wait(me).await;
                wait(me).await;
            }
            .fuse(),
        )
    }));
    let mut cx = Context::from_waker(Waker::noop());
    let used = allocation_counter::measure(|| {
        while !tasks.iter().all(|task| task.is_terminated()) {
            for task in &mut tasks {
                let _ = task.poll_unpin(&mut cx);
            }
        }
    });

    let [joined, after, peak] = [0, used.bytes_current, used.bytes_max as i64]
        .map(|more| (joined.bytes_current + more) / CROWD as i64);
    println!("| {name} | {joined} | {after} | {peak} |");
    drop(tasks);
    crowd.into_iter().for_each(leave);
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

    me.leave();
    member.leave();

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

    println!(
        "\n| bytes per seat among {CROWD}, with its handle | joined | after two phases | at the peak |"
    );
    println!("| --- | ---: | ---: | ---: |");
    print_seat(
        "`Phaser`",
        || Phaser::new().join_many(CROWD).unwrap(),
        async |me| {
            me.wait().await.unwrap();
        },
        Participant::leave,
    );
    print_seat(
        "`Collective<u64, u64>`",
        || Collective::new().join_many(CROWD).unwrap(),
        async |me| {
            me.reduce(0_u64, |_| ready(Ok(0_u64))).await.unwrap();
        },
        Member::leave,
    );

    println!("\n| create for two, pass one phase, drop | allocations | bytes |");
    println!("| --- | ---: | ---: |");
    for (name, repeat) in once::USES {
        let heap = allocation_counter::measure(|| repeat(1));
        println!("| {name} | {} | {} |", heap.count_total, heap.bytes_total);
    }
    println!();

    if let Some(before) = cpu_time() {
        barrier.wait_blocking_timeout(second).unwrap_err();
        println!("CPU time of a thread blocked for a second: {:?}", cpu_time().unwrap() - before);
    }
}
