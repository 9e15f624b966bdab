//! `run`: a worker's whole life.

mod ending;
mod fencing;
mod spawned;
mod wakers;

use std::future::pending;
use std::panic::{self, AssertUnwindSafe};
use std::task::Poll;

use phase_barrier::{CloseKind, Closed};

use super::adapter::{self, Gate, Party};
use super::seat;
use crate::Oops;
use crate::support::Task;

/// Work that waits for something other than the barrier, for ever.
async fn hang(_: &mut Party) -> Result<(), Oops> {
    pending().await
}

/// The message of the panic that `f` must end in.
#[track_caller]
fn panic_of<T: std::fmt::Debug>(f: impl FnOnce() -> T) -> &'static str {
    *panic::catch_unwind(AssertUnwindSafe(f)).unwrap_err().downcast().unwrap()
}

/// The ways in which work can end badly.
#[derive(Clone, Copy, Debug)]
enum Failure {
    Error,
    Panic,
    Abort,
    AbortUnstarted,
}

impl Failure {
    const ALL: [Self; 4] = [Self::Error, Self::Panic, Self::Abort, Self::AbortUnstarted];

    /// Runs work that owns `held` and ends this way. Returns what `run` did, if it returned.
    fn befall(self, me: Party, held: impl Send) -> Option<Closed> {
        let mut task = Task::new(me.run(async move |me| {
            let _held = held;
            match self {
                Self::Error => Err(Oops(3)),
                Self::Panic => panic!("a bug"),
                Self::Abort | Self::AbortUnstarted => hang(me).await,
            }
        }));
        match self {
            Self::Error => {
                let Poll::Ready(result) = task.poll() else { panic!("expected it to finish") };
                return Some(result.unwrap_err());
            }
            Self::Panic => assert_eq!(panic_of(|| task.poll()), "a bug"),
            Self::Abort => task.assert_pending(),
            Self::AbortUnstarted => {}
        }
        None
    }

    /// The kind, the text and the source of the cause, if it befalls bob.
    fn cause(self) -> (CloseKind, &'static str, Option<u32>) {
        match self {
            Self::Error => (CloseKind::Failed, "participant bob failed: oops 3", Some(3)),
            Self::Panic => (CloseKind::Panicked, "participant bob panicked: a bug", None),
            Self::Abort | Self::AbortUnstarted => {
                (CloseKind::Abandoned, "participant bob was dropped before its work ended", None)
            }
        }
    }
}

/// The calls that take a seat from its holder.
#[derive(Clone, Copy, Debug)]
enum Fence {
    Evict,
    Replace,
}

impl Fence {
    const ALL: [Self; 2] = [Self::Evict, Self::Replace];

    /// Takes bob's seat, and returns the replacement if there is one.
    fn apply(self, gate: &Gate) -> Option<Party> {
        match self {
            Self::Evict => gate.evict(&seat(gate, "bob")).map(|()| None).unwrap(),
            Self::Replace => Some(gate.replace(&seat(gate, "bob")).unwrap()),
        }
    }

    /// Checks that `result` is what bob gets afterwards.
    #[track_caller]
    fn check<T: std::fmt::Debug>(self, result: Result<T, Closed>) {
        let expected = match self {
            Self::Evict => (CloseKind::Evicted, "participant bob was evicted"),
            Self::Replace => (CloseKind::Replaced, "participant bob was replaced"),
        };
        let error = result.unwrap_err();
        assert_eq!((error.kind(), &*error.to_string()), expected);
        assert_eq!(error.participant_name(), Some("bob"));
    }
}
