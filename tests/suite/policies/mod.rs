//! What sets the wait policies apart, for all three kinds of barrier. That they have the same
//! outcomes is shown by running the whole suite under each. `adaptive` has the tests of the default.
//!
//! These tests see each yield, so they poll only with `Task::poll_once` and `Task::run`.

mod all;
mod spawned;
mod spin;

use std::future::{pending, ready};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use phase_barrier::{Collective, Phaser, WaitError, WaitPolicy};

use crate::support::gate::{self, Kind};
use crate::support::{Group, Setup, Task};

/// A round's result is its number.
type Gate = gate::Gate<(), u64>;
type Party = gate::Party<(), u64>;

const KINDS: [Kind; 3] = [Kind::Barrier, Kind::Phaser, Kind::Collective];
/// It outlasts any test.
const ENDLESS_SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_secs(3600));

fn group<const N: usize>(kind: Kind, policy: WaitPolicy) -> (Gate, [Party; N]) {
    // Shown if the test fails.
    println!("{kind:?}, {policy:?}");
    let setup = Setup::default().with_wait_policy(policy);
    match kind {
        Kind::Barrier => {
            let (gate, parties) = Arc::of(setup);
            (Gate::Barrier(gate), parties.map(Party::Anonymous))
        }
        Kind::Phaser => {
            let (gate, parties) = Phaser::of(setup);
            (Gate::Phaser(gate), parties.map(Party::Participant))
        }
        Kind::Collective => {
            let (gate, parties) = Collective::of(setup);
            (Gate::Collective(gate), parties.map(Party::Member))
        }
    }
}

/// Waits, and returns the phase that it passed.
async fn pass(me: &mut Party) -> u64 {
    pass_or_cancel(me, pending()).await.unwrap()
}

async fn pass_or_cancel(
    me: &mut Party,
    signal: impl Future<Output = ()>,
) -> Result<u64, WaitError> {
    match me {
        Party::Anonymous(me) => Ok(me.wait_or_cancel(signal).await?.phase()),
        Party::Participant(me) => Ok(me.wait_or_cancel(signal).await?.phase()),
        Party::Member(me) => {
            let round = me.round();
            me.reduce_or_cancel((), signal, |_| ready(Ok(round))).await
        }
    }
}

/// Passes a phase in which `b` comes only once `a` has parked. Returns how often `a` yielded.
#[track_caller]
fn pass_with_one_late([a, b]: &mut [Party; 2]) -> usize {
    let mut early = Task::new(pass(a));
    let (poll, yields) = early.run();
    assert!(poll.is_pending());
    let Poll::Ready(phase) = Task::new(pass(b)).run().0 else { panic!("the last had to wait") };
    assert_eq!(early.wakes(), 1);
    assert_eq!(early.poll_once(), Poll::Ready(phase));
    yields
}

/// Passes a phase in which `b` comes right after the first poll of `a`. Returns whether that yielded.
#[track_caller]
fn pass_promptly([a, b]: &mut [Party; 2]) -> bool {
    let mut early = Task::new(pass(a));
    assert!(early.poll_once().is_pending());
    let yielded = early.wakes() > 0;
    let Poll::Ready(phase) = Task::new(pass(b)).run().0 else { panic!("the last had to wait") };
    assert_ne!(early.wakes(), 0);
    assert_eq!(early.poll_once(), Poll::Ready(phase));
    yielded
}
