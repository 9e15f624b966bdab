#[allow(clippy::duplicate_mod, reason = "it is compiled once per kind of barrier")]
#[path = "../common/mod.rs"]
mod common;
mod leaving;
mod remembering;
mod roll_call;
mod spawned;
mod wakers;

/// `common`'s view of a `Phaser`.
mod kind {
    use phase_barrier::{ActionContext, BoxError, CountError};
    pub use phase_barrier::{Participant as Party, Phaser as Gate};

    pub fn group<const N: usize>() -> (Gate, [Party; N]) {
        fill(Gate::default())
    }

    pub fn group_with<const N: usize>(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> (Gate, [Party; N]) {
        fill(Gate::with_action(action))
    }

    fn fill<const N: usize>(gate: Gate) -> (Gate, [Party; N]) {
        crate::support::watchdog::arm();
        let parties = gate.join_many(N).unwrap().try_into().unwrap();
        (gate, parties)
    }

    pub fn try_join(gate: &Gate) -> Result<Party, CountError> {
        gate.join()
    }

    pub fn join(gate: &Gate) -> Party {
        gate.join().unwrap()
    }

    pub fn leave(party: Party) {
        party.leave();
    }
}
