//! The real code under loom: `RUSTFLAGS="--cfg loom" cargo test --release --test loom`.
#![cfg(loom)]

mod gate;
mod pairs;
mod stories;
#[path = "../support/mod.rs"]
mod support;

/// Explores every schedule of `model` with up to `preemptions` forced switches.
fn explore(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(model);
}
