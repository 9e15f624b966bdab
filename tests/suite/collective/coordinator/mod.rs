//! A collective whose steps are run by a coordinator.

mod closing;
mod ownership;
mod recovery;
mod rounds;
mod spawned;
mod wakers;

use std::fmt::Debug;

use phase_barrier::{CloseKind, Closed, Collective, Coordinator, Member, Round};

use crate::support::{Group, Task, now, watchdog};

type Job<T, R, const N: usize> = (Collective<T, R>, Coordinator<T, R>, [Member<T, R>; N]);

fn job<T, R, const N: usize>() -> Job<T, R, N> {
    watchdog::arm();
    let (collective, coordinator) = Collective::coordinated();
    let members = std::array::from_fn(|_| join(&collective));
    (collective, coordinator, members)
}

fn join<T, R>(collective: &Collective<T, R>) -> Member<T, R> {
    collective.admit().unwrap().1
}

/// Contributes `value`. Even the last member has to wait, for the coordinator.
#[track_caller]
fn give<T: Send, R: Send + Debug>(me: &mut Member<T, R>, value: T) -> Task<'_, Result<R, Closed>> {
    Task::parked(me.contribute(value))
}

/// The round that must be due, and its values.
#[track_caller]
fn due<T: Send + Debug, R: Send>(coordinator: &mut Coordinator<T, R>) -> (Round<'_, T, R>, Vec<T>) {
    now(coordinator.next_round()).unwrap().expect("there are seats")
}

/// Publishes the sum of the round that must be due, and returns its number and its values.
#[track_caller]
fn publish_sum(coordinator: &mut Coordinator<u32, u32>) -> (u64, Vec<u32>) {
    let (round, values) = due(coordinator);
    let number = round.number();
    round.publish(values.iter().sum()).unwrap();
    (number, values)
}

/// Checks that `closed` closes the whole collective for this reason.
#[track_caller]
fn check_cause(closed: &Closed, kind: CloseKind, reason: &str) {
    let text = format!("the barrier was closed because {reason}");
    assert_eq!((closed.kind(), closed.to_string()), (kind, text));
}
