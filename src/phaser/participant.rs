//! The handle that takes part in a `Phaser`, and the future of its wait.

use std::fmt;
use std::panic::UnwindSafe;
use std::pin::Pin;
use std::string::String;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::FusedFuture;

use super::Phaser;
use crate::engine::{Engine, Outcome};
use crate::error::{BoxError, Closed, WaitError};
use crate::group::{self, DropPolicy, Handle, Membership};
use crate::id::ParticipantId;
use crate::status::{BarrierWaitResult, Status};
use crate::wait::{Race, TimedWaiter, WaitPolicy, Waiter};

/// One participant of a [`Phaser`]. Every phase waits for it, until it leaves.
///
/// End it with [`run`](Self::run), [`finish`](Self::finish), [`leave`](Self::leave) or
/// [`arrive_and_leave`](Self::arrive_and_leave). A participant that is just dropped has
/// [failed](DropPolicy), and closes the phaser. So an early return, a panic or an abort never passes
/// for finished work.
///
/// The phaser learns that a task has gone only when its handle is dropped. An abort does not drop a
/// task that is blocked inside a poll, so for that, [replace or evict](Phaser#recovery) it.
///
/// | To | Call |
/// | --- | --- |
/// | wait | [`wait`](Self::wait), or on a thread [`wait_blocking`](Self::wait_blocking) |
/// | give up, and let the others wait on | [`wait_timeout`](Self::wait_timeout), [`wait_or_cancel`](Self::wait_or_cancel) |
/// | give up for everyone | [`wait_or_close`](Self::wait_or_close) |
/// | arrive without waiting | [`arrive`](Self::arrive), [`arrive_and_leave`](Self::arrive_and_leave) |
///
/// # Wakers
///
/// This matters only if you write an executor. The waker of a participant, a
/// [`Member`](crate::Member) or an observer is woken under no lock. So the waker may poll or drop its
/// task on the spot, if the handle has [`WaitPolicy::Park`]. A waker that panics as it is woken, cloned
/// or dropped spoils no count and costs nobody else a wake-up.
///
/// If task A wakes task B, and B is polled on the spot, then B runs inside A's poll. B may wake A there,
/// by evicting or replacing A, ending A's phase, or closing. A's waker then has to put its poll off.
/// Polling on the spot is also a reason to [avoid the timer](crate::Barrier::wait_timeout).
///
/// A handle keeps its last waker between waits, and can wake it needlessly. An executor that frees
/// a task only with its last waker will never free one that holds a handle, and so the others hang:
/// it has to drop the futures of the tasks that it abandons.
#[must_use = "dropping a participant closes the phaser: call `leave`, or use `run`"]
pub struct Participant {
    pub(super) phaser: Phaser,
    pub(super) membership: Membership,
    /// Whether a wait has been called since `arrive` last counted an arrival or kept a result for one.
    pub(super) result_is_wanted: bool,
}

