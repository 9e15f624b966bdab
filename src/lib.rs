//! Async barriers that survive cancellation and failure, on any executor or plain threads. They are
//! tested on tokio, smol and async-std, which is discontinued.
//!
//! A barrier holds each task back until all of them have arrived, and is then ready for next time.
//! Each use is a *phase*. Read only as far as you need:
//!
//! | You | Take |
//! | --- | --- |
//! | [use tokio's barrier](#in-place-of-tokios-barrier), or async-std's | [`compat::Barrier`] |
//! | [need to resize, cancel or time out](#resizing-cancelling-and-timing-out) | [`Barrier`] |
//! | [have workers that can fail](#workers-that-can-fail) | [`Phaser`] |
//! | [have workers that exchange values](#workers-that-exchange-values) | [`Collective`] |
//! | wait once, for a count to reach 0 | [`Latch`] |
//!
//! There are also [recipes](guide::recipes), [whole programs](guide::examples), and pages on
//! [migrating](guide::migrating), [tracing](guide::tracing) and [performance](guide::performance).
//!
//! # In place of tokio's barrier
//!
//! Change one import:
//!
//! ```
//! use phase_barrier::compat::Barrier; // was `tokio::sync::Barrier`
//! use std::sync::Arc;
//!
//! # #[tokio::main] async fn main() {
//! let barrier = Arc::new(Barrier::new(3));
//! let mut workers = tokio::task::JoinSet::new();
//! for worker in 0..3 {
//!     let barrier = barrier.clone();
//!     workers.spawn(async move {
//!         println!("worker {worker} has loaded its part");
//!         barrier.wait().await;
//!         println!("worker {worker} can use all the parts");
//!     });
//! }
//! workers.join_all().await;
//! # }
//! ```
//!
//! That gains three things:
//!
//! - A dropped wait no longer miscounts. After a timeout or a `select!`, tokio's barrier still counts
//!   the wait, and lets the others pass one short. Here the wait takes its arrival back.
//! - A hung test explains itself. Set [`PHASE_BARRIER_PANIC_AFTER_SECS=5`](compat#when-a-test-hangs),
//!   and it panics with the lines that are waiting.
//! - Short phases of real work [use every core](guide::performance), where tokio's barrier can leave
//!   one idle.
//!
//! # Resizing, cancelling and timing out
//!
//! A [`Barrier`] can change size at any time, and can be closed, so its waits return a `Result`.
//!
//! ```
//! use phase_barrier::Barrier;
//! use tokio::time::{Duration, sleep};
//!
//! # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
//! let barrier = Barrier::new(3);
//!
//! let gave_up = barrier.wait_or_cancel(sleep(Duration::from_millis(1))).await.unwrap_err();
//! assert_eq!(gave_up.to_string(), "cancelled in phase 0: 1 of 3 participants had arrived");
//!
//! barrier.remove_participants(1)?; // The third is not coming.
//! tokio::try_join!(barrier.wait(), barrier.wait())?;
//!
//! barrier.close();
//! assert!(barrier.wait().await.is_err());
//! # Ok(()) }
//! ```
//!
//! # Workers that can fail
//!
//! A count cannot notice a task that dies. A [`Phaser`] gives each worker a handle, and
//! [`run`](Participant::run) tells the others how its work ended. One that returns `Ok` leaves, and
//! the rest go on. If one returns an error, panics or is aborted, the rest get an error that names it.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> { #[cfg(feature = "std")] {
//! use phase_barrier::{BoxError, Phaser};
//!
//! let phaser = Phaser::new();
//! for (me, input) in phaser.join_many(3)?.into_iter().zip(["2", "three", "5"]) {
//!     tokio::spawn(me.run(async move |me| {
//!         let steps: u32 = input.parse()?;
//!         for _ in 0..steps {
//!             me.wait().await?;
//!         }
//!         Ok::<_, BoxError>(())
//!     }));
//! }
//! let closed = phaser.drained().await.unwrap_err(); // once all three have ended
//! assert!(closed.to_string().ends_with("participant #1 failed: invalid digit found in string"));
//! # } Ok(()) }
//! ```
//!
//! To go on instead, [replace or evict](Phaser#recovery) a worker that is dead or stuck.
//!
//! # Workers that exchange values
//!
//! In each round of a [`Collective`], every member gives a value, an async step runs once on them all,
//! and every member gets the result.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> { #[cfg(feature = "std")] {
//! use phase_barrier::{BoxError, Collective};
//!
//! let collective = Collective::<u32, u32>::new();
//! for (me, mine) in collective.join_many(3)?.into_iter().zip([1, 2, 3]) {
//!     tokio::spawn(me.run(async move |me| {
//!         let sum = me.reduce(mine, |all| async move { Ok(all.iter().sum()) }).await?;
//!         assert_eq!(sum, 6);
//!         Ok::<_, BoxError>(())
//!     }));
//! }
//! collective.drained().await?;
//! # } Ok(()) }
//! ```
//!
//! Here one of the members runs the step. If the job must survive any one of them, give the step to a
//! [`Coordinator`]: see [who runs the step](Collective#who-runs-the-step).
//!
//! # Terms
//!
//! Phases count from 0, and each goes through three stages:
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
//! A call or a failure can *close* a barrier, which cannot be reopened. Those who wait in the open
//! phase then get [`Closed`], which says why. A sealed phase keeps its outcome, but a close fails any
//! round of a collective whose result is not out yet.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! | --- | --- | --- |
//! | `std` | yes | [`Phaser`], [`Collective`], actions, `close_with`, `wait_for_arrivals` and the blocking waits |
//! | `timer` | yes | the async `wait_timeout`, `wait_or_close` and `panic_after`, and with them the only thread that the crate starts |
//! | `tracing` | no | [events and spans](guide::tracing), under the target `phase_barrier` |
//! | `critical-section` | no | a [`Barrier`] and a [`Latch`] that [interrupt handlers](Barrier#interrupt-handlers) can use |
//!
//! `timer` and `tracing` imply `std`. On `wasm32-unknown-unknown` the blocking and timed waits are
//! absent, and the rest works.

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(unreachable_pub, unnameable_types)]
// The docs link to items that only a full build has.
#![cfg_attr(not(feature = "timer"), allow(rustdoc::broken_intra_doc_links))]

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
// Only rustdoc sees the guide, so it is no part of the API. The pages are tested at the end of this file.
#[cfg(all(doc, not(doctest)))]
pub mod guide;
#[cfg(feature = "std")]
mod id;
mod latch;
#[cfg(feature = "std")]
mod phaser;
mod state;
mod status;
mod sys;
mod trace;
mod wait;

// Declared last, so that the docs list the blocking and timed waits after the plain ones. Bare WebAssembly has `std`, but
// neither threads nor a clock.
#[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
mod os;

pub use self::{
    barrier::Barrier,
    error::{BoxError, CloseKind, Closed, CountError, WaitError},
    latch::Latch,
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
