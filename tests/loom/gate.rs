//! What the models do with a barrier of any kind.

use std::ops::Deref;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use phase_barrier::{
    ActionContext, Barrier, BarrierWaitResult, BoxError, CloseKind, Closed, Collective,
    Coordinator, CountError, DropPolicy, ParticipantId, RollCall, Seat, SeatError, WaitError,
    WaitPolicy,
};

pub use crate::support::gate::Kind;
use crate::support::gate::{self, on};
use crate::support::{Group, Setup};
use crate::task::block_on;

/// Under loom a thread's clock moves a millisecond each time it is read, so this yields once.
pub const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_millis(1));

/// Under loom, `Adaptive` parks at once before this phase. From then on it changes its way with
/// every arrival, and the first way is to yield.
pub const YIELDS_FIRST: u64 = 2;
/// If the phase before had one arrival, the first wait in this one parks and the second yields.
pub const PARKS_FIRST: u64 = 3;

/// A collective's value or result: whose values are in it. Copies are counted through the `Rc`.
pub type Share = (Vec<ParticipantId>, Rc<()>);
pub type Inner = gate::Gate<Share, Share>;
pub type Party = gate::Party<Share, Share>;

/// The two kinds of error that a worker, an action or a step can end with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    Own,
    /// A close on request that is passed on. It is a failure only while this barrier is open.
    Answer,
}

impl Error {
    pub fn boxed(self) -> BoxError {
        if self == Self::Own {
            return "failed".into();
        }
        let other = Barrier::new(1);
        other.close();
        other.count_down().unwrap_err().into()
    }
}

/// A barrier whose participants all wait under one policy.
#[derive(Clone)]
pub struct Gate {
    inner: Inner,
    policy: WaitPolicy,
}

impl Deref for Gate {
    type Target = Inner;

    fn deref(&self) -> &Inner {
        &self.inner
    }
}

/// What a [`Gate`] is to be.
#[derive(Clone, Copy, Debug)]
pub struct Plan(pub Kind, pub WaitPolicy);

impl Plan {
    pub fn plain(self) -> Gate {
        self.build(Setup::default())
    }

    pub fn with_action(
        self,
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Gate {
        self.build(Setup::default().with_action(action))
    }

    pub fn coordinated(self) -> (Gate, Coordinator<Share, Share>) {
        let (collective, coordinator) = Collective::coordinated();
        (Gate { inner: Inner::Collective(collective), policy: self.1 }, coordinator)
    }

    fn build(self, setup: Setup) -> Gate {
        let Self(kind, policy) = self;
        let setup = setup.with_wait_policy(policy);
        if kind != Kind::Barrier {
            return Gate { inner: Inner::new(kind, setup), policy };
        }
        // One that starts empty expects a crowd, and has four times the events for loom to explore.
        let (barrier, _) = Arc::create(1, setup);
        barrier.remove_participants(1).unwrap();
        Gate { inner: Inner::Barrier(barrier), policy }
    }
}

/// Evaluates `$body` for a phaser or a collective.
macro_rules! on_seats {
    ($gate:expr, |$it:ident| $body:expr) => {
        match &$gate.inner {
            Inner::Barrier(_) => unreachable!("a Barrier has no seats"),
            Inner::Phaser($it) => $body,
            Inner::Collective($it) => $body,
        }
    };
}

impl Gate {
    /// Adds a participant whose drop closes nothing.
    pub fn join(&self) -> Result<Party, CountError> {
        let me = match self.admit()?.1 {
            Party::Participant(me) => Party::Participant(me.with_wait_policy(self.policy)),
            Party::Member(me) => Party::Member(me.with_wait_policy(self.policy)),
            anonymous => return Ok(anonymous),
        };
        Ok(me.with_drop_policy(DropPolicy::Leave))
    }

    /// Takes a barrier with no participants to `phase`. See [`YIELDS_FIRST`].
    pub fn skip_to(&self, phase: u64) {
        let mut me = self.join().unwrap();
        while self.status().phase() < phase {
            match &mut me {
                Party::Member(me) => {
                    let step = async |mut values: Vec<Share>| Ok(values.remove(0));
                    block_on(me.reduce(Share::default(), step)).unwrap();
                }
                _ => assert!(block_on(me.wait()).is_ok()),
            }
        }
        me.leave().unwrap();
    }

    pub fn parties<const N: usize>(&self) -> [Party; N] {
        [(); N].map(|()| self.join().unwrap())
    }

