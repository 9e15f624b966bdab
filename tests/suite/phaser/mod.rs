mod adapter;
mod arriving;
#[allow(clippy::duplicate_mod, reason = "it is compiled once per kind of barrier")]
#[path = "../common/mod.rs"]
mod common;
mod failing_jobs;
mod flushing;
mod last_action;
mod leaving;
mod recovery;
mod remembering;
mod roll_call;
#[allow(clippy::duplicate_mod, reason = "it is compiled once per kind of barrier")]
#[path = "../seats/mod.rs"]
mod seats;
mod spawned;
#[cfg(feature = "timer")]
mod timeout_names;
mod wakers;

use common::kind;

/// What `common` is compiled against.
type Gate = phase_barrier::Phaser;
