//! Single operations, on one thread and with nobody else waiting.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use criterion::{BatchSize, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use phase_barrier::{Barrier, DropPolicy, Participant, Phaser, RollCall, Seat};

/// Polls once, then drops.
fn poll<F: Future>(future: F) -> Poll<F::Output> {
    black_box(pin!(future).poll(&mut Context::from_waker(Waker::noop())))
}

const HOUR: Duration = Duration::from_secs(3600);

/// The waits that `Barrier` and `Participant` both have. `$make` takes a size.
macro_rules! waits {
    ($group:ident, $make:expr, $with_action:expr) => {
        #[allow(unused_mut, reason = "only a participant needs it")]
        let ([mut alone], [mut a, mut b], [mut acting]) = ($make, $make, $with_action);
        $group.bench_function("wait alone", |bench| bench.iter(|| poll(alone.wait())));
        $group.bench_function("wait alone, with an action", |bench| {
            bench.iter(|| poll(acting.wait()))
        });
        $group.bench_function("park and withdraw", |bench| bench.iter(|| poll(a.wait())));
        $group.bench_function("timed wait that need not park", |bench| {
            bench.iter(|| poll(alone.wait_timeout(HOUR)));
        });
        $group.bench_function("timed wait that parks and is released", |bench| {
            bench.iter(|| {
                let mut timed = pin!(a.wait_timeout(HOUR));
                assert!(poll(&mut timed).is_pending() && poll(b.wait()).is_ready());
                assert!(poll(timed).is_ready());
            });
        });
    };
}

fn shared<const N: usize>(make: fn(usize) -> Barrier) -> [&'static Barrier; N] {
    [&*Box::leak(Box::new(make(N))); N]
}

fn joined<const N: usize>(phaser: Phaser) -> [Participant; N] {
    leaving(&phaser, N).try_into().unwrap()
}

/// Participants that leave when they are dropped, for the benchmarks that share them.
fn leaving(phaser: &Phaser, count: usize) -> Vec<Participant> {
    let all = phaser.join_many(count).unwrap().into_iter();
    all.map(|me| me.with_drop_policy(DropPolicy::Leave)).collect()
}

fn barrier(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("Barrier");
    waits!(group, shared(Barrier::new), shared(|size| Barrier::with_action(size, |_| Ok(()))));
    let barrier = Barrier::new(1);
    group.bench_function("add and remove", |bench| {
        bench.iter(|| (barrier.add_participants(1), barrier.remove_participants(1)));
    });
}

fn phaser(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("Phaser");
    waits!(group, joined(Phaser::new()), joined(Phaser::with_action(|_| Ok(()))));
    for others in [1, 200_000] {
        let phaser = Phaser::new();
        let _others = leaving(&phaser, others);
        group.bench_function(format!("join and leave, beside {others}"), |bench| {
            bench.iter(|| phaser.join().unwrap().leave());
        });
    }
}

/// A phaser in which every other seat is missing, starting with the first.
fn half_missing(size: usize) -> (Phaser, Vec<Participant>, RollCall) {
    let phaser = Phaser::new();
    let mut all = leaving(&phaser, size);
    for me in all.iter_mut().skip(1).step_by(2) {
        me.arrive().unwrap();
    }
    let call = phaser.roll_call();
    (phaser, all, call)
}

fn vacancy(phaser: &Phaser) -> Seat {
    let Poll::Ready(Ok(Some(seat))) = poll(phaser.wait_for_vacancy()) else { unreachable!() };
    seat
}

/// None of these should take much longer in the larger group.
fn recovery(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("Recovery");
    for others in [1, 200_000] {
        let phaser = Phaser::new();
        let _others = leaving(&phaser, others);
        drop(phaser.join().unwrap().with_drop_policy(DropPolicy::Vacate));
        group.bench_function(format!("find a vacancy, behind {others}"), |bench| {
            bench.iter(|| vacancy(&phaser));
        });
        group.bench_function(format!("find, replace and vacate, behind {others}"), |bench| {
            bench.iter(|| drop(phaser.replace(&vacancy(&phaser)).unwrap()));
        });
    }

    // These report the seats evicted per second.
    type Eviction = fn(&Phaser, &RollCall);
    let one_by_one: Eviction = |phaser, call| {
        call.seats().step_by(2).for_each(|seat| phaser.evict(seat).unwrap());
    };
    let at_once: Eviction = |phaser, _| drop(phaser.evict_missing(0, 1).unwrap());
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (name, evict) in [("evict", one_by_one), ("evict_missing", at_once)] {
        for size in [200, 200_000] {
            group.throughput(Throughput::Elements(size as u64 / 2));
            group.bench_function(format!("{name}, half of {size}"), |bench| {
                let evict = |(phaser, _, call): &mut (_, _, _)| evict(phaser, call);
                bench.iter_batched_ref(|| half_missing(size), evict, BatchSize::PerIteration);
            });
        }
    }
}

criterion_group! {
    name = operations;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = barrier, phaser, recovery
}
criterion_main!(operations);
