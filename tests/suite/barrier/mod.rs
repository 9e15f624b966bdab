#[path = "../common/mod.rs"]
mod common;
mod counting;
#[cfg(feature = "std")]
mod during_the_action;
mod resizing;

/// `common`'s view of a `Barrier`.
mod kind {
    use std::sync::Arc;

    #[cfg(feature = "std")]
    use phase_barrier::{ActionContext, BoxError};
    use phase_barrier::{Barrier, CountError};

    pub type Gate = Arc<Barrier>;
    pub type Party = Arc<Barrier>;

    pub fn group<const N: usize>() -> (Gate, [Party; N]) {
        share(Barrier::new(N))
    }

    #[cfg(feature = "std")]
    pub fn group_with<const N: usize>(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> (Gate, [Party; N]) {
        share(Barrier::with_action(N, action))
    }

    fn share<const N: usize>(barrier: Barrier) -> (Gate, [Party; N]) {
        crate::support::watchdog::arm();
        let gate = Arc::new(barrier);
        (gate.clone(), [(); N].map(|()| gate.clone()))
    }

    pub fn try_join(gate: &Gate) -> Result<Party, CountError> {
        gate.add_participants(1).map(|_| gate.clone())
    }

    pub fn join(gate: &Gate) -> Party {
        try_join(gate).unwrap()
    }

    pub fn leave(party: Party) {
        party.remove_participants(1).unwrap();
    }
}
