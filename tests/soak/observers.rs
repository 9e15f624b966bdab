//! Observers of the next phase and of far ones. None may be woken before it is due.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::mpsc::{self, Receiver};

use fastrand::Rng;
use futures::FutureExt;
use futures::stream::{FuturesUnordered, StreamExt};
use phase_barrier::Closed;

use crate::executors::Executor;
use crate::party::Gate;
use crate::support::gate::on;

/// A number of phases that no run reaches.
const NEVER: u64 = 1 << 40;

/// Tasks that follow a barrier until it closes.
pub struct Observers(Receiver<(u64, Closed)>);

impl Observers {
    pub fn start(gate: &Gate, rng: &mut Rng) -> Self {
        let ((report, observed), gate) = (mpsc::channel(), gate.clone());
        Executor::any(rng).spawn(async move {
            let strides = [1, 2, 10, 100, 10_000, NEVER];
            let seen = FuturesUnordered::from_iter(strides.map(|stride| follow(&gate, stride)));
            let most = seen.fold(0, async |most, seen| most.max(seen)).await;
            report.send((most, gate.closed().await)).unwrap();
        });
        Self(observed)
    }

    /// Waits for them to see the close, and returns how many phases they saw complete, and its cause.
    pub fn join(self) -> (u64, Closed) {
        self.0.recv().unwrap()
    }
}

/// Parks observers of what is far off and drops them, which must leave nothing on the heap.
pub fn glance_ahead(gate: &Gate, rng: &mut Rng) {
    let ended = gate.wait_for_phase(rng.u64(NEVER..)).now_or_never();
    assert!(!matches!(ended, Some(Ok(()))), "a far phase was reported complete");

    let (phase, crowd) = (gate.status().phase() + 1, rng.usize(1000..));
    let ended = on!(gate, |it| it.wait_for_arrivals(phase, crowd).now_or_never(), else None);
    if let Some(Ok(())) = ended {
        assert!(gate.status().phase() > phase, "{crowd} arrivals were reported");
    }
    let ended = match gate {
        Gate::Barrier(_) => None,
        Gate::Phaser(it) => it.wait_for_participants(crowd).now_or_never(),
        Gate::Collective(it) => it.wait_for_participants(crowd).now_or_never(),
    };
    assert!(!matches!(ended, Some(Ok(()))), "{crowd} participants were reported");
}

/// Waits for every `stride`th phase until the close, and returns how many it knows to be complete.
async fn follow(gate: &Gate, stride: u64) -> u64 {
    let mut completed = 0;
    while woken_once(gate, completed + stride - 1).await.is_ok() {
        completed += stride;
        assert!(gate.status().completed() >= completed, "an observer was released early");
    }
    assert!(gate.status().is_closed(), "an observer gave up on an open barrier");
    completed
}

/// Waits for `phase`. Only a close can wake it in vain, by coming during that phase's action.
async fn woken_once(gate: &Gate, phase: u64) -> Result<(), Closed> {
    let (mut completion, mut polls) = (pin!(gate.wait_for_phase(phase)), 0);
    let checked = poll_fn(|cx| {
        let poll = completion.as_mut().poll(cx);
        polls += 1;
        let in_vain = poll.is_pending() && polls > 1;
        assert!(!in_vain || gate.status().is_closed(), "phase {phase}'s observer woke early");
        poll
    });
    // This gives it a waker of its own, which a late wake-up for the last phase cannot reach.
    FuturesUnordered::from_iter([checked]).select_next_some().await
}
