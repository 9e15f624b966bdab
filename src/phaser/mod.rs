//! A barrier whose participants are owned handles.

mod participant;

use std::fmt;
use std::vec::Vec;

use futures_core::FusedStream;

pub use self::participant::{Participant, ParticipantWait};
use crate::engine::{Action, ActionContext, Engine};
use crate::error::{BoxError, Cause, Closed, CountError};
use crate::group::{Group, Membership, RollCall, Runner, Seat, SeatError};
use crate::status::Status;
use crate::trace::Tracer;

/// A reusable barrier whose participants are handles that join, leave and have names.
///
/// Where a [`Barrier`](crate::Barrier) trusts a number, a phaser knows who takes part. So it
/// notices [how each worker ends](Participant::run), a cancelled wait loses nothing, a
/// [roll call](Self::roll_call) says who is late, and a supervisor can [replace or evict](#recovery)
/// a worker that is dead or stuck. The [front page](crate#terms) explains the terms.
///
/// A clone is another handle on the same phaser, and is no participant.
///
/// # Examples
///
/// Workers that finish at different times:
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let phaser = phase_barrier::Phaser::new();
///
/// for (me, steps) in phaser.join_many(3)?.into_iter().zip([1, 2, 5]) {
///     tokio::spawn(me.run(async move |me| {
///         for step in 0..steps {
///             assert_eq!(me.wait().await?.phase(), step);
///         }
///         Ok::<_, phase_barrier::Closed>(()) // The others go on without it.
///     }));
/// }
///
/// phaser.drained().await?;
/// assert_eq!(phaser.phase(), 5);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Phaser(Group);

impl Phaser {
    /// Creates a phaser with no participants.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// assert_eq!((phaser.phase(), phaser.participants()), (0, 0));
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn new() -> Self {
        Self::around(Engine::new(0, Tracer::at_caller()))
    }

    /// Creates a phaser that runs `action` once per phase, after the last arrival and before
    /// anyone is released. It runs and fails as [a `Barrier`'s](crate::Barrier::with_action) does.
    ///
    /// While the action runs, joining, leaving and arriving apply to the next phase. If the next phase
    /// is full when the action ends, the call that ran the action seals that phase and runs the action
    /// again. This can happen to a call that leaves or evicts, and never to a wait, whose participant
    /// the next phase still needs.
    ///
    /// Such a call keeps running actions for as long as others keep filling the next phase in time, as
    /// a steady stream of `join()?.arrive_and_leave()` does. If no caller may be held up so, run the
    /// work in a [`Coordinator`](crate::Coordinator).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (sender, saved) = std::sync::mpsc::channel();
    /// let phaser = phase_barrier::Phaser::with_action(move |context| Ok(sender.send(context.phase())?));
    ///
    /// let (mut a, mut b) = (phaser.join()?, phaser.join()?);
    /// tokio::try_join!(a.wait(), b.wait())?;
    /// assert_eq!(saved.try_recv(), Ok(0));
    /// a.leave();
    /// b.leave();
    /// # Ok(()) }
    /// ```
    #[cfg_attr(feature = "tracing", track_caller)]
    pub fn with_action(
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self::around(Engine::with_action(0, Action::new(action), Tracer::at_caller()))
    }

    /// Adds one participant to the open phase. To start a group, use [`join_many`](Self::join_many).
    ///
    /// # Errors
    ///
    /// As for [`join_many`](Self::join_many).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut first = phaser.join()?;
    /// first.wait().await?;
    ///
    /// let second = phaser.join()?;
    /// assert_eq!((second.phase(), phaser.participants()), (1, 2));
    /// first.leave();
    /// second.leave();
    /// # Ok(()) }
    /// ```
    pub fn join(&self) -> Result<Participant, CountError> {
        Ok(self.participant(self.0.join()?))
    }

