//! The errors in which a program may pass a `Closed` on.

use std::io;

use phase_barrier::{BoxError, Closed, CountError, SeatError, WaitError};

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error(transparent)]
    Transparent(#[from] Closed),
    #[error("the job was stopped")]
    Source(#[source] Closed),
    #[error(transparent)]
    Other(#[from] anyhow::Error),
}

pub const WRAPPERS: [fn(Closed) -> BoxError; 11] = [
    |closed| closed.into(),
    |closed| WaitError::from(closed).into(),
    |closed| CountError::from(closed).into(),
    |closed| SeatError::from(closed).into(),
    |closed| io::Error::from(closed).into(),
    |closed| io::Error::from(WaitError::from(closed)).into(),
    |closed| anyhow::Error::from(closed).into(),
    |closed| anyhow::Error::from(closed).context("while winding down").into(),
    |closed| JobError::Transparent(closed).into(),
    |closed| JobError::Source(closed).into(),
    |closed| {
        JobError::Other(anyhow::Error::from(io::Error::from(closed)).context("a write")).into()
    },
];

/// What a barrier gives once it has been closed on request.
pub fn requested() -> Closed {
    let barrier = phase_barrier::Barrier::new(1);
    barrier.close();
    barrier.wait_blocking().unwrap_err()
}
