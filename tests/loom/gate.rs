//! What the models do with a barrier of any kind.

use std::future::poll_fn;

use phase_barrier::{ActionContext, BoxError, Closed, CountError, DropPolicy, WaitError};

pub use crate::support::gate::Kind;
use crate::support::{Setup, gate};

pub type Gate = gate::Gate<(), usize>;
pub type Party = gate::Party<(), usize>;

/// What a wait returned: its phase and whether it led, or the number of values in the round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passed {
    Phase(u64, bool),
    Round(usize),
}

impl From<phase_barrier::BarrierWaitResult> for Passed {
    fn from(result: phase_barrier::BarrierWaitResult) -> Self {
        Self::Phase(result.phase(), result.is_leader())
    }
}

impl Gate {
    pub fn plain(kind: Kind) -> Self {
        Self::new(kind, Setup::default())
    }

    pub fn with_action(
        kind: Kind,
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self::new(kind, Setup::default().with_action(action))
    }

    /// Adds a participant whose drop closes nothing.
    pub fn join(&self) -> Result<Party, CountError> {
        Ok(match self.admit()?.1 {
            member @ Party::Member(_) => member.with_drop_policy(DropPolicy::Leave),
            party => party,
        })
    }

    pub fn parties<const N: usize>(&self) -> [Party; N] {
        [(); N].map(|()| self.join().unwrap())
    }

    /// Closes a phaser with a cause and the others without, so that both ways are raced.
    pub fn stop(&self) {
        match self {
            Self::Phaser(phaser) => phaser.close_with("stop"),
            _ => self.close(),
        }
    }

    /// Makes the stream now, and resolves with its first item.
    pub fn next_phase(&self) -> impl Future<Output = Option<u64>> + use<> {
        let Self::Phaser(phaser) = self else { unreachable!("one kind covers the stream") };
        let mut phases = Box::pin(phaser.phases());
        poll_fn(move |cx| futures_core::Stream::poll_next(phases.as_mut(), cx))
    }
}

async fn count(values: Vec<()>) -> Result<usize, BoxError> {
    Ok(values.len())
}

impl Party {
    pub async fn wait(&mut self) -> Result<Passed, Closed> {
        Ok(match self {
            Self::Anonymous(barrier) => barrier.wait().await?.into(),
            Self::Participant(me) => me.wait().await?.into(),
            Self::Member(me) => Passed::Round(me.reduce((), count).await?),
        })
    }

    pub async fn wait_or_cancel(
        &mut self,
        signal: impl Future<Output = ()>,
    ) -> Result<Passed, WaitError> {
        Ok(match self {
            Self::Anonymous(barrier) => barrier.wait_or_cancel(signal).await?.into(),
            Self::Participant(me) => me.wait_or_cancel(signal).await?.into(),
            Self::Member(me) => Passed::Round(me.reduce_or_cancel((), signal, count).await?),
        })
    }
}
