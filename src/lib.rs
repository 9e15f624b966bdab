//! Async barriers that survive cancellation, change size, and say why they stopped. They work on
//! any executor, and with plain threads.
//!
//! | You have | Use |
//! | --- | --- |
//! | a number of tasks, and no need to know which is which | [`Barrier`] |
//! | tasks that may finish early, fail or be aborted, or you want the fastest wait | [`Phaser`] |
//! | a value from each task, one async step over them all, and a result for each | [`Collective`] |
//!
//! ```
//! use phase_barrier::Barrier;
//!
//! # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
//! let barrier = Barrier::new(2);
//!
//! // A cancelled wait takes its arrival back...
//! tokio::select! {
//!     biased;
//!     _ = barrier.wait() => unreachable!("the other participant has not come"),
//!     () = async {} => assert_eq!(barrier.phase(), 0),
//! }
//! assert_eq!(barrier.remaining(), 2);
//!
//! // ...and the size can change at any time.
//! barrier.add_participants(1)?;
//! let (a, b, c) = tokio::try_join!(barrier.wait(), barrier.wait(), barrier.wait())?;
//! assert_eq!([a.phase(), b.phase(), c.phase()], [0; 3]);
//! # Ok(()) }
//! ```
//!
//! # Phases
//!
//! Phases count from 0, and one at a time is *open*. The atomic step that finds every participant
//! arrived, and at least one, *seals* it and opens the next. That step can be an arrival or a
//! removal. Up to the seal a waiter can withdraw; after it, the phase keeps its outcome however
//! late a waiter is polled, and whoever closes the barrier.
//!
//! A sealed phase is *complete* once its action, if there is one, has succeeded. Then its waiters
//! are released. What a participant did before it arrived or left happens before the action, and
//! the action happens before any waiter or observer is released.
//!
//! # Actions
//!
//! An action runs once per phase, never twice at a time, inside the call that sealed the phase.
//! It is not async: for that there is [`Collective`].
//!
//! While it runs, no other async call blocks. Additions, removals and a [`Participant`]'s arrival
//! apply to the next phase. If a [`Phaser`]'s next phase is full when the action ends, the same call
//! seals that and runs its action too. Only a departure can meet this.
//!
//! A [`Barrier`] wait parks uncounted while an action runs, and tries again when it ends. So if
//! waiters outnumber participants, they pass in no set order, and each action's end wakes them all.
//!
//! If the action returns an error or panics, the barrier closes and all the phase's waiters get
//! [`Closed`]. The panic goes no further, since the sealing call may be a destructor.
//!
//! # Wakers
//!
//! The waker of a [`Participant`], a [`Member`] or an observer is woken under no lock, so it may
//! poll or drop its task on the spot. A handle keeps its last waker between waits, which keeps that
//! task's memory alive and can wake it needlessly.
//!
//! [`Barrier`] waits, and without `std` its observers, park on `event-listener`, which wakes under
//! its own lock. Their wakers must only schedule the task, as ordinary executors do: one that polls
//! or drops the task inside `wake` deadlocks.
//!
//! With `std`, a waker that panics as it is woken, cloned or dropped spoils no count and costs
//! nobody else a wake-up.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! | --- | --- | --- |
//! | `std` | yes | [`Phaser`], [`Collective`], actions, `close_with` and the blocking waits |
//! | `timer` | yes | the async `wait_timeout`; implies `std` |
//!
//! Without `std` the crate needs only `alloc`. On `wasm32-unknown-unknown` the blocking and timed
//! waits are absent. The only thread the crate ever starts is the timer's, when an async timed
//! wait first has to park.
//!
//! The counts and the phase are one 128-bit atomic. On a CPU that cannot swap 128 bits at once,
//! `portable-atomic` guards it with a spin lock.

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
mod engine;
mod error;
#[cfg(feature = "std")]
mod group;
mod id;
// Bare WebAssembly has `std`, but neither threads nor a clock.
#[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
mod os;
#[cfg(feature = "std")]
mod phaser;
mod state;
mod status;
mod sys;
mod trace;
mod wait;

pub use self::{
    barrier::Barrier,
    error::{BoxError, CloseKind, Closed, CountError, WaitError},
    status::{BarrierWaitResult, Status},
    wait::WaitPolicy,
};
#[cfg(feature = "std")]
pub use self::{
    collective::{Collective, Member},
    engine::ActionContext,
    group::{Attendance, DropPolicy, RollCall, Seat, SeatError},
    id::ParticipantId,
    phaser::{Participant, ParticipantWait, Phaser},
};

#[cfg(all(doctest, feature = "timer"))]
#[doc = include_str!("../README.md")]
struct Readme;
