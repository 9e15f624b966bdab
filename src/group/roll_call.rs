//! Who has not come, and who came and gave up.

use std::fmt;
use std::string::String;
use std::vec::Vec;

use super::mark::{Absence, ArrivalMark};

/// The participants that a phase is still waiting for, by name and in join order.
///
/// A waiter that timed out or was cancelled is [`withdrawn`](Self::withdrawn), never
/// [`missing`](Self::missing), so it does not get the blame for a stall. Participants without a
/// name are `#0`, `#1` and so on, in join order.
#[derive(Clone, Debug)]
pub struct RollCall {
    phase: u64,
    missing: Vec<String>,
    withdrawn: Vec<String>,
}

impl RollCall {
    pub(super) fn new(phase: u64) -> Self {
        Self::with_missing(phase, None)
    }

    pub(crate) fn with_missing(phase: u64, missing: Option<String>) -> Self {
        Self { phase, missing: Vec::from_iter(missing), withdrawn: Vec::new() }
    }

    pub(super) fn record(&mut self, mark: &ArrivalMark, name: impl FnOnce() -> String) {
        match mark.absence(self.phase) {
            Some(Absence::Missing) => self.missing.push(name()),
            Some(Absence::Withdrawn) => self.withdrawn.push(name()),
            None => {}
        }
    }

    /// The phase that the roll was called for.
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Those who have not reached the phase.
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &str> {
        self.missing.iter().map(String::as_str)
    }

    /// Those who reached the phase and gave up waiting.
    pub fn withdrawn(&self) -> impl ExactSizeIterator<Item = &str> {
        self.withdrawn.iter().map(String::as_str)
    }
}

/// For example, `phase 3: 2 missing (ann, #4), 1 withdrawn (bob)`.
impl fmt::Display for RollCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase {}: ", self.phase)?;
        match self.missing.len() {
            0 => f.write_str("nobody missing")?,
            count => write!(f, "{count} missing ({})", self.missing.join(", "))?,
        }
        match self.withdrawn.len() {
            0 => Ok(()),
            count => write!(f, ", {count} withdrawn ({})", self.withdrawn.join(", ")),
        }
    }
}