    /// Adds `count` participants to the open phase, all at once.
    ///
    /// Join everyone like this before you spawn anyone. If you join and spawn one by one, the first
    /// worker can pass phases alone before the second has joined.
    ///
    /// # Errors
    ///
    /// [`CountError::TooMany`] above [`Barrier::MAX_PARTICIPANTS`](crate::Barrier::MAX_PARTICIPANTS),
    /// or [`CountError::Closed`].
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(3)? {
    ///     tokio::spawn(me.run(async |me| me.wait().await));
    /// }
    /// phaser.drained().await?;
    /// assert_eq!(phaser.phase(), 1);
    /// # Ok(()) }
    /// ```
    pub fn join_many(&self, count: usize) -> Result<Vec<Participant>, CountError> {
        self.0.join_many(count, |membership| self.participant(membership))
    }

    /// Closes the phaser, as [`Barrier::close`](crate::Barrier::close) does. Participants can still
    /// leave, and [`drained`](Self::drained) reports any that fail as they wind down.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut me = phaser.join()?;
    /// phaser.close();
    /// assert!(me.wait().await.is_err());
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn close(&self) {
        self.0.close(Closed::REQUESTED);
    }

    /// Like [`close`](Self::close), with an error for the others to see. The first failure is kept,
    /// even if it comes after a plain `close`.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut me = phaser.join()?;
    /// phaser.close_with("disk full");
    /// assert!(me.wait().await.unwrap_err().to_string().ends_with("disk full"));
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn close_with(&self, cause: impl Into<BoxError>) {
        self.0.close(Cause::given(cause.into()).for_all());
    }

    fn around(engine: Engine) -> Self {
        Self(Group::new(engine, Runner::Nobody))
    }

    pub(super) fn participant(&self, membership: Membership) -> Participant {
        Participant { phaser: self.clone(), membership, result_is_wanted: false }
    }
}

/// # Observing
impl Phaser {
    /// The open phase: the one after the last sealed phase, counting from 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// phaser.join()?.run(async |me| me.wait().await).await?;
    /// assert_eq!(phaser.phase(), 1);
    /// # Ok(()) }
    /// ```
    pub fn phase(&self) -> u64 {
        self.status().phase()
    }

    /// The number of participants, with any [vacant](crate::DropPolicy::Vacate) seats.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let workers = phaser.join_many(3)?;
    /// assert_eq!(phaser.participants(), 3);
    /// workers.into_iter().for_each(phase_barrier::Participant::leave);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn participants(&self) -> usize {
        self.status().participants()
    }