/// # Waiting
impl Participant {
    /// Arrives when polled, and waits until the phase is complete.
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
    /// If the phaser is closed before the phase is sealed, or the phase's action fails. Also if this
    /// handle is [fenced](Self::is_fenced): all its waits and arrivals then fail.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// tokio::spawn(other.run(async |other| other.wait().await)); // It leaves after one phase.
    ///
    /// for phase in 0..3 {
    ///     assert_eq!(me.wait().await?.phase(), phase);
    /// }
    /// me.leave();
    /// # Ok(()) }
    /// ```
    #[inline]
    pub fn wait(&mut self) -> ParticipantWait<'_> {
        self.result_is_wanted = true;
        let owns_arrival = !self.membership.has_arrived();
        ParticipantWait { participant: self, owns_arrival, finished: false }
    }

    /// Like [`wait`](Self::wait), but gives up when `signal` resolves. It either withdraws or returns
    /// the phase's outcome, as [`Barrier::wait_or_cancel`](crate::Barrier::wait_or_cancel) does. If an
    /// earlier wait was dropped after its phase was sealed, this returns that phase's result, whatever
    /// the signal. [Wrap](crate::Barrier::wait_or_cancel) a signal that does not give `()`.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], having taken back any arrival that this call made, or
    /// [`WaitError::Closed`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitError;
    /// use tokio::time::{Duration, sleep};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, late) = (phaser.join()?, phaser.join()?);
    /// let result = me.wait_or_cancel(sleep(Duration::from_millis(1))).await;
    /// assert!(matches!(result, Err(WaitError::Cancelled(_))));
    /// assert!(phaser.roll_call().withdrawn().eq(["#0"]));
    /// me.leave();
    /// late.leave();
    /// # Ok(()) }
    /// ```
    pub fn wait_or_cancel(
        &mut self,
        signal: impl IntoFuture<Output = (), IntoFuture = impl Future<Output = ()>>,
    ) -> impl Future<Output = Result<BarrierWaitResult, WaitError>> {
        // Made out here, because `arrive` has to know of a wait that `select!` never polls.
        let wait = self.wait();
        async move { Race::new(wait, signal.into_future()).await }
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
    /// use futures::{Stream, TryStreamExt};
    /// use phase_barrier::{Closed, Participant, Phaser};
    ///
    /// struct InStep(std::ops::Range<u32>, Option<Participant>);
    ///
    /// impl Stream for InStep {
    ///     type Item = Result<u32, Closed>;
    ///
    ///     fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
    ///         let Self(items, participant) = &mut *self;
    ///         let Some(me) = participant else { return Poll::Ready(None) };
    ///         let last = if items.is_empty() {
    ///             None
    ///         } else {
    ///             match ready!(me.poll_wait(cx)) {
    ///                 Ok(_) => return Poll::Ready(items.next().map(Ok)),
    ///                 Err(closed) => Some(Err(closed)),
    ///             }
    ///         };
    ///         // Leave now: a stream can be kept long after its end.
    ///         if let Some(me) = participant.take() {
    ///             me.leave();
    ///         }
    ///         Poll::Ready(last)
    ///     }
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let mut both = Phaser::new().join_many(2)?;
    /// let (short, long) = (InStep(0..1, both.pop()), InStep(0..3, both.pop()));
    /// let (short, long): (Vec<_>, Vec<_>) = tokio::try_join!(short.try_collect(), long.try_collect())?;
    /// assert_eq!((short, long), (vec![0], vec![0, 1, 2]));
    /// # Ok(()) }
    /// ```
    #[inline(always)]
    pub fn poll_wait(&mut self, cx: &mut Context<'_>) -> Poll<Result<BarrierWaitResult, Closed>> {
        self.result_is_wanted = true;
        let poll = self.membership.poll_wait(|_| {}, cx);
        self.update_span(poll.is_ready());
        poll
    }

    /// Keeps the `tracing` span open from a wait's first pending poll until the wait has its outcome.
    #[inline]
    fn update_span(&mut self, has_outcome: bool) {
        if has_outcome {
            self.membership.close_span();
        } else {
            self.membership.open_span(self.membership.phase());
        }
    }
}

/// # Running a worker
impl Participant {
    /// Runs `work` with this handle, and tells the others how it ended, on any executor. Spawn the
    /// future that this returns.
    ///
    /// If `work` gives `Ok`, the participant leaves. Anything else is its failure:
    ///
    /// | `work` | The cause, which names the participant |
    /// | --- | --- |
    /// | returns an error | [`Failed`](crate::CloseKind::Failed), with that error as its source |
    /// | panics | [`Panicked`](crate::CloseKind::Panicked), with the message |
    /// | is dropped unfinished, as by an abort, even before it has started | [`Abandoned`](crate::CloseKind::Abandoned) |
    ///
    /// `work`'s future is dropped first. Then the [`DropPolicy`] decides: by default the phaser closes.
    /// Returning the `Closed` of a [requested close](DropPolicy#after-a-close) is no failure.
    ///
    /// If its seat is [evicted or replaced](Phaser#recovery), the task is woken and `work` is dropped,
    /// whatever it was waiting for. A poll under way finishes first, and any other handle that `work`
    /// has swapped in leaves. A close does not stop `work`, which hears of it at its next wait.
    ///
    /// # Errors
    ///
    /// The first row that applies gives the error:
    ///
    /// | If | The error is |
    /// | --- | --- |
    /// | the seat was evicted or replaced, even though `work` gave `Ok` | `Evicted` or `Replaced` |
    /// | `work` gave an error, and a failure has closed the phaser | the first failure, which may be this one |
    /// | the phaser was closed on request, and `work` returned that `Closed` | `Requested` |
    /// | `work` gave any other error | `Failed`, with that error as its source |
    ///
    /// # Panics
    ///
    /// If `work` panics, the panic goes on once the others have been told.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{BoxError, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// for (me, port) in phaser.join_many(2)?.into_iter().zip(["80", "http"]) {
    ///     tokio::spawn(me.run(async move |me| {
    ///         let port: u16 = port.parse()?;
    ///         me.wait().await?;
    ///         Ok::<_, BoxError>(port)
    ///     }));
    /// }
    /// let closed = phaser.drained().await.unwrap_err();
    /// assert!(closed.to_string().ends_with("#1 failed: invalid digit found in string"));
    /// # Ok(()) }
    /// ```
    ///
    /// # If it does not compile
    ///
    /// "Type annotations needed" has two causes. Write the closure as `async |me| { .. }`, and not as
    /// `|me| async { .. }`, which cannot borrow `me`. And name the error type, which neither `?` nor a
    /// bare `Ok(())` does. Any of these will do, and so will `anyhow::Ok(())`:
    ///
    /// ```
    /// use phase_barrier::{BoxError, Participant, Phaser};
    ///
    /// async fn work(me: &mut Participant) -> Result<(), BoxError> {
    ///     me.wait().await?;
    ///     Ok(())
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), BoxError> {
    /// # let phaser = Phaser::new();
    /// # let (a, b, c) = (phaser.join()?, phaser.join()?, phaser.join()?);
    /// tokio::try_join!(
    ///     a.run(work),
    ///     b.run(async |me| {
    ///         me.wait().await?;
    ///         Ok::<_, BoxError>(())
    ///     }),
    ///     c.run(async |me| -> Result<(), BoxError> {
    ///         me.wait().await?;
    ///         Ok(())
    ///     }),
    /// )?;
    /// # Ok(()) }
    /// ```
    ///
    /// For "`AsyncFnOnce` is not general enough", see [`Member::run`](crate::Member::run).
    pub fn run<V, E: Into<BoxError>>(
        self,
        work: impl AsyncFnOnce(&mut Self) -> Result<V, E>,
    ) -> impl Future<Output = Result<V, Closed>> {
        group::run(self, work)
    }
}

