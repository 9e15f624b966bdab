//! What the tests share. Each test binary uses a part of it.
#![allow(dead_code, unused_imports)]

mod runtime;
mod task;
pub mod watchdog;
mod yielding;

pub use runtime::{Handle, Runtime};
pub use task::{Signal, Task, now, on_wake};
pub use yielding::yield_now;
