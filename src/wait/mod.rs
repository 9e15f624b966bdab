//! What every kind of wait has in common, so that cancelling, timing out and blocking are written
//! once.

mod adaptive;
mod pace;
mod policy;
mod race;

use core::pin::Pin;
use core::time::Duration;

pub(crate) use self::adaptive::Adaptive;
pub(crate) use self::pace::Pace;
pub use self::policy::WaitPolicy;
pub(crate) use self::race::Race;
use crate::engine::{Engine, Outcome};
use crate::status::Status;

/// One call's wait. Polling it arrives, and then yields or parks. Dropping it withdraws.
pub(crate) trait Waiter: Future<Output = Outcome> {
    /// Whether it is too late to give up: its phase is sealed, the barrier is closed, or its handle
    /// is fenced.
    fn is_committed(&self) -> bool;

    /// Takes back any arrival this call made, and returns the status from just before. `None` if
    /// the waiter is committed.
    fn give_up(self: Pin<&mut Self>) -> Option<Status>;
}

/// What the timed and the blocking waits need besides. A member has neither.
pub(crate) trait TimedWaiter: Waiter {
    fn engine(&self) -> &Engine;

    /// Whether the last poll, which was pending, parked it rather than yielded.
    fn is_parked(&self) -> bool;

    /// Whether the last poll yielded before arriving, as a wait that is alone sometimes does.
    fn has_yet_to_arrive(&self) -> bool;

    /// For a thread: arrives if it has not yet, and takes the outcome if there is one. From then on
    /// a poll does not yield, whatever the policy.
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome>;

    /// Tells `tracing` that `timeout` ran out, when the status was `status`.
    fn report_timeout(&self, status: Status, timeout: Duration);

    /// Closes the barrier because `timeout` ran out, unless the waiter is committed.
    #[cfg(feature = "std")]
    fn close_as_timed_out(&self, timeout: Duration);
}
