//! What the tests share. Each test binary uses a part of it.
//!
//! The loom models are built without the dev-dependencies, so they get only the parts that need
//! none.
#![allow(dead_code, unused_imports, unused_macros)]

#[cfg(not(loom))]
pub mod arc_task;
#[cfg(not(loom))]
pub mod faulty;
#[cfg(feature = "std")]
pub mod gate;
mod group;
pub mod policy;
#[cfg(not(loom))]
mod runtime;
#[cfg(not(loom))]
mod task;
pub mod watchdog;
mod yielding;

pub use group::{Group, Setup};
#[cfg(not(loom))]
pub use runtime::{Handle, Runtime};
#[cfg(not(loom))]
pub use task::{Signal, Task, now, on_wake, panics_on_wake, soon};
pub use yielding::yield_now;