    /// Closes a phaser with a cause and the others without, so that both ways are raced.
    pub fn stop(&self) {
        match &self.inner {
            Inner::Phaser(phaser) => phaser.close_with("stop"),
            _ => self.close(),
        }
    }

    pub fn close_with(&self, cause: BoxError) {
        on!(&self.inner, |it| it.close_with(cause));
    }

    /// Why the barrier is closed, if it is.
    pub fn close_kind(&self) -> Option<CloseKind> {
        self.status().is_closed().then(|| block_on(self.closed()).kind())
    }

    pub async fn wait_for_arrivals(&self, phase: u64, count: usize) -> Result<(), Closed> {
        on!(&self.inner, |it| it.wait_for_arrivals(phase, count).await, else {
            unreachable!("a Collective does not report arrivals")
        })
    }

    pub async fn wait_for_participants(&self, count: usize) -> Result<(), Closed> {
        on_seats!(self, |it| it.wait_for_participants(count).await)
    }

    pub async fn wait_until_empty(&self) -> Result<(), Closed> {
        on_seats!(self, |it| it.wait_until_empty().await)
    }

    pub async fn drained(&self) -> Result<(), Closed> {
        on_seats!(self, |it| it.drained().await)
    }

    pub async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        on_seats!(self, |it| it.wait_for_vacancy().await)
    }

    pub fn roll_call(&self) -> RollCall {
        on_seats!(self, |it| it.roll_call())
    }

    pub fn seats(&self) -> Vec<Seat> {
        self.roll_call().seats().cloned().collect()
    }

    pub fn evict(&self, seat: &Seat) -> Result<(), SeatError> {
        on_seats!(self, |it| it.evict(seat))
    }

    pub fn evict_missing(&self, phase: u64, quorum: usize) -> Result<Vec<Seat>, SeatError> {
        on_seats!(self, |it| it.evict_missing(phase, quorum))
    }

    pub fn replace(&self, seat: &Seat) -> Result<Party, SeatError> {
        match &self.inner {
            Inner::Barrier(_) => unreachable!("a Barrier has no seats"),
            Inner::Phaser(phaser) => phaser.replace(seat).map(Party::Participant),
            Inner::Collective(collective) => collective.replace(seat).map(Party::Member),
        }
    }
}

impl Party {
    pub async fn wait(&mut self) -> Result<BarrierWaitResult, Closed> {
        match self {
            Self::Anonymous(barrier) => barrier.wait().await,
            _ => self.participant().wait().await,
        }
    }

    pub async fn wait_or_cancel(
        &mut self,
        signal: impl Future<Output = ()>,
    ) -> Result<BarrierWaitResult, WaitError> {
        match self {
            Self::Anonymous(barrier) => barrier.wait_or_cancel(signal).await,
            _ => self.participant().wait_or_cancel(signal).await,
        }
    }

    /// Runs out as soon as it has to wait. Any other timeout needs the timer, which loom cannot run.
    pub async fn wait_or_close_at_once(&mut self) -> Result<BarrierWaitResult, Closed> {
        match self {
            Self::Anonymous(barrier) => barrier.wait_or_close(Duration::ZERO).await,
            _ => self.participant().wait_or_close(Duration::ZERO).await,
        }
    }

    /// Ends the worker with `error`, and returns what it is told.
    pub fn fail(self, error: BoxError) -> Closed {
        let finished = match self {
            Self::Anonymous(_) => unreachable!("a Barrier has no handles"),
            Self::Participant(me) => me.finish(Err::<(), _>(error)),
            Self::Member(me) => me.finish(Err::<(), _>(error)),
        };
        finished.unwrap_err()
    }

    /// Runs `work` that has no use for the handle.
    pub fn run(
        self,
        work: impl Future<Output = Result<(), BoxError>> + 'static,
    ) -> Pin<Box<dyn Future<Output = Result<(), Closed>>>> {
        match self {
            Self::Anonymous(_) => unreachable!("a Barrier has no handles"),
            Self::Participant(me) => Box::pin(me.run(async |_| work.await)),
            Self::Member(me) => Box::pin(me.run(async |_| work.await)),
        }
    }

    pub fn wait_blocking(&mut self) -> Result<BarrierWaitResult, Closed> {
        match self {
            Self::Anonymous(barrier) => barrier.wait_blocking(),
            _ => self.participant().wait_blocking(),
        }
    }

    pub fn wait_blocking_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, WaitError> {
        match self {
            Self::Anonymous(barrier) => barrier.wait_blocking_timeout(timeout),
            _ => self.participant().wait_blocking_timeout(timeout),
        }
    }
}
