mod adapter;
mod coordinator;
mod draining;
mod failing;
mod fenced_shares;
mod ledger;
mod observer_load;
mod observers;
mod ownership;
mod panicking_values;
mod panicking_wakers;
mod recovery;
mod rounds;
mod scatter;
#[path = "../seats/mod.rs"]
mod seats;
mod spawned;

use phase_barrier::{BoxError, Collective, Member};

use crate::support::{Group, Setup};

fn group<T, R, const N: usize>() -> (Collective<T, R>, [Member<T, R>; N]) {
    Collective::of(Setup::default())
}

/// A step whose result shows exactly what it was given.
async fn gather<T>(values: Vec<T>) -> Result<Vec<T>, BoxError> {
    Ok(values)
}

/// `gather`, once `go` has fired.
async fn gather_after<T>(go: &crate::support::Signal, values: Vec<T>) -> Result<Vec<T>, BoxError> {
    go.clone().await;
    Ok(values)
}

/// The step of a member that must not get to run one.
async fn never<T>(_: Vec<T>) -> Result<Vec<T>, BoxError> {
    unreachable!("this member's step was run")
}