    /// The number of participants that have yet to arrive in the open phase.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// me.arrive()?;
    /// assert_eq!(phaser.remaining(), 1);
    /// me.leave();
    /// other.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn remaining(&self) -> usize {
        self.status().remaining()
    }

    /// The phase and all the counts, read at one instant.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// me.arrive()?;
    /// let status = phaser.status();
    /// assert_eq!((status.phase(), status.arrived(), status.participants()), (0, 1, 2));
    /// me.leave();
    /// other.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Whether the phaser is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// phaser.close();
    /// assert!(phaser.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.status().is_closed()
    }

    /// Lists who the open phase is still waiting for. While an action runs, it describes that
    /// action's phase instead, from which nobody is missing.
    ///
    /// # Examples
    ///
    /// ```
    /// # fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut reader = phaser.join()?.with_name("reader");
    /// let writer = phaser.join()?.with_name("writer");
    ///
    /// assert!(reader.wait_blocking_timeout(std::time::Duration::ZERO).is_err());
    /// assert_eq!(
    ///     phaser.roll_call().to_string(),
    ///     "phase 0: 1 missing (writer), 1 withdrawn (reader)",
    /// );
    /// reader.leave();
    /// writer.leave();
    /// # Ok(()) }
    /// ```
    pub fn roll_call(&self) -> RollCall {
        self.0.roll_call(|_| None)
    }

    /// Waits until the phaser is closed, and returns why.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let loader = phaser.join()?.with_name("loader");
    /// tokio::spawn(async move { loader.finish(Err::<(), _>("no input")) });
    /// assert_eq!(phaser.closed().await.participant_name(), Some("loader"));
    /// # Ok(()) }
    /// ```
    pub async fn closed(&self) -> Closed {
        self.0.engine().closed().await
    }

    /// Waits until every participant has gone and no action is running, and then reports the first
    /// failure, if there was one. This is how to wait for a group of workers.
    ///
    /// A close does not cut the wait short, so a worker that is stuck holds it up. To stop at a close,
    /// take [`wait_until_empty`](Self::wait_until_empty).
    ///
    /// Until a close it also waits for [vacant](crate::DropPolicy::Vacate) seats. It never waits for a handle
    /// that is [fenced](Participant::is_fenced).
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// The first failure, even one that came after a [`close`](Self::close). If there was none, but a
    /// seat is still vacant after a close, the cause of the first such vacancy.
    ///
    /// Under [`DropPolicy::Leave`](crate::DropPolicy::Leave), a failure in a worker's
    /// [`run`](Participant::run) goes only to the caller of that `run`.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for (me, input) in phaser.join_many(2)?.into_iter().zip(["7", "seven"]) {
    ///     tokio::spawn(async move { me.finish(input.parse::<u32>()) });
    /// }
    /// let closed = phaser.drained().await.unwrap_err();
    /// assert_eq!((closed.participant_name(), phaser.participants()), (Some("#1"), 0));
    /// # Ok(()) }
    /// ```
    pub async fn drained(&self) -> Result<(), Closed> {
        self.0.drained().await
    }

    /// Like [`drained`](Self::drained), but fails as soon as the phaser is closed, even if workers are
    /// still running.
    ///
    /// It resolves when it finds no participants and no action running, which may be at once. It can
    /// miss a moment of emptiness that a new participant ends before this is polled.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, empty or not.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(3)? {
    ///     tokio::spawn(async move { me.leave() });
    /// }
    /// phaser.wait_until_empty().await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.0.wait_until_empty().await
    }

    /// Waits until `phase` is complete, which it may already be, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed and `phase` will never complete.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(2)? {
    ///     tokio::spawn(me.run(async |me| me.wait().await));
    /// }
    /// phaser.wait_for_phase(0).await?;
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        self.0.engine().wait_for_phase(phase).await
    }

    /// Waits until at least `count` participants have arrived in `phase`, or that phase is sealed,
    /// without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed before `phase` is sealed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (gate, worker) = (phaser.join()?, phaser.join()?);
    /// let task = tokio::spawn(worker.run(async |me| me.wait().await));
    ///
    /// phaser.wait_for_arrivals(0, 1).await?;
    /// assert!(!task.is_finished());
    /// gate.leave();
    /// task.await??;
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_arrivals(&self, phase: u64, count: usize) -> Result<(), Closed> {
        self.0.engine().wait_for_arrivals(phase, count).await
    }

    /// Waits until there are at least `count` participants, [vacant](crate::DropPolicy::Vacate) seats
    /// included, without taking part.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, however many participants it has.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (enough, player) = tokio::join!(phaser.wait_for_participants(1), async { phaser.join() });
    /// enough?;
    /// player?.leave();
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_participants(&self, count: usize) -> Result<(), Closed> {
        self.0.wait_for_participants(count).await
    }

    /// A stream of every phase that completes after this call, in order. A slow reader misses
    /// nothing and holds nobody up.
    ///
    /// It ends when the phaser is closed, or when every handle and participant is gone. An empty
    /// phaser does not end it, since someone may yet join.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::StreamExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (me, phases) = (phaser.join()?, phaser.phases());
    /// drop(phaser);
    /// tokio::spawn(me.run(async |me| me.wait().await.and(me.wait().await)));
    /// assert_eq!(phases.collect::<Vec<_>>().await, [0, 1]);
    /// # Ok(()) }
    /// ```
    pub fn phases(&self) -> impl FusedStream<Item = u64> + Unpin + use<> {
        self.0.phases()
    }
}

