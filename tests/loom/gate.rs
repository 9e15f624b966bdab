//! What the models do with a barrier of any kind.

use std::ops::Deref;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use phase_barrier::{
    ActionContext, BarrierWaitResult, BoxError, Closed, Collective, Coordinator, CountError,
    DropPolicy, ParticipantId, RollCall, Seat, SeatError, WaitError, WaitPolicy,
};

use crate::support::gate;
pub use crate::support::gate::Kind;
use crate::support::{Group, Setup};

/// Under loom a thread's clock moves a millisecond each time it is read, so this yields once.
pub const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_millis(1));

/// A collective's value or result: whose values are in it. Copies are counted through the `Rc`.
pub type Share = (Vec<ParticipantId>, Rc<()>);
pub type Inner = gate::Gate<Share, Share>;
pub type Party = gate::Party<Share, Share>;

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
        Ok(match self.admit()?.1 {
            Party::Participant(me) => Party::Participant(me.with_wait_policy(self.policy)),
            Party::Member(me) => {
                Party::Member(me.with_wait_policy(self.policy).with_drop_policy(DropPolicy::Leave))
            }
            anonymous => anonymous,
        })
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
