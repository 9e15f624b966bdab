//! What `seats` needs of a `Phaser`, under the names that it uses for a `Collective` too.

use std::sync::mpsc;
use std::thread;

use phase_barrier::{Attendance, Closed, WaitError};
pub use phase_barrier::{Participant as Party, Phaser as Gate};

use super::kind::group_with;

/// How the roll call lists the one whose call is ending a sealed phase.
pub const RUNNER: Attendance = Attendance::Arrived;

/// Waits, and returns the phase that it passed.
pub async fn pass(me: &mut Party) -> Result<u64, Closed> {
    Ok(me.wait().await?.phase())
}

pub async fn pass_or_cancel(
    me: &mut Party,
    signal: impl Future<Output = ()>,
) -> Result<u64, WaitError> {
    Ok(me.wait_or_cancel(signal).await?.phase())
}

pub fn phase_of(me: &Party) -> u64 {
    me.phase()
}

pub fn gate_of(me: &Party) -> &Gate {
    me.phaser()
}

pub async fn end_of(gate: &Gate, phase: u64) -> Result<(), Closed> {
    gate.wait_for_phase(phase).await
}

/// Two seats that were counted in phase 0, whose action is running. The first is returned. The
/// closure ends the action, and returns the second.
pub fn unfinished() -> (Gate, Party, impl FnOnce() -> Party) {
    let ((start, started), (hold, held)) = (mpsc::channel(), mpsc::channel::<()>());
    let (phaser, [mut first, mut runner]) = group_with(move |_| {
        // Both fail at once in later phases, when the other ends are gone.
        let _ = (start.send(()), held.recv());
        Ok(())
    });
    first.arrive().unwrap();
    let thread = thread::spawn(move || runner.wait_blocking().map(|_| runner));
    started.recv().unwrap();
    (phaser, first, move || {
        drop(hold);
        thread.join().unwrap().unwrap()
    })
}
