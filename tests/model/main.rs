//! Random sequences of operations, run on each type and on a sequential model of it. Results,
//! status and wakes are compared after every step, and a failure shrinks to a short sequence.
//!
//! The seed is fixed. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` search further, and `--nocapture`
//! shows how often each interesting state is reached.
#![cfg(all(not(loom), feature = "std"))]

#[path = "../support/mod.rs"]
mod support;

mod barrier;
mod call;
mod collective;
mod common;
mod model;
mod phaser;
mod probe;
mod roster;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::{panic, thread};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner, contextualize_config};

use model::Reached;

const CASES: u32 = 1000;

/// Runs `case` on random input, then checks that the input was worth running: each state in
/// `wanted` must have come up in one case of 250.
fn explore<S: Strategy<Value: Send>>(input: S, case: fn(S::Value) -> Reached, wanted: &[&str]) {
    let config = contextualize_config(Config {
        cases: CASES,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..Config::default()
    });
    let cases = config.cases;
    let tally = RefCell::new(BTreeMap::<_, u32>::new());
    let result = TestRunner::new(config).run(&input, |input| {
        // The watchdog times a thread, and a long search is not a hang.
        let reached = thread::scope(|scope| scope.spawn(|| case(input)).join());
        for state in reached.unwrap_or_else(|payload| panic::resume_unwind(payload)) {
            *tally.borrow_mut().entry(state).or_default() += 1;
        }
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }

    let tally = tally.into_inner();
    println!("of {cases} cases: {tally:#?}");
    for state in wanted {
        let count = tally.get(state).copied().unwrap_or(0);
        assert!(cases < CASES || count >= cases / 250, "only {count} cases reached {state:?}");
    }
}

fn sequence<S: Strategy>(op: S) -> impl Strategy<Value = Vec<S::Value>> {
    prop::collection::vec(op, 0..100)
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
