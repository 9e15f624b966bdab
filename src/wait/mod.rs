//! What every kind of wait has in common, so that cancelling, timing out and blocking are written
//! once.

mod adaptive;
mod pace;
mod policy;
mod race;

use core::pin::Pin;

pub(crate) use self::adaptive::Adaptive;
pub(crate) use self::pace::Pace;
pub use self::policy::WaitPolicy;
pub(crate) use self::race::Race;
use crate::engine::Outcome;
use crate::status::Status;

/// One call's wait. Polling the wait arrives, and then yields or parks. Dropping the wait withdraws.
pub(crate) trait Waiter: Future<Output = Outcome> {
    /// Whether it is too late for the wait to give up: its phase is sealed, the barrier is closed, or
    /// its handle is fenced.
    fn is_committed(&self) -> bool;

    /// Takes back any arrival this call made, and returns the status from just before. `None` if
    /// the waiter is committed.
    fn give_up(self: Pin<&mut Self>) -> Option<Status>;
}

/// What the blocking and the timed waits need of a waiter. A `Member` has no such waits.
#[cfg_attr(target_family = "wasm", allow(dead_code, reason = "unused without a clock"))]
pub(crate) trait TimedWaiter: Waiter {
    #[cfg(feature = "std")]
    fn engine(&self) -> &crate::engine::Engine;

    /// For a thread: arrives if the wait has not yet, and takes the outcome if there is one. From then
    /// on a poll does not yield, whatever the policy.
    #[cfg(feature = "std")]
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome>;

    /// Tells `tracing` that `timeout` ran out, when the status was `status`.
    #[cfg(feature = "std")]
    fn report_timeout(&self, status: Status, timeout: core::time::Duration);

    /// The wait's pace, which tells whether its last poll parked or yielded.
    #[cfg(feature = "timer")]
    fn pace(&self) -> &Pace;

    /// The phase that counts this wait's arrival, if any does.
    #[cfg(feature = "timer")]
    fn arrived_in(&self) -> Option<u64>;

    /// Closes the barrier because `timeout` ran out, unless the waiter is committed.
    #[cfg(feature = "timer")]
    fn close_as_timed_out(&self, timeout: core::time::Duration);
}