/// # Recovery
///
/// Each participant holds a [`Seat`]. A supervisor can hand the seat to a new worker, or remove it,
/// whether its holder has died or is stuck. The [recipes](crate::guide::recipes) have whole programs.
///
/// | A worker that | Is found by | And then |
/// | --- | --- | --- |
/// | fails, under [`Vacate`](crate::DropPolicy::Vacate) | [`wait_for_vacancy`](Self::wait_for_vacancy) | [`replace`](Self::replace) or [`evict`](Self::evict) it |
/// | is stuck | [`roll_call`](Self::roll_call) | the same |
/// | misses a deadline | [`evict_missing`](Self::evict_missing) | the others go on with k of n |
///
/// A worker that is stuck in the action cannot be taken out, since it has arrived.
impl Phaser {
    /// Waits for a seat to be left vacant, under [`DropPolicy::Vacate`](crate::DropPolicy::Vacate),
    /// and returns the first such seat in join order. Returns `None` if it finds no seats at all.
    ///
    /// While an action runs it reports nothing, so a replacement always starts from what the last
    /// action saved.
    ///
    /// It reserves nothing, so until the seat is replaced or evicted every call returns it again.
    ///
    /// # Cancel safety
    ///
    /// It only observes, so dropping it changes nothing.
    ///
    /// # Errors
    ///
    /// If the phaser is closed, whether or not a seat is vacant.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let worker = phaser.join()?.with_name("worker").with_drop_policy(DropPolicy::Vacate);
    /// tokio::spawn(async move { worker.finish(Err::<(), _>("connection reset")) });
    ///
    /// let seat = phaser.wait_for_vacancy().await?.expect("the seat is still counted");
    /// assert_eq!(seat.cause().unwrap().to_string(), "participant worker failed: connection reset");
    /// # Ok(()) }
    /// ```
    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        self.0.wait_for_vacancy().await
    }

    /// Returns a new handle on a seat that is vacant, or whose holder has not arrived.
    ///
    /// The count does not change, so no phase passes without the seat. The new handle has the
    /// seat's id, name and policies, and starts in the open phase. Any old handle is
    /// [fenced](Participant::is_fenced). This call does not wait for the old holder, so it works even
    /// if that holder is stuck.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], [`SeatError::Stale`] or [`SeatError::Present`]. If the holder is just
    /// arriving, either it is fenced or this is refused, never both.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, stuck) = (phaser.join()?, phaser.join()?.with_name("parser"));
    ///
    /// let roll_call = phaser.roll_call();
    /// let seat = roll_call.seats().find(|seat| seat.name() == "parser").unwrap();
    /// let mut fresh = phaser.replace(seat)?;
    ///
    /// assert_eq!(fresh.id(), stuck.id());
    /// tokio::try_join!(me.wait(), fresh.wait())?;
    /// me.leave();
    /// fresh.leave();
    /// # Ok(()) }
    /// ```
    pub fn replace(&self, seat: &Seat) -> Result<Participant, SeatError> {
        Ok(self.participant(self.0.replace(seat, |_| {})?))
    }

    /// Removes a seat that is vacant, or whose holder has not arrived, and
    /// [fences](Participant::is_fenced) that holder.
    ///
    /// If all the others are waiting, this seals the phase and runs its action. The action must not
    /// wait for a lock that the evicted task holds: that task may need this thread to release the lock.
    ///
    /// # Errors
    ///
    /// As for [`replace`](Self::replace).
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{DropPolicy, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = Phaser::new();
    /// let mut me = phaser.join()?;
    /// drop(phaser.join()?.with_drop_policy(DropPolicy::Vacate));
    ///
    /// if let Some(seat) = phaser.wait_for_vacancy().await? {
    ///     phaser.evict(&seat)?;
    /// }
    /// me.wait().await?;
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        self.0.evict(seat, |_| {})
    }

    /// Enforces a deadline: evicts the seats that are missing from `phase` or vacant, provided that
    /// at least `quorum` others, and at least one, have arrived or withdrawn. Returns those evicted.
    ///
    /// It evicts nobody if `phase` is not the open one, or the action before it is still running. So
    /// a late call does no harm, and every waiter can make it when its own timeout fires.
    ///
    /// The quorum is checked once, and is no minimum size: those who made it can still leave. Those
    /// who have gone through [`arrive_and_leave`](Participant::arrive_and_leave) do not count.
    ///
    /// # Errors
    ///
    /// [`SeatError::Closed`], or [`SeatError::NoQuorum`].
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, _stuck) = (phaser.join()?, phaser.join()?.with_name("stuck"));
    /// let phase = me.arrive()?;
    ///
    /// assert!(phaser.evict_missing(phase, 2).is_err());
    /// assert_eq!(phaser.evict_missing(phase, 1)?[0].name(), "stuck");
    /// assert_eq!(me.wait().await?.phase(), phase);
    /// me.leave();
    /// # Ok(()) }
    /// ```
    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        self.0.evict_missing(phase, quorum, |_| {})
    }
}

impl Default for Phaser {
    #[cfg_attr(feature = "tracing", track_caller)]
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Phaser").field(&self.status()).finish()
    }
}
