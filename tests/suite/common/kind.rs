//! Making, joining and leaving whichever kind of barrier the suite is being compiled against.

use phase_barrier::CountError;
#[cfg(feature = "std")]
use phase_barrier::{ActionContext, BoxError};

use crate::support::{Group, Setup};

pub type Gate = super::super::Gate;
pub type Party = <Gate as Group>::Party;

pub fn group<const N: usize>() -> (Gate, [Party; N]) {
    Gate::of(Setup::default())
}

#[cfg(feature = "std")]
pub fn group_with<const N: usize>(
    action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
) -> (Gate, [Party; N]) {
    Gate::of(Setup::default().with_action(action))
}

pub fn try_join(gate: &Gate) -> Result<Party, CountError> {
    gate.admit().map(|(_, party)| party)
}

pub fn join(gate: &Gate) -> Party {
    try_join(gate).unwrap()
}

pub fn leave(party: Party) {
    Gate::dismiss(party).unwrap();
}
