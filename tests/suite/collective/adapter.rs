//! What `seats` needs of a `Collective`, under the names that it uses for a `Phaser` too.

use std::future::ready;

use phase_barrier::{Attendance, Closed, Collective, Member, WaitError};

use super::group;
use crate::support::{Signal, Task};

/// Each round's result is its number.
pub type Gate = Collective<(), u64>;
pub type Party = Member<(), u64>;

/// How the roll call lists the one whose call is ending a sealed round.
pub const RUNNER: Attendance = Attendance::Stepping;

/// Takes part in a round, and returns its number.
pub async fn pass(me: &mut Party) -> Result<u64, Closed> {
    let round = me.round();
    me.reduce((), |_| ready(Ok(round))).await
}

pub async fn pass_or_cancel(
    me: &mut Party,
    signal: impl Future<Output = ()>,
) -> Result<u64, WaitError> {
    let round = me.round();
    me.reduce_or_cancel((), signal, |_| ready(Ok(round))).await
}

pub fn phase_of(me: &Party) -> u64 {
    me.round()
}

pub fn gate_of(me: &Party) -> &Gate {
    me.collective()
}

pub async fn end_of(gate: &Gate, round: u64) -> Result<(), Closed> {
    gate.wait_for_round(round).await
}

/// Two seats that were counted in round 0, whose step is running. The first has let go of it, and
/// is returned. The closure ends the step, and returns the second.
pub fn unfinished() -> (Gate, Party, impl FnOnce() -> Party) {
    let (collective, [mut first, mut runner]) = group();
    let (go, call) = (Signal::default(), Task::parked(pass(&mut first)));
    let held = go.clone();
    let step = |_| async {
        held.await;
        Ok(0)
    };
    let task = Task::parked(async move { runner.reduce((), step).await.map(|_| runner) });
    drop(call);
    (collective, first, move || {
        go.fire();
        task.released().unwrap()
    })
}
