//! Random sequences of operations, run on each type and on a sequential model of it. Results,
//! status and wakes are compared after every step, and a failure shrinks to a short sequence.
//!
//! The seed is fixed. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` search further, and `--nocapture`
//! shows how often each interesting state is reached. The rules on wakes are those of `Adaptive`
//! and `Park`, so leave `WAIT_POLICY` unset.
#![cfg(all(not(loom), feature = "std"))]

#[path = "../support/mod.rs"]
mod support;

mod action;
mod barrier;
mod call;
mod collective;
mod common;
mod coordinated;
mod fault;
mod model;
mod observer;
mod outcome;
mod pace;
mod phaser;
mod probe;
mod roster;
mod standing;
mod wait;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{
    Config, RngAlgorithm, RngSeed, TestError, TestRunner, contextualize_config,
};

use model::Reached;

const CASES: u32 = 2000;

/// Runs `case` on random setups and sequences, then checks that they were worth running: each
/// state in `wanted` must have come up in one case of 500.
fn explore<Setup: Debug + Send, Op: Debug + Send>(
    setups: impl Strategy<Value = Setup>,
    sequences: impl Strategy<Value = Vec<Op>>,
    case: fn(Setup, Vec<Op>) -> Reached,
    wanted: &[&str],
) {
    let config = contextualize_config(Config {
        cases: CASES,
        // Unoptimised, the default generator takes longer than the cases themselves.
        rng_algorithm: RngAlgorithm::XorShift,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..Config::default()
    });
    let cases = config.cases;
    let tally = RefCell::new(BTreeMap::<_, u32>::new());
    let input = (setups, sequences);
    let result = TestRunner::new(config).run(&input, |(setup, ops)| {
        for state in isolate(|| case(setup, ops))? {
            *tally.borrow_mut().entry(state).or_default() += 1;
        }
        Ok(())
    });
    if let Err(TestError::Fail(why, (setup, ops))) = &result {
        let ops: Vec<_> = ops.iter().map(|op| format!("{op:?}")).collect();
        panic!("{why}\nwith the setup {setup:?}, after:\n{}", ops.join("\n"));
    }
    result.unwrap();

    let tally = tally.into_inner();
    println!("of {cases} cases: {tally:#?}");
    for state in wanted {
        let count = tally.get(state).copied().unwrap_or(0);
        assert!(cases < CASES || count >= cases / 500, "only {count} cases reached {state:?}");
    }
}

/// Half the sequences are of `ops` alone. Something fails in most of those before anyone asks for a
/// close, so the other half are short, and end with `close` and then a few `endings`.
fn sequences<Op: Copy + Debug + 'static>(
    ops: impl Strategy<Value = Op> + 'static,
    close: Op,
    endings: impl Strategy<Value = Op> + 'static,
) -> impl Strategy<Value = Vec<Op>> {
    let ops = ops.boxed();
    let shutdown = (vec(ops.clone(), 0..40), vec(prop_oneof![ops.clone(), endings], 0..20))
        .prop_map(move |(before, after)| [before, vec![close], after].concat());
    prop_oneof![vec(ops, 0..150), shutdown]
}

/// Gives a case its own thread, so that the watchdog times the case and not the whole search, and
/// so that the hundreds of panics on the way to a shrunk failure can be told apart and muted.
fn isolate(case: impl FnOnce() -> Reached + Send) -> Result<Reached, TestCaseError> {
    const NAME: &str = "a model case";
    static MUTE: Once = Once::new();
    thread_local!(static LAST_PANIC: Cell<String> = Cell::default());
    MUTE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| match thread::current().name() {
            Some(NAME) => LAST_PANIC.set(info.to_string()),
            _ => report(info),
        }));
    });
    let run = || panic::catch_unwind(AssertUnwindSafe(case)).map_err(|_| LAST_PANIC.take());
    thread::scope(|scope| {
        let thread = thread::Builder::new().name(NAME.into()).spawn_scoped(scope, run);
        thread.unwrap().join().unwrap().map_err(TestCaseError::fail)
    })
}

/// Names a target for [`pick`].
fn target() -> impl Strategy<Value = usize> {
    0..12_usize
}

/// The position of the `n`th eligible item, wrapping around, so that an operation still means
/// something once shrinking has removed those before it.
fn pick<T>(items: &[T], n: usize, eligible: impl Fn(&T) -> bool) -> Option<usize> {
    (0..items.len()).filter(|&i| eligible(&items[i])).cycle().nth(n)
}
