//! The clock, with `std`.

use std::time::{Duration, Instant};

/// Bare WebAssembly has `std`, but reading its clock panics.
pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// A moment to wait until.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Deadline(Instant);

impl Deadline {
    pub(crate) fn now() -> Self {
        Self(super::native::now())
    }

    /// `None` if that is too far off for the clock, and so never comes.
    pub(crate) fn after(duration: Duration) -> Option<Self> {
        Self::now().0.checked_add(duration).map(Self)
    }

    pub(crate) fn has_passed(self) -> bool {
        self <= Self::now()
    }

    pub(crate) fn time_left(self) -> Duration {
        self.0.saturating_duration_since(Self::now().0)
    }
}
