//! Timed, cancellable and blocking waits, written once over any kind of waiter.

#[cfg(all(feature = "std", not(target_os = "unknown")))]
pub(crate) mod blocking;
#[cfg(all(feature = "std", not(target_os = "unknown")))]
mod linger;
mod race;
#[cfg(all(feature = "timer", not(target_os = "unknown")))]
mod timer;

use core::pin::Pin;

use crate::engine::{Engine, Outcome};
use crate::status::Status;

pub(crate) use race::or_cancel;
#[cfg(all(feature = "timer", not(target_os = "unknown")))]
pub(crate) use timer::with_timeout;

/// One call's wait. Polling it is `try_pass` and then parking. Dropping it withdraws.
pub(crate) trait Waiter: Future<Output = Outcome> {
    fn engine(&self) -> &Engine;

    /// The phase in which the waiter is counted, if it is.
    fn arrived_in(&self) -> Option<u64>;

    /// Arrives if it has not yet, and collects the outcome if there is one. Never parks.
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome>;

    /// Takes back any arrival this call made, and returns the status from just before. `None` if
    /// the waiter is bound.
    fn give_up(self: Pin<&mut Self>) -> Option<Status>;

    /// Whether it is too late to give up: its phase is sealed or the barrier is closed.
    fn is_bound(&self) -> bool {
        self.engine().load().binds(self.arrived_in())
    }
}
