//! One worker's hold on any kind of barrier, and every way of waiting on it.

use std::pin::pin;
use std::time::Duration;

use fastrand::Rng;
use futures::future::{Either, select};
use phase_barrier::{BarrierWaitResult, BoxError, CloseKind, WaitError};

use crate::support::gate::{self, Kind};
use crate::support::{Setup, yield_now};

pub type Gate = gate::Gate<u64, u64>;
pub type Party = gate::Party<u64, u64>;

/// What a lane makes its barriers from.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    kind: Kind,
    has_action: bool,
}

impl Recipe {
    pub const ALL: [Self; 5] = [
        Self { kind: Kind::Barrier, has_action: false },
        Self { kind: Kind::Barrier, has_action: true },
        Self { kind: Kind::Phaser, has_action: false },
        Self { kind: Kind::Phaser, has_action: true },
        Self { kind: Kind::Collective, has_action: false },
    ];

    pub fn make(self) -> Gate {
        let (mut setup, mut next) = (Setup::default(), 0);
        if self.has_action {
            setup = setup.with_action(move |context| {
                assert_eq!(context.phase(), next, "an action was skipped or repeated");
                next += 1;
                Ok(())
            });
        }
        Gate::new(self.kind, setup)
    }
}

/// What one attempt to pass came to.
pub enum Attempt {
    Passed { phase: u64, led: bool },
    Withdrew,
    Closed,
}

impl Gate {
    /// Observes until the close, and returns how many phases completed, if this kind can tell.
    pub async fn follow(&self) -> Option<u64> {
        let mut phase = 0;
        loop {
            let ended = match self {
                Self::Collective(_) => Err(self.closed().await),
                _ => self.wait_for_phase(phase).await,
            };
            if let Err(closed) = ended {
                assert_eq!(closed.kind(), CloseKind::Requested);
                return self.status().map(|_| phase);
            }
            phase += 1;
        }
    }
}

/// Waits on a `Barrier` or a `Participant` in a random way. `None` if the wait was dropped.
macro_rules! wait_somehow {
    ($me:ident, $way:expr, $patience:ident, $may_block:ident) => {{
        let timeout = Duration::from_micros(20 * u64::from($patience));
        match ($way, $may_block) {
            (0, _) => drop_after($patience, $me.wait()).await.map(Attempt::from),
            (1, _) => Some($me.wait_or_cancel(yield_now($patience)).await.into()),
            (2, false) => Some($me.wait_timeout(timeout).await.into()),
            (2, true) => Some($me.wait_blocking_timeout(timeout).into()),
            (_, false) => Some($me.wait().await.into()),
            (_, true) => Some($me.wait_blocking().into()),
        }
    }};
}

impl Party {
    /// Tries to pass `phase`, and may give up.
    pub async fn attempt(&mut self, phase: u64, may_block: bool, rng: &mut Rng) -> Attempt {
        let (way, patience) = (rng.u8(..5), rng.u32(..4));
        // A dropped wait counted if its phase is sealed, which it cannot be otherwise.
        let counted = |open: u64| match open > phase {
            true => Attempt::Passed { phase: open - 1, led: false },
            false => Attempt::Withdrew,
        };
        match self {
            Self::Anonymous(barrier) => wait_somehow!(barrier, way, patience, may_block)
                .unwrap_or_else(|| counted(barrier.phase())),
            Self::Participant(me) => {
                if rng.u8(..8) == 0 && me.arrive().is_err() {
                    return Attempt::Closed;
                }
                wait_somehow!(me, way, patience, may_block).unwrap_or(Attempt::Withdrew)
            }
            Self::Member(me) => {
                let result = match way {
                    // A step that never waits, or the drop could abandon it.
                    0 => match drop_after(patience, me.reduce(phase, |all| agree(all, 0))).await {
                        Some(result) => result.map_err(WaitError::from),
                        None => return counted(me.round()),
                    },
                    1 => me.reduce_or_cancel(phase, yield_now(patience), |all| agree(all, 1)).await,
                    _ => me.reduce(phase, |all| agree(all, patience)).await.map_err(Into::into),
                };
                result.map_or_else(Attempt::failed, |phase| Attempt::Passed { phase, led: false })
            }
        }
    }
}

async fn drop_after<T>(polls: u32, future: impl Future<Output = T>) -> Option<T> {
    match select(pin!(future), pin!(yield_now(polls))).await {
        Either::Left((output, _)) => Some(output),
        Either::Right(_) => None,
    }
}

/// A step that checks that all its values are for one round, and returns that.
async fn agree(rounds: Vec<u64>, yields: u32) -> Result<u64, BoxError> {
    yield_now(yields).await;
    assert!(rounds.iter().all(|&round| round == rounds[0]), "rounds were mixed: {rounds:?}");
    Ok(rounds[0])
}

impl Attempt {
    fn failed(error: WaitError) -> Self {
        if matches!(error, WaitError::Closed(_)) { Self::Closed } else { Self::Withdrew }
    }
}

impl<E: Into<WaitError>> From<Result<BarrierWaitResult, E>> for Attempt {
    fn from(result: Result<BarrierWaitResult, E>) -> Self {
        match result {
            Ok(passed) => Self::Passed { phase: passed.phase(), led: passed.is_leader() },
            Err(error) => Self::failed(error.into()),
        }
    }
}
