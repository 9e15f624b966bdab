//! The choice between parking and yielding.

use core::time::Duration;

/// What an async wait does while its phase is incomplete.
///
/// It changes the cost of a wait, and not which phase the wait counts in or how that phase ends.
/// [`Spin`](Self::Spin) has side effects all the same. Blocking waits ignore it.
///
/// A task that *parks* sleeps until the phase's end wakes it. One that *yields* wakes itself and
/// goes to the back of its executor's queue, which is cheaper if the phase ends soon.
///
/// Keep the default unless your tasks pass a great many short phases or compute between waits. The
/// page on [performance](crate::guide::performance) says which to pick then.
///
/// A yield wakes the task from inside its own poll. So an executor whose wakers poll the task on
/// the spot can only use `Park`. tokio-console counts each yield as a self-wake.
///
/// # Examples
///
/// ```
/// use phase_barrier::{Barrier, WaitPolicy};
///
/// static QUIET: Barrier = Barrier::new(2).with_wait_policy(WaitPolicy::Park);
/// ```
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
    /// more than 32 parks at once, which is faster there.
    Adaptive,
    /// Yields for up to this long, and then parks. That keeps the executor's threads awake, so that
    /// tasks that compute between waits really run side by side. Timeouts and signals are as prompt
    /// as ever. It is slower than parking if the tasks outnumber the threads, and can be several
    /// times slower if other programs keep the cores busy.
    ///
    /// Even a wait whose phase is complete yields once if it is [alone](crate::Barrier#waiting-alone),
    /// and so does every wait in one phase out of 251. So a timeout or an abort can end a loop of waits.
    ///
    /// It has two side effects:
    ///
    /// - A task that yields keeps the runtime busy, so tokio's paused clock does not advance. If a peer
    ///   sleeps on that clock, the wait spins for the whole of this limit in real time.
    /// - The last to arrive may yield after it has sealed the phase. If it is dropped there, the phase
    ///   counts and has no [leader](crate::BarrierWaitResult::is_leader). On a collective, another
    ///   member runs the step, and if none awaits the round, no step runs.
    ///
    /// Without a clock, that is without `std` or on bare WebAssembly, it yields no longer than
    /// `Adaptive` does. Without `std` only a wait that seals its phase yields, and only once.
    Spin(Duration),
}
