//! What every kind of wait has in common, so that cancelling, timing out and blocking are written
//! once.

mod pace;
mod policy;
mod race;

use core::pin::Pin;
use core::time::Duration;

use crate::engine::{Engine, Outcome};
use crate::status::Status;

pub(crate) use self::pace::Pace;
pub use self::policy::WaitPolicy;
pub(crate) use self::race::Race;

/// One call's wait. Polling it arrives, and then yields or parks. Dropping it withdraws.
pub(crate) trait Waiter: Future<Output = Outcome> {
    fn engine(&self) -> &Engine;

    /// The phase in which the waiter is counted, if it is.
    fn arrived_in(&self) -> Option<u64>;

    /// Whether the last poll, which was pending, parked it rather than yielded.
    fn is_parked(&self) -> bool;

    /// For a thread: arrives if it has not yet, and takes the outcome if there is one. From then on
    /// a poll does not yield, whatever the policy.
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome>;

    /// Takes back any arrival this call made, and returns the status from just before. `None` if
    /// the waiter is committed.
    fn give_up(self: Pin<&mut Self>) -> Option<Status>;

    /// Tells `tracing` that it has given up, with `status`, because `timeout` ran out.
    fn report_timeout(&self, status: Status, timeout: Duration);

    /// Whether it is too late to give up: its phase is sealed or the barrier is closed.
    fn is_committed(&self) -> bool {
        self.engine().load().is_committed(self.arrived_in())
    }
}
