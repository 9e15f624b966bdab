//! What the `tracing` feature reports, as `tracing-subscriber` sees it.
#![cfg(all(not(loom), feature = "tracing", feature = "timer"))]

/// Starts a [`log::Log`] and makes a barrier, whose records must all name this line.
macro_rules! logged {
    ($barrier:expr) => {
        (crate::log::Log::start(concat!(file!(), ":", line!())), $barrier)
    };
}

#[path = "../support/mod.rs"]
mod support;

mod events;
mod log;
mod origin;
mod spans;
mod subscribers;
mod timeouts;

use std::time::Duration;

use phase_barrier::{BoxError, Collective, Member, Participant, Phaser, RollCall, Seat};

const HOUR: Duration = Duration::from_secs(3600);

type Adder = Collective<u32, u32>;

fn participants<const N: usize>(phaser: &Phaser, names: [&str; N]) -> [Participant; N] {
    names.map(|name| phaser.join().unwrap().with_name(name))
}

fn members<const N: usize>(collective: &Adder, names: [&str; N]) -> [Member<u32, u32>; N] {
    names.map(|name| collective.join().unwrap().with_name(name))
}

fn seat(roll_call: RollCall, name: &str) -> Seat {
    roll_call.seats().find(|seat| seat.name() == name).unwrap().clone()
}

async fn sum(values: Vec<u32>) -> Result<u32, BoxError> {
    Ok(values.iter().sum())
}
