//! The handle that takes part in a `Phaser`.

use std::fmt;
use std::string::String;
use std::task::{Context, Poll};

use super::{ParticipantWait, Phaser};
use crate::error::{BoxError, Closed, WaitError};
use crate::group::{DropPolicy, Membership, MembershipWait};
use crate::id::ParticipantId;
use crate::status::BarrierWaitResult;
use crate::wait::{Race, WaitPolicy};

/// One participant of a [`Phaser`]. Every phase waits for it, until it is dropped.
///
/// A drop leaves the phaser, or closes it if the thread is panicking. That default does not notice
/// an early return through `?` or an aborted task: see [`DropPolicy`].
#[must_use = "dropping a participant leaves the phaser"]
pub struct Participant {
    pub(super) phaser: Phaser,
    pub(super) membership: Membership,
}

impl Participant {
    /// Names it, for the [roll call](Phaser::roll_call) and for the cause if it closes the phaser.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.membership.set_name(name.into());
        self
    }

    /// Sets what dropping it does.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{CloseKind, DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let mut me = phaser.join()?;
    /// let mut parser = phaser.join()?.with_name("parser").with_drop_policy(DropPolicy::Close);
    ///
    /// tokio::spawn(async move {
    ///     let number: u32 = "not a number".parse()?;
    ///     parser.wait().await?;
    ///     parser.leave();
    ///     Ok::<_, phase_barrier::BoxError>(number)
    /// });
    ///
    /// let closed = me.wait().await.unwrap_err();
    /// assert_eq!(closed.kind(), CloseKind::Abandoned);
    /// assert!(closed.to_string().contains("parser"));
    /// # Ok(()) }
    /// ```
    pub fn with_drop_policy(mut self, policy: DropPolicy) -> Self {
        self.membership.set_drop_policy(policy);
        self
    }

    /// Sets what its async waits do while a phase is incomplete. The default is
    /// [`WaitPolicy::Park`].
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.membership.set_wait_policy(policy);
        self
    }

    /// Leaves, whatever the drop policy, and takes along any arrival in the open phase.
    ///
    /// If all the others are waiting, this seals the phase and runs its action.
    pub fn leave(mut self) {
        self.membership.leave();
    }

    /// Ends its part with the result of its work, so that an error reaches the others as itself.
    ///
    /// | `result` | Does | Returns |
    /// | --- | --- | --- |
    /// | `Ok(value)` | leaves | the value, even if the phaser is closed |
    /// | `Err`, under [`DropPolicy::Vacate`] | leaves the seat vacant | the cause of the vacancy |
    /// | any other `Err` | closes the phaser | the first cause, which may be another's |
    ///
    /// # Errors
    ///
    /// As in the table. The cause made from your error is [`Failed`](crate::CloseKind::Failed),
    /// names this participant, and has the error as its source. A [fenced](Self::is_fenced) handle
    /// changes nothing, and fails whatever the `result`.
    pub fn finish<V, E: Into<BoxError>>(mut self, result: Result<V, E>) -> Result<V, Closed> {
        self.membership.finish(result.map_err(Into::into))
    }

    /// The id of its seat.
    pub fn id(&self) -> ParticipantId {
        self.membership.id()
    }

    /// Its name, as the roll call gives it.
    pub fn name(&self) -> String {
        self.membership.name()
    }

    /// Whether its seat has been [evicted](Phaser::evict) or [replaced](Phaser::replace).
    ///
    /// Every wait and arrival of a fenced handle then fails, as
    /// [`Evicted`](crate::CloseKind::Evicted) or [`Replaced`](crate::CloseKind::Replaced). That goes
    /// before a close, a signal and a result that it had yet to collect. Its [`phase`](Self::phase)
    /// stands still, and nothing it does, not even a drop, affects the others. It can join afresh
    /// through [`phaser`](Self::phaser).
    ///
    /// The phaser cannot stop its writes elsewhere. Ask this before making one, under the same lock
    /// that a replacement would take to write there.
    pub fn is_fenced(&self) -> bool {
        self.membership.is_fenced()
    }

    /// The phaser it takes part in.
    pub fn phaser(&self) -> &Phaser {
        &self.phaser
    }

    /// The phase that its next wait reports.
    pub fn phase(&self) -> u64 {
        self.membership.phase()
    }

    /// Arrives, on the first poll, and waits until the phase is complete.
    ///
    /// # Cancel safety
    ///
    /// Nothing is lost to a drop. Before the seal, it withdraws the arrival that this wait made.
    /// After the seal, the next wait returns this phase's result without arriving again. So a loop
    /// around `select!` or `timeout` never skips or repeats a phase.
    ///
    /// But participants that keep withdrawing may never all be there at once. In a busy loop,
    /// [`arrive`](Self::arrive) first, or pin one wait outside the loop.
    ///
    /// # Errors
    ///
    /// If the phaser is closed before the phase is sealed, or the phase's action fails.
    #[inline]
    pub fn wait(&mut self) -> ParticipantWait<'_> {
        ParticipantWait(self.waiter())
    }

    /// Like [`wait`](Self::wait), for hand-written futures and streams. Its arrival stays, as
    /// that of [`arrive`](Self::arrive) does.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Examples
    ///
    /// Streams that yield in step, and do not hold the others up when they end:
    ///
    /// ```
    /// use std::pin::Pin;
    /// use std::task::{Context, Poll, ready};
    ///
    /// use futures::{Stream, StreamExt};
    /// use phase_barrier::{Participant, Phaser};
    ///
    /// struct InStep(std::ops::Range<u32>, Option<Participant>);
    ///
    /// impl Stream for InStep {
    ///     type Item = u32;
    ///
    ///     fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<u32>> {
    ///         let Self(items, participant) = &mut *self;
    ///         if let Some(me) = participant {
    ///             if !items.is_empty() && ready!(me.poll_wait(cx)).is_ok() {
    ///                 return Poll::Ready(items.next());
    ///             }
    ///         }
    ///         // Leave now: a stream can be kept long after its end.
    ///         *participant = None;
    ///         Poll::Ready(None)
    ///     }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let mut both = Phaser::new().join_many(2)?;
    /// let (mut short, mut long) = (InStep(0..1, both.pop()), InStep(0..3, both.pop()));
    /// let counts = tokio::join!(short.by_ref().count(), long.by_ref().count());
    /// assert_eq!(counts, (1, 3));
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn poll_wait(&mut self, cx: &mut Context<'_>) -> Poll<Result<BarrierWaitResult, Closed>> {
        self.membership.poll_pass(&mut (), cx)
    }

    /// Arrives now, without waiting, and returns the phase it arrived in. A later wait collects
    /// the result; until then, arriving again changes nothing and returns the same phase.
    ///
    /// No dropped or timed-out wait takes this arrival back. If it is the last, this seals the
    /// phase and runs its action, and a failure of that goes to the wait.
    ///
    /// **Only this participant's own wait collects the result.** A loop of
    /// `phaser.wait_for_phase(me.arrive()?)` arrives once, and from then on waits for nobody. Use
    /// [`arrive_current`](Self::arrive_current) there.
    ///
    /// # Errors
    ///
    /// If the phaser was closed before the phase was sealed.
    ///
    /// # Examples
    ///
    /// Staying counted through a busy `select!` loop:
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// # let phaser = phase_barrier::Phaser::new();
    /// # let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// # let (sender, mut inbox) = tokio::sync::mpsc::channel(1);
    /// # tokio::spawn(async move { sender.send("hello").await.unwrap(); other.wait().await });
    /// me.arrive()?;
    /// let passed = loop {
    ///     tokio::select! {
    ///         result = me.wait() => break result?,
    ///         Some(message) = inbox.recv() => println!("{message}"),
    ///     }
    /// };
    /// assert_eq!(passed.phase(), 0);
    /// # Ok(()) }
    /// ```
    pub fn arrive(&mut self) -> Result<u64, Closed> {
        self.membership.arrive()
    }

    /// Like [`arrive`](Self::arrive), but first forgoes the result of a complete phase that it has
    /// not collected. So a participant that never waits can still arrive in phase after phase.
    ///
    /// Until the phase that it arrived in is complete, calling it again changes nothing and returns
    /// the same phase.
    ///
    /// # Errors
    ///
    /// If the phaser is closed.
    pub fn arrive_current(&mut self) -> Result<u64, Closed> {
        self.membership.arrive_current()
    }

    /// Reports to the open phase and leaves, without waiting. Returns that phase.
    ///
    /// Unlike after [`leave`](Self::leave), the phase passes once all who remain have arrived, even
    /// if none remain. So its action runs in whatever order they go. Any result that this
    /// participant had yet to collect is forgone, and it is in no count from now on.
    ///
    /// # Errors
    ///
    /// If the phaser is closed. It has left all the same.
    pub fn arrive_and_leave(mut self) -> Result<u64, Closed> {
        self.membership.arrive_and_leave()
    }

    /// Like [`wait`](Self::wait), but gives up when `signal` resolves, as exactly as
    /// [`Barrier::wait_or_cancel`](crate::Barrier::wait_or_cancel). A sealed phase that is still
    /// to be collected goes before the signal.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having taken back any arrival that this call made, or
    /// [`WaitError::Closed`].
    pub async fn wait_or_cancel(
        &mut self,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> Result<BarrierWaitResult, WaitError> {
        Race::new(self.waiter(), signal.into_future()).await
    }

    #[inline]
    pub(crate) fn waiter(&mut self) -> MembershipWait<'_> {
        MembershipWait::new(&mut self.membership, ())
    }
}

impl fmt::Debug for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.membership.describe("Participant", f)
    }
}
