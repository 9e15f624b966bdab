//! Async barriers that stay right when a wait is cancelled, change size while in use, and recover
//! when a task dies. They work on any executor, and with plain threads.
//!
//! A barrier holds each task back until all of them have arrived, and is then ready for next time:
//!
//! ```
//! use phase_barrier::Barrier;
//! use std::sync::Arc;
//!
//! # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
//! let barrier = Arc::new(Barrier::new(3));
//! let mut workers = tokio::task::JoinSet::new();
//! for worker in 0..3 {
//!     let barrier = barrier.clone();
//!     workers.spawn(async move {
//!         println!("worker {worker} has loaded its part");
//!         barrier.wait().await?;
//!         println!("worker {worker} can use all the parts");
//!         Ok::<_, phase_barrier::Closed>(())
//!     });
//! }
//! for result in workers.join_all().await {
//!     result?;
//! }
//! # Ok(()) }
//! ```
//!
//! | You have | Use |
//! | --- | --- |
//! | a number of tasks, and no need to know which is which | [`Barrier`] |
//! | tasks that may finish early, fail, get stuck or be aborted | [`Phaser`] |
//! | a value from each task, one async step over them all, and a result for each | [`Collective`] |
//!
//! If your tasks compute between waits, see [`WaitPolicy`] too.
//!
//! # Terms
//!
//! Each use of a barrier is a *phase*. They count from 0, and each goes through three stages:
//!
//! | A phase is | When | Then |
//! | --- | --- | --- |
//! | *open* | participants are still arriving | a wait that is dropped or times out *withdraws* its arrival |
//! | *sealed* | the last has arrived, or those missing have been removed | it is too late to withdraw, and the next phase is open |
//! | *complete* | its [action](Barrier::with_action), if there is one, has succeeded | its waiters are released |
//!
//! What a participant did before it arrived or left is visible to the action. That, and what the
//! action did, is visible to everyone who sees the phase complete.
//!
//! One of a phase's waiters is told that it is the [*leader*](BarrierWaitResult::is_leader). An
//! *observer*, such as [`wait_for_phase`](Barrier::wait_for_phase), follows the phases without
//! taking part.
//!
//! A barrier can be *closed*, for good, by a call or by a failure. Those who wait in the open phase
//! then get [`Closed`], which says why. A sealed phase keeps its outcome.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! | --- | --- | --- |
//! | `std` | yes | [`Phaser`], [`Collective`], actions, `close_with` and the blocking waits |
//! | `timer` | yes | the async `wait_timeout`, and with it the only thread that the crate starts |
//! | `tracing` | no | events and spans, under the target `phase_barrier` |
//! | `critical-section` | no | a [`Barrier`](Barrier#without-std) that interrupt handlers can use |
//!
//! `timer` and `tracing` imply `std`. On `wasm32-unknown-unknown` the blocking and timed waits are
//! absent, and the rest works.

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(unreachable_pub, unnameable_types)]
// The shared layers are the same on every platform, but only a full build uses all of them, or has
// every item that the docs link to.
#![cfg_attr(not(feature = "timer"), allow(dead_code, rustdoc::broken_intra_doc_links))]
#![cfg_attr(not(feature = "std"), allow(unreachable_pub, unused_imports))]
#![cfg_attr(target_family = "wasm", allow(dead_code, unused_imports))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod barrier;
#[cfg(feature = "std")]
mod collective;
pub mod compat;
mod engine;
mod error;
#[cfg(feature = "std")]
mod group;
// Only rustdoc sees this, so it is no part of the API. The pages are tested at the end of this file.
#[cfg(all(doc, not(doctest)))]
pub mod guide;
mod id;
#[cfg(feature = "std")]
mod phaser;
mod state;
mod status;
mod sys;
mod trace;
mod wait;

// Last, so that the docs list its waits after the plain ones. Bare WebAssembly has `std`, but
// neither threads nor a clock.
#[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
mod os;

pub use self::{
    barrier::Barrier,
    error::{BoxError, CloseKind, Closed, CountError, WaitError},
    status::{BarrierWaitResult, Status},
    wait::WaitPolicy,
};
#[cfg(feature = "std")]
pub use self::{
    collective::{Collective, Coordinator, Member, Round},
    engine::ActionContext,
    group::{Attendance, DropPolicy, RollCall, Seat, SeatError},
    id::ParticipantId,
    phaser::{Participant, ParticipantWait, Phaser},
};

#[cfg(all(doctest, feature = "timer"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "timer"))]
#[doc = include_str!("../docs/recipes.md")]
struct Recipes;

#[cfg(all(doctest, feature = "timer"))]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;

#[cfg(all(doctest, feature = "timer", feature = "tracing"))]
#[doc = include_str!("../docs/tracing.md")]
struct Tracing;
