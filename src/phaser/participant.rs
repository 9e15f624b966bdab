//! The handle that takes part in a `Phaser`.

use std::fmt;
use std::string::String;

use super::Phaser;
use crate::error::{BoxError, Closed};
use crate::group::{DropPolicy, Membership};
use crate::id::ParticipantId;
use crate::wait::WaitPolicy;

/// One participant of a [`Phaser`]. Every phase waits for it, until it is dropped.
///
/// A drop leaves the phaser, or closes it if the thread is panicking. That default does not notice
/// an early return through `?` or an aborted task: see [`DropPolicy`].
///
/// The phaser learns that a task has gone only when its handle is dropped. An abort does not drop a
/// task that is blocked inside a poll, so for that, [replace or evict](Phaser#recovery) it.
///
/// # Wakers
///
/// This matters only if you write an executor. The waker of a participant, a
/// [`Member`](crate::Member) or an observer is woken under no lock, so it may poll or drop its task
/// on the spot, given [`WaitPolicy::Park`]. If it panics as it is woken, cloned or dropped, it
/// spoils no count and costs nobody else a wake-up.
///
/// A handle keeps its last waker between waits, and can wake it needlessly. An executor that frees
/// a task only with its last waker will never free one that holds a handle, and so the others hang:
/// it has to drop the futures of the tasks that it abandons.
#[must_use = "dropping a participant leaves the phaser"]
pub struct Participant {
    pub(super) phaser: Phaser,
    pub(super) membership: Membership,
}

/// # Setting up and leaving
impl Participant {
    /// Names it, for the [roll call](Phaser::roll_call) and for the cause if it closes the phaser.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let _me = phaser.join()?.with_name("loader");
    /// assert_eq!(phaser.roll_call().to_string(), "phase 0: 1 missing (loader)");
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::WaitPolicy;
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let mut me = phaser.join()?.with_wait_policy(WaitPolicy::Spin(Duration::from_micros(100)));
    ///
    /// // It is alone, so under another policy this loop would never yield, and never time out.
    /// let forever = async { while me.wait().await.is_ok() {} };
    /// assert!(tokio::time::timeout(Duration::from_millis(1), forever).await.is_err());
    /// # Ok(()) }
    /// ```
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.membership.set_wait_policy(policy);
        self
    }

    /// Leaves, whatever the drop policy, and takes along any arrival in the open phase.
    ///
    /// If all the others are waiting, this seals the phase and runs its action. If only one remains,
    /// its waits pass at once from now on, [without yielding](Self::wait).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, other) = (phaser.join()?, phaser.join()?);
    /// tokio::spawn(async move { other.leave() });
    /// assert_eq!(me.wait().await?.phase(), 0);
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::{BoxError, Participant, Phaser};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// async fn work(me: &mut Participant) -> Result<u16, BoxError> {
    ///     let port = "http".parse()?;
    ///     me.wait().await?;
    ///     Ok(port)
    /// }
    ///
    /// let phaser = Phaser::new();
    /// let (mut me, mut server) = (phaser.join()?, phaser.join()?.with_name("server"));
    /// tokio::spawn(async move {
    ///     let result = work(&mut server).await;
    ///     server.finish(result)
    /// });
    ///
    /// let closed = me.wait().await.unwrap_err();
    /// assert!(closed.to_string().ends_with("server failed: invalid digit found in string"));
    /// # Ok(()) }
    /// ```
    pub fn finish<V, E: Into<BoxError>>(mut self, result: Result<V, E>) -> Result<V, Closed> {
        self.membership.finish(result.map_err(Into::into))
    }

    /// The id of its [seat](crate::Seat).
    pub fn id(&self) -> ParticipantId {
        self.membership.id()
    }

    /// Its name, as the roll call gives it.
    pub fn name(&self) -> String {
        self.membership.name()
    }

    /// Whether it is *fenced*: shut out, because its [seat](crate::Seat) has been
    /// [evicted](Phaser::evict) or [replaced](Phaser::replace).
    ///
    /// Every wait and arrival of a fenced handle fails, as
    /// [`Evicted`](crate::CloseKind::Evicted) or [`Replaced`](crate::CloseKind::Replaced). That goes
    /// before a close, a signal and a result that it had yet to collect. Its [`phase`](Self::phase)
    /// stands still, and nothing it does, not even a drop, affects the others. It can join afresh
    /// through [`phaser`](Self::phaser).
    ///
    /// The phaser cannot stop its writes elsewhere. Ask this before making one, under the same lock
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
    pub fn phaser(&self) -> &Phaser {
        &self.phaser
    }

    /// The phase that its next wait reports.
    pub fn phase(&self) -> u64 {
        self.membership.phase()
    }
}

impl fmt::Debug for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.membership.describe("Participant", f)
    }
}
