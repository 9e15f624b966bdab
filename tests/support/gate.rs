//! The three kinds of barrier as one type, for tests that choose the kind as they run.
//!
//! `T` and `R` are a collective's value and result. A test binary names them once in an alias, and
//! adds its own ways of waiting in an `impl` on that.

use std::sync::Arc;

use phase_barrier::{
    Barrier, Closed, Collective, CountError, DropPolicy, Member, Participant, Phaser, Status,
};

use super::{Group, Setup};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Barrier,
    Phaser,
    Collective,
}

#[derive(Clone)]
pub enum Gate<T, R> {
    Barrier(Arc<Barrier>),
    Phaser(Phaser),
    Collective(Collective<T, R>),
}

/// One participant of a [`Gate`].
pub enum Party<T, R> {
    Anonymous(Arc<Barrier>),
    Participant(Participant),
    Member(Member<T, R>),
}

/// Evaluates `$body` for whichever kind `$gate` is. With `else`, `Collective` is left out.
macro_rules! on {
    ($gate:expr, |$it:ident| $body:expr) => {
        on!($gate, |$it| $body, @ $it => $body)
    };
    ($gate:expr, |$it:ident| $body:expr, else $other:expr) => {
        on!($gate, |$it| $body, @ _ => $other)
    };
    ($gate:expr, |$it:ident| $body:expr, @ $collective:pat => $other:expr) => {
        match $gate {
            $crate::support::gate::Gate::Barrier($it) => $body,
            $crate::support::gate::Gate::Phaser($it) => $body,
            $crate::support::gate::Gate::Collective($collective) => $other,
        }
    };
}
pub(crate) use on;

impl<T, R: Clone> Gate<T, R> {
    /// Makes one with no participants.
    pub fn new(kind: Kind, setup: Setup) -> Self {
        match kind {
            Kind::Barrier => Self::Barrier(Arc::create(0, setup).0),
            Kind::Phaser => Self::Phaser(Phaser::create(0, setup).0),
            Kind::Collective => Self::Collective(Collective::create(0, setup).0),
        }
    }

    /// Adds a participant. Returns its first phase, and the participant.
    pub fn admit(&self) -> Result<(u64, Party<T, R>), CountError> {
        match self {
            Self::Barrier(it) => it.admit().map(|(phase, me)| (phase, Party::Anonymous(me))),
            Self::Phaser(it) => it.admit().map(|(phase, me)| (phase, Party::Participant(me))),
            Self::Collective(it) => it.admit().map(|(round, me)| (round, Party::Member(me))),
        }
    }

    pub fn status(&self) -> Status {
        on!(self, |it| it.status())
    }

    pub fn close(&self) {
        on!(self, |it| it.close());
    }

    pub async fn closed(&self) -> Closed {
        on!(self, |it| it.closed().await)
    }

    /// Waits for a phase to be complete, or for a round to be over.
    pub async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        on!(self, |it| it.wait_for_phase(phase).await, @ it => it.wait_for_round(phase).await)
    }
}

impl<T, R: Clone> Party<T, R> {
    pub fn leave(self) -> Result<(), CountError> {
        match self {
            Self::Anonymous(me) => Arc::dismiss(me),
            Self::Participant(me) => Phaser::dismiss(me),
            Self::Member(me) => Collective::dismiss(me),
        }
    }

    pub fn with_drop_policy(self, policy: DropPolicy) -> Self {
        match self {
            Self::Anonymous(_) => unreachable!("a Barrier cannot notice a drop"),
            Self::Participant(me) => Self::Participant(me.with_drop_policy(policy)),
            Self::Member(me) => Self::Member(me.with_drop_policy(policy)),
        }
    }

    pub fn participant(&mut self) -> &mut Participant {
        let Self::Participant(me) = self else { unreachable!("only a phaser has participants") };
        me
    }
}