/// # Arriving without waiting
impl Participant {
    /// Arrives now, without waiting, and returns the phase it arrived in. A later wait returns that
    /// phase's result.
    ///
    /// No dropped or timed-out wait takes this arrival back. If the arrival is the last, this seals the
    /// phase and runs its action, and a failure of the action goes to the wait.
    ///
    /// What a further call does depends on the phase of the last arrival:
    ///
    /// | That phase | `arrive` |
    /// | --- | --- |
    /// | is not complete yet | changes nothing, and returns the same phase |
    /// | is complete | does without its result, and arrives in the open phase |
    /// | is complete, and a wait was called but did not return its result | returns the same phase once more, so that a retry of the wait skips nothing |
    ///
    /// # Errors
    ///
    /// If the phaser is closed, unless the call only repeats an arrival whose phase was sealed and has
    /// not failed.
    ///
    /// # Examples
    ///
    /// Keeping in step without a wait of one's own:
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// for phase in 0..3 {
    ///     assert_eq!((me.arrive()?, other.arrive()?), (phase, phase));
    ///     phaser.wait_for_phase(phase).await?;
    /// }
    /// me.leave();
    /// other.leave();
    /// # Ok(()) }
    /// ```
    ///
    /// Staying counted through a busy `select!` loop:
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// # let phaser = phase_barrier::Phaser::new();
    /// # let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// # let (sender, mut inbox) = tokio::sync::mpsc::channel(1);
    /// # tokio::spawn(async move { sender.send("hello").await.unwrap(); other.arrive_and_leave() });
    /// me.arrive()?;
    /// let passed = loop {
    ///     tokio::select! {
    ///         result = me.wait() => break result?,
    ///         Some(message) = inbox.recv() => println!("{message}"),
    ///     }
    /// };
    /// assert_eq!(passed.phase(), 0);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn arrive(&mut self) -> Result<u64, Closed> {
        self.membership.arrive(&mut self.result_is_wanted)
    }

    /// Reports to the open phase and leaves, without waiting. Returns that phase.
    ///
    /// Unlike after [`leave`](Self::leave), the phase passes once all who remain have arrived, even
    /// if none remain. So the action runs, whoever goes last. Any result that this
    /// participant had yet to collect is forgone, and it is in no count from now on.
    ///
    /// # Errors
    ///
    /// If the phaser is closed. It has left all the same.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(3)? {
    ///     assert_eq!(me.arrive_and_leave()?, 0);
    /// }
    /// assert_eq!((phaser.status().completed(), phaser.participants()), (1, 0));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn arrive_and_leave(mut self) -> Result<u64, Closed> {
        self.membership.arrive_and_leave()
    }
}

