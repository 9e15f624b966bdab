//! Conversions to `io::Error`.

use std::io;

use super::{Closed, WaitError};

/// The kind is `Other`, and the error downcasts to the `Closed`.
impl From<Closed> for io::Error {
    fn from(closed: Closed) -> Self {
        Self::other(closed)
    }
}

/// The kind is `TimedOut` for a timeout and otherwise `Other`. The error downcasts to the
/// `WaitError`.
impl From<WaitError> for io::Error {
    fn from(error: WaitError) -> Self {
        match error {
            WaitError::TimedOut(_) => Self::new(io::ErrorKind::TimedOut, error),
            _ => Self::other(error),
        }
    }
}
