//! Rules that hold for both kinds of barrier. The parent module supplies `group`, `join`, `leave`
//! and so on; its participants are `Participant`s or clones of an `Arc<Barrier>`.

// Only a `Participant` needs `mut`.
#![allow(unused_mut)]

#[cfg(feature = "std")]
pub mod action;
#[cfg(feature = "std")]
mod blocking;
mod closing;
mod giving_up;
mod observers;
#[cfg(feature = "std")]
mod panicking_wakers;
mod phases;
mod spawned;
#[cfg(feature = "timer")]
mod timeouts;

use super::kind;
