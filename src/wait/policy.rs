//! The choice between parking and yielding.

use core::time::Duration;

/// What an async wait does while its phase is incomplete. It changes the cost of a wait, never its
/// outcome, and blocking waits ignore it.
///
/// A task that *parks* sleeps until the phase's end wakes it. One that *yields* wakes itself and
/// goes to the back of its executor's queue, which is cheaper if the phase ends soon.
///
/// | Your tasks | Pick |
/// | --- | --- |
/// | mostly wait for I/O or for each other, or you are not sure | the default |
/// | pass a great many short phases | `Adaptive` |
/// | compute between waits, with a thread for each task | `Spin`, with about 100 µs |
///
/// A yield wakes the task from inside its own poll. So an executor whose wakers poll the task on
/// the spot can only use `Park`. tokio-console counts each yield as a self-wake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WaitPolicy {
    /// Parks at once. The default for a [`Participant`](crate::Participant) or a
    /// [`Member`](crate::Member).
    Park,
    /// Yields a few times before it parks, for as long as that has been paying off. The default for
    /// a [`Barrier`](crate::Barrier).
    ///
    /// It never yields in a barrier's first 32 phases, or without `std`. A handle in a group of
    /// more than 256 parks at once, which is faster there.
    Adaptive,
    /// Yields for up to this long, and then parks. That keeps the executor's threads awake, so that
    /// tasks that compute between waits really run side by side. Timeouts and signals are as prompt
    /// as ever. It is slower than parking if the tasks outnumber the threads, and can be several
    /// times slower if other programs keep the cores busy.
    ///
    /// A wait that arrives last may yield once too, and one that is alone always does. So a timeout
    /// or an abort can end a loop of waits that has no peers left, which it cannot under the other
    /// policies.
    ///
    /// Without a clock, that is without `std` or on bare WebAssembly, it yields only as much as
    /// `Adaptive` does, and once when alone.
    Spin(Duration),
}
