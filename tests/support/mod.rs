//! What the tests share. Each test binary uses a part of it.
#![allow(dead_code, unused_imports)]

mod runtime;
mod task;
pub mod watchdog;

pub use runtime::{Handle, Runtime, yield_now};
pub use task::{Signal, Task, now, on_wake};
