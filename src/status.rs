//! What the barriers report: a snapshot of the counts, and the result of a wait.

use crate::state::State;

/// The counts and phase of a barrier at one instant.
///
/// It describes the open phase: the one after the last sealed phase, even while that one's action
/// is still running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Status {
    phase: u64,
    completed: u64,
    participants: usize,
    arrived: usize,
    closed: bool,
}

impl Status {
    #[inline]
    pub(crate) fn of(state: State) -> Self {
        Self {
            phase: state.phase(),
            completed: state.completed(),
            participants: state.participants(),
            arrived: state.arrived(),
            closed: state.is_closed(),
        }
    }

    /// The open phase, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// tokio::try_join!(barrier.wait(), barrier.wait())?;
    /// assert_eq!(barrier.status().phase(), 1);
    /// # Ok(()) }
    /// ```
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// The number of complete phases. It is one less than [`phase`](Self::phase) while an action
    /// runs and after one has failed, and otherwise the same.
    ///
    /// On a [`Collective`](crate::Collective), it is the number of rounds that have been published.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// tokio::try_join!(barrier.wait(), barrier.wait())?;
    /// assert_eq!(barrier.status().completed(), 1);
    /// # Ok(()) }
    /// ```
    pub fn completed(&self) -> u64 {
        self.completed
    }

    /// The number of participants.
    ///
    /// # Examples
    ///
    /// ```
    /// assert_eq!(phase_barrier::Barrier::new(3).status().participants(), 3);
    /// ```
    pub fn participants(&self) -> usize {
        self.participants
    }

    /// The number of participants that have arrived in the open phase.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(3);
    /// barrier.count_down()?;
    /// assert_eq!(barrier.status().arrived(), 1);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn arrived(&self) -> usize {
        self.arrived
    }

    /// The number of participants that have yet to arrive in the open phase.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(3);
    /// barrier.count_down()?;
    /// assert_eq!(barrier.status().remaining(), 2);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn remaining(&self) -> usize {
        self.participants - self.arrived
    }

    /// Whether the barrier is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let barrier = phase_barrier::Barrier::new(2);
    /// barrier.close();
    /// assert!(barrier.status().is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.closed
    }
}

/// The result of a wait whose phase completed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BarrierWaitResult {
    phase: u64,
    is_leader: bool,
    signal_fired: bool,
}

impl BarrierWaitResult {
    #[inline]
    pub(crate) fn new(phase: u64, is_leader: bool) -> Self {
        Self { phase, is_leader, signal_fired: false }
    }

    pub(crate) fn signalled(self) -> Self {
        Self { signal_fired: true, ..self }
    }

    /// Whether this wait leads its phase. A phase never has two leaders.
    ///
    /// The wait that seals a phase leads it. If something else sealed it, such as a removal, or if a
    /// `Participant` [yields](crate::WaitPolicy::Adaptive) after sealing, the first waiter to collect
    /// its result leads, provided that the next phase is not sealed by then. So a phase can go without
    /// a leader, as it also can if its last wait is dropped under [`Spin`](crate::WaitPolicy::Spin).
    /// Put work that must always run in the action.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// let (a, b) = tokio::try_join!(barrier.wait(), barrier.wait())?;
    /// assert_ne!(a.is_leader(), b.is_leader());
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }

    /// The phase that completed, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let alone = phase_barrier::Barrier::new(1);
    /// assert_eq!(alone.wait().await?.phase(), 0);
    /// assert_eq!(alone.wait().await?.phase(), 1);
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Whether the wait consumed its cancellation signal or timer, too late to withdraw.
    ///
    /// If so, and the signal fires only once, act on it now: it will not be seen again.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let barrier = phase_barrier::Barrier::new(2);
    /// let (stop, stopped) = tokio::sync::oneshot::channel();
    /// let signal = async {
    ///     _ = stopped.await;
    ///     _ = barrier.count_down(); // The peer arrives just as the signal fires.
    /// };
    /// let (passed, _) = tokio::join!(biased; barrier.wait_or_cancel(signal), async { stop.send(()) });
    /// assert!(passed?.signal_fired());
    /// # Ok(()) }
    /// ```
    pub fn signal_fired(&self) -> bool {
        self.signal_fired
    }
}
