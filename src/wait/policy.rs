//! The choice between parking and yielding.

use core::time::Duration;

/// What an async wait does while its phase is incomplete.
///
/// A task that *parks* sleeps until the phase's end wakes it. A task that *yields* wakes itself and is
/// polled again soon, which keeps its thread awake. A policy changes what a wait costs, and not which
/// phase the wait counts in or how that phase ends. Blocking waits ignore it.
///
/// Keep the default unless one of the other two describes your program. tokio-console counts each
/// yield as a self-wake.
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
    /// Parks at once, and never wakes its own task. This is the policy for an executor whose wakers
    /// poll the task on the spot.
    ///
    /// A participant with no peers then passes every wait at once. So a loop of its waits never
    /// returns to the executor, unless the loop yields by itself.
    Park,
    /// Parks or yields, whichever the barrier [measures as faster](crate::guide::performance). This is
    /// the default.
    ///
    /// | The barrier's waits | A wait |
    /// | --- | --- |
    /// | have all been polled on one thread, or there is no clock | parks, and reads no clock, so a simulation repeats exactly. In one phase of 32, one wait may yield once, to let another thread take its task. |
    /// | have been polled on two threads | may yield a few times, and then for up to 100 µs, before it parks. A `Participant` that has woken the others may yield once, as may a `Member` that has published. |
    /// | come from a lone participant | yields before it arrives, once in 128 phases. So other tasks get to run, and a timeout, a signal or an abort can end a loop of waits. |
    Adaptive,
    /// Yields for up to this long, and then parks. This is for tasks that compute between waits and
    /// have a thread each, and for [tests of races](crate::guide::recipes#make-a-race-test-race).
    /// Timeouts and signals are as prompt as ever.
    ///
    /// The last to arrive yields once if it is alone or has woken someone, and every wait does so in
    /// one phase out of 251. So a timeout or an abort can end a loop of waits. If a `Barrier`'s last
    /// wait is dropped during that yield, the phase counts and has no
    /// [leader](crate::BarrierWaitResult::is_leader).
    ///
    /// Spinning takes time from other tasks and programs that want the cores. It also keeps tokio's
    /// paused clock from advancing, so a wait for a peer that sleeps on that clock spins for the whole
    /// limit. And under a scheduler with priorities, such as embassy's, a task that yields is polled
    /// again ahead of a peer of lower priority, and can starve that peer.
    ///
    /// Without a clock, that is without `std` or on bare WebAssembly, a wait parks at once. Without
    /// `std` the only yield left is that of the last to arrive.
    Spin(Duration),
}