/// # Setting up and leaving
impl Participant {
    /// Names it, for the [roll call](Phaser::roll_call) and for the cause if it closes the phaser.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let me = phaser.join()?.with_name("loader");
    /// assert_eq!(phaser.roll_call().to_string(), "phase 0: 1 missing (loader)");
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.membership.set_name(name.into());
        self
    }

    /// Sets what happens if it fails. The default is [`DropPolicy::Close`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let mut me = phaser.join()?;
    /// let optional = phaser.join()?.with_drop_policy(DropPolicy::Leave);
    /// let task = tokio::spawn(optional.run(async |_| "not a number".parse::<u32>()));
    ///
    /// me.wait().await?; // It goes on without the other.
    /// me.leave();
    /// assert!(task.await?.is_err());
    /// # Ok(()) }
    /// ```
    pub fn with_drop_policy(mut self, policy: DropPolicy) -> Self {
        self.membership.set_drop_policy(policy);
        self
    }

    /// Sets what its async waits do while a phase is incomplete. The default is
    /// [`WaitPolicy::Adaptive`].
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{Phaser, WaitPolicy};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let me = Phaser::new().join()?.with_wait_policy(WaitPolicy::Park);
    /// me.run(async |me| me.wait().await).await?;
    /// # Ok(()) }
    /// ```
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.membership.set_wait_policy(policy);
        self
    }

    /// Leaves, whatever the drop policy, and takes along any arrival in the open phase.
    ///
    /// If all the others are waiting, this seals the phase and runs its action.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// tokio::spawn(async move { other.leave() });
    /// assert_eq!(me.wait().await?.phase(), 0);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn leave(mut self) {
        self.membership.leave();
    }

    /// Ends its part with the result of its work, so that an error reaches the others as itself.
    ///
    /// It is for a thread, or wherever else the work is not one future. Otherwise prefer
    /// [`run`](Self::run), which also reports a panic's message and an abort.
    ///
    /// | `result` | Does | Returns |
    /// | --- | --- | --- |
    /// | `Ok(value)` | leaves | the value, even if the phaser is closed |
    /// | the `Closed` of a [requested close](DropPolicy#after-a-close) | leaves | the phaser's cause |
    /// | another `Err`, under [`DropPolicy::Vacate`] | leaves the seat vacant | the cause of the vacancy |
    /// | another `Err`, under `Close` or `Leave` | closes the phaser | the first failure, which may be another's |
    ///
    /// # Errors
    ///
    /// As in the table. The cause made from your error is [`Failed`](crate::CloseKind::Failed),
    /// names this participant, and has the error as its source. A [fenced](Self::is_fenced) handle
    /// changes nothing, and fails whatever the `result`.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{BoxError, Participant, Phaser};
    ///
    /// fn work(me: &mut Participant) -> Result<u16, BoxError> {
    ///     let port = "http".parse()?;
    ///     me.wait_blocking()?;
    ///     Ok(port)
    /// }
    ///
    /// let phaser = Phaser::new();
    /// let (mut me, mut server) = (phaser.join()?, phaser.join()?.with_name("server"));
    /// std::thread::spawn(move || {
    ///     let result = work(&mut server);
    ///     server.finish(result)
    /// });
    ///
    /// let closed = me.wait_blocking().unwrap_err();
    /// assert!(closed.to_string().ends_with("server failed: invalid digit found in string"));
    /// me.leave();
    /// # Ok::<(), BoxError>(())
    /// ```
    pub fn finish<V, E: Into<BoxError>>(mut self, result: Result<V, E>) -> Result<V, Closed> {
        self.membership.finish(result.map_err(Into::into))
    }

    /// The id of its [seat](crate::Seat).
    ///
    /// # Examples
    ///
    /// ```
    /// let workers = phase_barrier::Phaser::new().join_many(2)?;
    /// assert_eq!(workers[1].id().to_string(), "#1");
    /// workers.into_iter().for_each(phase_barrier::Participant::leave);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn id(&self) -> ParticipantId {
        self.membership.id()
    }

    /// Its name, as the roll call gives it: its [`id`](Self::id), unless it has been
    /// [named](Self::with_name).
    ///
    /// # Examples
    ///
    /// ```
    /// let me = phase_barrier::Phaser::new().join()?;
    /// assert_eq!(me.name(), "#0");
    /// let me = me.with_name("loader");
    /// assert_eq!(me.name(), "loader");
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn name(&self) -> String {
        self.membership.name()
    }

    /// Whether it is *fenced*: shut out, because its [seat](crate::Seat) has been
    /// [evicted](Phaser::evict) or [replaced](Phaser::replace).
    ///
    /// Every wait and arrival of a fenced handle fails, as
    /// [`Evicted`](crate::CloseKind::Evicted) or [`Replaced`](crate::CloseKind::Replaced), even if the
    /// phaser is closed, a signal is ready, or the handle had a result to collect. Its [`phase`](Self::phase)
    /// stands still, and nothing it does, not even a drop, affects the others. It can join afresh
    /// through [`phaser`](Self::phaser).
    ///
    /// [`run`](Self::run) drops the work of a fenced handle when the work next has to wait. Until then
    /// the phaser cannot stop the work's writes elsewhere. So ask this before a write, under the same lock
    /// that a replacement would take to write there.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut slow = phaser.join()?;
    /// for seat in phaser.roll_call().seats() {
    ///     phaser.evict(seat)?;
    /// }
    /// assert!(slow.is_fenced());
    /// assert_eq!(slow.wait().await.unwrap_err().to_string(), "participant #0 was evicted");
    /// # Ok(()) }
    /// ```
    pub fn is_fenced(&self) -> bool {
        self.membership.is_fenced()
    }

    /// The phaser it takes part in.
    ///
    /// # Examples
    ///
    /// ```
    /// let me = phase_barrier::Phaser::new().join()?;
    /// let helper = me.phaser().join()?;
    /// assert_eq!(me.phaser().participants(), 2);
    /// helper.leave();
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn phaser(&self) -> &Phaser {
        &self.phaser
    }

    /// The phase that its next wait reports.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let mut me = phase_barrier::Phaser::new().join()?;
    /// while me.phase() < 3 {
    ///     me.wait().await?;
    /// }
    /// assert_eq!(me.phaser().status().completed(), 3);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn phase(&self) -> u64 {
        self.membership.phase()
    }
}

