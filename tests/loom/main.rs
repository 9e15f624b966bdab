//! The real code under loom: `RUSTFLAGS="--cfg loom" cargo test --release --test loom`.
//!
//! Each model allows only a few preemptions, to keep the run short. `LOOM_MAX_PREEMPTIONS` sets
//! another bound for all of them.
#![cfg(loom)]

mod gate;
mod pairs;
mod stories;
#[path = "../support/mod.rs"]
mod support;
mod task;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// Explores every schedule of `model` with up to `preemptions` forced switches, and returns the
/// different ways in which it ended.
fn explore<T: Ord + Send + 'static>(
    preemptions: usize,
    model: impl Fn() -> T + Send + Sync + 'static,
) -> Vec<T> {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;

    let endings = Arc::new(Mutex::new(BTreeSet::new()));
    let seen = endings.clone();
    builder.check(move || {
        let ending = model();
        seen.lock().unwrap().insert(ending);
    });
    Vec::from_iter(std::mem::take(&mut *endings.lock().unwrap()))
}
