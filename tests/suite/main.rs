//! The behaviour suite. `common` is compiled against `Barrier` and against `Phaser`, and `seats`
//! against `Phaser` and against `Collective`. `support::policy` runs it under each wait policy.
#![cfg(not(loom))]

/// Makes a test per runtime of each named `async fn(Runtime)`.
macro_rules! on_every_runtime {
    ($($(#[$attr:meta])* $name:ident),* $(,)?) => {$(
        $(#[$attr])*
        mod $name {
            fn run(runtime: crate::support::Runtime) {
                crate::support::watchdog::arm();
                runtime.block_on(super::$name(runtime));
            }

            #[test]
            fn tokio_current_thread() {
                run(crate::support::Runtime::TokioCurrentThread);
            }

            #[test]
            fn tokio_multi_thread() {
                run(crate::support::Runtime::TokioMultiThread);
            }

            #[test]
            fn async_std() {
                run(crate::support::Runtime::AsyncStd);
            }
        }
    )*};
}

#[path = "../support/mod.rs"]
mod support;

mod adaptive;
mod barrier;
#[cfg(feature = "std")]
mod collective;
mod compat;
mod latch;
#[cfg(feature = "std")]
mod observer_wakers;
#[cfg(feature = "std")]
mod phaser;
#[cfg(feature = "std")]
mod policies;
mod traits;
#[cfg(feature = "std")]
mod wrappers;

#[cfg(feature = "std")]
use phase_barrier::{Closed, ParticipantId};
use phase_barrier::{Status, WaitError};

/// What the cause says of a handle that was dropped outside a panic, after its name.
#[cfg(feature = "std")]
const DROPPED: &str = "was dropped without leaving; if its work had in fact finished, call `leave`";

/// An error of the user's own, to downcast to.
#[cfg(feature = "std")]
#[derive(Debug, PartialEq)]
struct Oops(u32);

#[cfg(feature = "std")]
impl std::fmt::Display for Oops {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "oops {}", self.0)
    }
}

#[cfg(feature = "std")]
impl std::error::Error for Oops {}

#[cfg(feature = "std")]
fn oops(error: &dyn std::error::Error) -> Option<u32> {
    Some(error.source()?.downcast_ref::<Oops>()?.0)
}

/// Phase, arrived and participants.
fn counts(status: Status) -> (u64, usize, usize) {
    (status.phase(), status.arrived(), status.participants())
}

#[track_caller]
fn cancelled<T: std::fmt::Debug>(result: Result<T, WaitError>) -> (u64, usize, usize) {
    match result {
        Err(WaitError::Cancelled(status)) => counts(status),
        other => panic!("expected Cancelled, got {other:?}"),
    }
}

#[cfg(feature = "std")]
#[track_caller]
fn timed_out<T: std::fmt::Debug>(result: Result<T, WaitError>) -> (u64, usize, usize) {
    match result {
        Err(WaitError::TimedOut(status)) => counts(status),
        other => panic!("expected TimedOut, got {other:?}"),
    }
}

#[cfg(feature = "std")]
#[track_caller]
fn closed<T: std::fmt::Debug>(result: Result<T, WaitError>) -> Closed {
    match result {
        Err(WaitError::Closed(closed)) => closed,
        other => panic!("expected Closed, got {other:?}"),
    }
}

/// The id and the name of the participant that a cause names.
#[cfg(feature = "std")]
#[track_caller]
fn blamed(closed: &Closed) -> Option<(ParticipantId, &str)> {
    assert_eq!(closed.participant().is_some(), closed.participant_name().is_some());
    closed.participant().zip(closed.participant_name())
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// A signal that never fires, and keeps `held` until it is dropped.
async fn never_holding<T>(_held: T) {
    std::future::pending().await
}

#[cfg(feature = "std")]
fn while_panicking(f: impl FnOnce()) {
    use std::panic::{self, AssertUnwindSafe};

    let mut f = Some(f);
    let unwind = || {
        let _guard = OnDrop(|| f.take().unwrap()());
        panic::resume_unwind(Box::new(()));
    };
    panic::catch_unwind(AssertUnwindSafe(unwind)).unwrap_err();
}
