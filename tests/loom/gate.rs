//! The three kinds of barrier behind one interface.

use std::future::poll_fn;
use std::rc::Rc;

use phase_barrier::{
    ActionContext, Barrier, BoxError, Closed, Collective, CountError, DropPolicy, Member,
    Participant, Phaser, Status, WaitError,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Barrier,
    Phaser,
    Collective,
}

#[derive(Clone)]
pub enum Gate {
    Barrier(Rc<Barrier>),
    Phaser(Phaser),
    Collective(Collective<(), usize>),
}

pub enum Party {
    Anonymous(Rc<Barrier>),
    Participant(Participant),
    Member(Member<(), usize>),
}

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
    pub fn new(kind: Kind) -> Self {
        match kind {
            Kind::Barrier => Self::Barrier(Rc::new(Barrier::new(0))),
            Kind::Phaser => Self::Phaser(Phaser::new()),
            Kind::Collective => Self::Collective(Collective::new()),
        }
    }

    pub fn with_action(
        kind: Kind,
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        match kind {
            Kind::Barrier => Self::Barrier(Rc::new(Barrier::with_action(0, action))),
            Kind::Phaser => Self::Phaser(Phaser::with_action(action)),
            Kind::Collective => unreachable!("a collective has steps instead"),
        }
    }

    pub fn join(&self) -> Result<Party, CountError> {
        Ok(match self {
            Self::Barrier(barrier) => {
                barrier.add_participants(1)?;
                Party::Anonymous(barrier.clone())
            }
            Self::Phaser(phaser) => Party::Participant(phaser.join()?),
            Self::Collective(collective) => {
                Party::Member(collective.join()?.with_drop_policy(DropPolicy::Leave))
            }
        })
    }

    pub fn parties<const N: usize>(&self) -> [Party; N] {
        [(); N].map(|()| self.join().unwrap())
    }

    pub fn status(&self) -> Option<Status> {
        match self {
            Self::Barrier(barrier) => Some(barrier.status()),
            Self::Phaser(phaser) => Some(phaser.status()),
            Self::Collective(_) => None,
        }
    }

    pub fn close(&self) {
        match self {
            Self::Barrier(barrier) => barrier.close(),
            Self::Phaser(phaser) => phaser.close_with("stop"),
            Self::Collective(collective) => collective.close(),
        }
    }

    pub async fn closed(&self) -> Closed {
        match self {
            Self::Barrier(barrier) => barrier.closed().await,
            Self::Phaser(phaser) => phaser.closed().await,
            Self::Collective(collective) => collective.closed().await,
        }
    }

    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        match self {
            Self::Barrier(barrier) => barrier.wait_for_phase(phase).await,
            Self::Phaser(phaser) => phaser.wait_for_phase(phase).await,
            Self::Collective(_) => unreachable!("a collective has no phase observers"),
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

    pub fn leave(self) -> Result<(), CountError> {
        match self {
            Self::Anonymous(barrier) => barrier.remove_participants(1)?,
            Self::Participant(me) => me.leave(),
            Self::Member(me) => me.leave(),
        }
        Ok(())
    }

    pub fn participant(&mut self) -> &mut Participant {
        let Self::Participant(me) = self else { unreachable!("only a phaser has participants") };
        me
    }
}
