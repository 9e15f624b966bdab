//! Rules that hold for both kinds of barrier. The parent module names the kind as `Gate`;
//! its participants are `Participant`s or clones of an `Arc<Barrier>`.

// Only a `Participant` needs `mut`.
#![allow(unused_mut)]

#[cfg(feature = "std")]
pub mod action;
#[cfg(feature = "std")]
mod arrivals;
#[cfg(feature = "std")]
mod blocking;
mod closing;
#[cfg(feature = "timer")]
mod closing_on_timeout;
mod giving_up;
#[cfg(feature = "std")]
mod io_errors;
pub mod kind;
#[cfg(feature = "std")]
mod observer_load;
mod observers;
#[cfg(feature = "std")]
mod panicking_causes;
#[cfg(feature = "std")]
mod panicking_wakers;
mod phases;
mod spawned;
#[cfg(feature = "timer")]
mod timeouts;
