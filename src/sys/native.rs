//! The real locks, threads and clock. `loom.rs` has the same names.

pub(crate) use std::sync::{Mutex, OnceLock};
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) use std::thread::{Thread, current, park, park_timeout};
pub(crate) use std::thread_local;
use std::time::Instant;

#[inline]
pub(crate) fn now() -> Instant {
    Instant::now()
}
