//! Longer races, with threads that really park, and data that only the barrier orders.

mod adaptive;
mod blocking;
mod coordinator;
mod counting;
mod draining;
mod failures;
mod latches;
mod letting_go;
mod observers;
mod phases;
mod quorum;
mod rounds;
mod running;
mod seats;
mod shares;
mod timing_out;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use loom::sync::atomic::AtomicU64;
use loom::thread::spawn;
use phase_barrier::WaitPolicy;

use crate::explore;
use crate::gate::{Kind, Party, Plan, SPIN};
use crate::task::block_on;

/// `Adaptive` does as `Park` does in the first two phases, so it has stories of its own.
const POLICIES: [WaitPolicy; 2] = [WaitPolicy::Park, SPIN];

const PHASER: Plan = Plan(Kind::Phaser, WaitPolicy::Park);

/// A `Relaxed` cell. loom lets a read miss any write that does not happen before it.
#[derive(Clone, Default)]
struct Data(Arc<AtomicU64>);

impl Data {
    fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Explores `model` for a `Barrier` and for a `Phaser`, with the preemptions given for each.
/// Yielding multiplies the schedules, so `Spin` gets one less.
fn on_both(preemptions: [usize; 2], model: impl Fn(Plan) + Copy + Send + Sync + 'static) {
    for policy in POLICIES {
        let fewer = usize::from(policy != WaitPolicy::Park);
        on_both_under(policy, preemptions.map(|bound| bound - fewer), model);
    }
}

/// The same under `Park` alone, for a model in which no async wait has to wait.
fn on_both_parking<T: Ord + Send + 'static>(
    preemptions: [usize; 2],
    model: impl Fn(Plan) -> T + Copy + Send + Sync + 'static,
) -> [Vec<T>; 2] {
    on_both_under(WaitPolicy::Park, preemptions, model)
}

fn on_both_under<T: Ord + Send + 'static>(
    policy: WaitPolicy,
    [barrier, phaser]: [usize; 2],
    model: impl Fn(Plan) -> T + Copy + Send + Sync + 'static,
) -> [Vec<T>; 2] {
    [(Kind::Barrier, barrier), (Kind::Phaser, phaser)]
        .map(|(kind, preemptions)| explore(preemptions, move || model(Plan(kind, policy))))
}

/// Returns whether it led.
#[track_caller]
fn pass(me: &mut Party, phase: u64) -> bool {
    let passed = block_on(me.wait()).unwrap();
    assert_eq!(passed.phase(), phase);
    passed.is_leader()
}

/// Two threads pass the phases `first` and `first + 1`. In each phase, each thread must see what the
/// other wrote before it, and exactly one must lead.
fn pass_two_phases([a, b]: [Party; 2], first: u64) {
    let data: [[Data; 2]; 2] = Default::default();
    let run = move |mut me: Party, side: usize, data: [[Data; 2]; 2]| {
        let led = [0, 1].map(|step| {
            data[step][side].set(1);
            let led = pass(&mut me, first + step as u64);
            assert_eq!(data[step][1 - side].get(), 1);
            led
        });
        (led, me)
    };
    let theirs = data.clone();
    let thread = spawn(move || run(b, 1, theirs));
    let (led, _a) = run(a, 0, data);
    assert_eq!(thread.join().unwrap().0, led.map(|led| !led));
}

/// Gives each worker a thread, which writes and then calls `report`. Both writes must be visible once
/// `observe` returns. Returns what the reports gave.
fn observe_two_workers<W: 'static, T: 'static>(
    workers: [W; 2],
    report: fn(W) -> T,
    observe: impl FnOnce(),
) -> [T; 2] {
    let started = workers.map(|worker| {
        let data = Data::default();
        let written = data.clone();
        let thread = spawn(move || {
            written.set(1);
            report(worker)
        });
        (data, thread)
    });
    observe();
    assert_eq!(started.each_ref().map(|(data, _)| data.get()), [1, 1]);
    started.map(|(_, thread)| thread.join().unwrap())
}
