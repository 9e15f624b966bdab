//! The errors that an action, a step or a worker returns. Some only pass on a close.

use std::io;

use futures::FutureExt;
use phase_barrier::{Barrier, BoxError, CloseKind, Closed, CountError, WaitError};
use proptest::prelude::*;
use proptest::sample::select;

use crate::outcome::{Cause, FAULT};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// An error that has nothing to do with any barrier.
    Own,
    /// Another barrier was closed on request.
    Request(Wrapper),
    /// Another barrier failed, though with a close on request as the source of its failure.
    FailureAfterRequest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wrapper {
    Bare,
    Wait,
    Count,
    Io,
    Anyhow,
    Transparent,
    Source,
}

#[derive(Debug, thiserror::Error)]
enum UserError {
    #[error(transparent)]
    Transparent(Closed),
    #[error("the job was stopped")]
    Source(#[source] Closed),
}

pub fn faults() -> impl Strategy<Value = Fault> {
    use Wrapper::*;
    let wrappers = select(&[Bare, Wait, Count, Io, Anyhow, Transparent, Source]);
    prop_oneof![
        3 => Just(Fault::Own),
        4 => wrappers.prop_map(Fault::Request),
        1 => Just(Fault::FailureAfterRequest),
    ]
}

impl Fault {
    pub fn error(self) -> BoxError {
        let requested = || closed_by(Barrier::close);
        match self {
            Self::Own => FAULT.into(),
            Self::Request(Wrapper::Bare) => requested().into(),
            Self::Request(Wrapper::Wait) => WaitError::from(requested()).into(),
            Self::Request(Wrapper::Count) => CountError::from(requested()).into(),
            Self::Request(Wrapper::Io) => io::Error::from(requested()).into(),
            Self::Request(Wrapper::Anyhow) => anyhow::Error::from(requested()).into(),
            Self::Request(Wrapper::Transparent) => UserError::Transparent(requested()).into(),
            Self::Request(Wrapper::Source) => UserError::Source(requested()).into(),
            Self::FailureAfterRequest => closed_by(|other| other.close_with(requested())).into(),
        }
    }

    /// The cause that this error makes, when it counts as a failure.
    pub fn cause(self) -> Cause {
        match self {
            Self::Own => Cause::fault(),
            _ => Cause::new(CloseKind::Failed),
        }
    }
}

fn closed_by(close: impl FnOnce(&Barrier)) -> Closed {
    let other = Barrier::new(1);
    close(&other);
    other.closed().now_or_never().expect("the barrier has just been closed")
}