impl Handle for Participant {
    fn membership(&self) -> &Membership {
        &self.membership
    }

    fn ready_to_depart(&mut self) -> &mut Membership {
        &mut self.membership
    }
}

impl fmt::Debug for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.membership.describe("Participant", f)
    }
}

/// The future of [`Participant::wait`].
///
/// # Panics
///
/// If it is polled again after it has finished.
#[must_use = "a wait does not arrive until it is polled"]
pub struct ParticipantWait<'a> {
    participant: &'a mut Participant,
    /// Whether the arrival is this wait's to withdraw, and not that of `arrive` or `poll_wait`.
    owns_arrival: bool,
    finished: bool,
}

impl Future for ParticipantWait<'_> {
    type Output = Result<BarrierWaitResult, Closed>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        assert!(!self.finished, "a `ParticipantWait` was polled after it had finished");
        let poll = self.participant.poll_wait(cx);
        self.finished = poll.is_ready();
        poll
    }
}

impl Drop for ParticipantWait<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.finished {
            if self.owns_arrival {
                self.participant.membership.withdraw(|| ());
            }
            self.participant.membership.close_span();
        }
    }
}

impl Waiter for ParticipantWait<'_> {
    fn is_committed(&self) -> bool {
        self.participant.membership.is_committed()
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let Self { participant: Participant { membership, .. }, owns_arrival, .. } = self.get_mut();
        if *owns_arrival {
            membership.give_up(|| ())
        } else {
            membership.engine().status_unless_committed(membership.arrived_in())
        }
    }
}

impl TimedWaiter for ParticipantWait<'_> {
    fn engine(&self) -> &Engine {
        self.participant.membership.engine()
    }

    #[cfg(feature = "timer")]
    fn pace(&self) -> &crate::wait::Pace {
        self.participant.membership.pace()
    }

    #[cfg(feature = "timer")]
    fn arrived_in(&self) -> Option<u64> {
        self.participant.membership.arrived_in()
    }

    #[inline]
    fn try_pass(mut self: Pin<&mut Self>) -> Option<Outcome> {
        let outcome = self.participant.membership.try_pass();
        self.finished = outcome.is_some();
        self.participant.update_span(outcome.is_some());
        outcome
    }

    fn report_timeout(&self, status: Status, timeout: Duration) {
        self.participant.membership.report_timeout(status, timeout);
    }

    #[cfg(feature = "timer")]
    fn close_as_timed_out(&self, timeout: Duration) {
        self.participant.membership.close_as_timed_out(timeout);
    }
}

impl FusedFuture for ParticipantWait<'_> {
    fn is_terminated(&self) -> bool {
        self.finished
    }
}

// The `&mut` makes the future `!UnwindSafe` by default, but no panic leaves the participant half changed.
impl UnwindSafe for ParticipantWait<'_> {}

impl fmt::Debug for ParticipantWait<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParticipantWait")
            .field("phase", &self.participant.phase())
            .field("finished", &self.finished)
            .finish_non_exhaustive()
    }
}
