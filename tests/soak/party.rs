//! One worker's hold on any kind of barrier, and every way of waiting on it.

use std::pin::pin;
use std::time::Duration;

use fastrand::Rng;
use futures::FutureExt;
use futures::future::{Either, select};
use phase_barrier::{BarrierWaitResult, BoxError, Closed, Member, ParticipantId, WaitError};

use crate::support::{gate, yield_now};

pub type Gate = gate::Gate<Value, Vec<Value>>;
pub type Party = gate::Party<Value, Vec<Value>>;

/// The round that a member means to take part in, and its seat.
type Value = (u64, ParticipantId);

/// Longer than it takes to be reported as a hang.
const AMPLE: Duration = crate::HANG.saturating_mul(2);

/// What a worker may do besides waiting and giving up.
#[derive(Clone, Copy)]
pub struct Leeway {
    pub may_block: bool,
    /// Whether it may drop a `reduce` whose step has not started, which can close the collective.
    pub may_lose_round: bool,
}

/// What one attempt to pass came to.
pub enum Attempt {
    Passed {
        phase: u64,
        led: bool,
    },
    Withdrew,
    /// It stopped waiting, and its arrival may still count.
    Unsure,
    Closed(Closed),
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
            (3, false) => Some($me.wait_timeout(AMPLE).await.into()),
            (3, true) => Some($me.wait_blocking_timeout(AMPLE).into()),
            (_, false) => Some($me.wait().await.into()),
            (_, true) => Some($me.wait_blocking().into()),
        }
    }};
}

impl Party {
    /// Tries to pass `phase`, and may give up.
    pub async fn attempt(&mut self, phase: u64, leeway: Leeway, rng: &mut Rng) -> Attempt {
        let Leeway { may_block, may_lose_round } = leeway;
        let (way, patience) = (rng.u8(..6), rng.u32(..4));
        // A dropped wait counted if its phase is sealed, which it cannot be otherwise.
        let counted = |open: u64| match open > phase {
            true => Attempt::Passed { phase: open - 1, led: false },
            false => Attempt::Withdrew,
        };
        match self {
            Self::Anonymous(barrier) => wait_somehow!(barrier, way, patience, may_block)
                .unwrap_or_else(|| counted(barrier.phase())),
            Self::Participant(me) => {
                let arrives_first = rng.u8(..8) == 0;
                if arrives_first {
                    match me.arrive() {
                        Ok(arrived_in) => assert_eq!(arrived_in, phase, "a retry skipped a phase"),
                        Err(closed) => return Attempt::Closed(closed),
                    }
                }
                match wait_somehow!(me, way, patience, may_block) {
                    Some(Attempt::Withdrew) if arrives_first => Attempt::Unsure,
                    attempt => attempt.unwrap_or(Attempt::Unsure),
                }
            }
            Self::Member(me) => {
                let value = (phase, me.id());
                let result = match way {
                    0 => match reduce_or_drop(me, value, patience, may_lose_round).await {
                        Some(result) => result.map_err(WaitError::from),
                        None => return counted(me.round()),
                    },
                    1 => me.reduce_or_cancel(value, yield_now(patience), |all| agree(all, 1)).await,
                    _ => me.reduce(value, |all| agree(all, patience)).await.map_err(Into::into),
                };
                result.map_or_else(Attempt::failed, |all| {
                    assert!(all.contains(&value), "{value:?} is missing from {all:?}");
                    Attempt::Passed { phase, led: false }
                })
            }
        }
    }
}

/// Drops the call after `polls`, if that is allowed. `None` if it was dropped.
async fn reduce_or_drop(
    me: &mut Member<Value, Vec<Value>>,
    value: Value,
    polls: u32,
    may_lose_round: bool,
) -> Option<Result<Vec<Value>, Closed>> {
    let (collective, round) = (me.collective().clone(), me.round());
    // The step never waits, or the drop could abandon it.
    let mut call = pin!(me.reduce(value, |all| agree(all, 0)));
    let result = drop_after(polls, call.as_mut()).await;
    if result.is_some() || may_lose_round {
        result
    } else if collective.status().phase() > round {
        // One more poll of a sealed round runs its step, unless another member has started to.
        call.now_or_never()
    } else {
        Some(call.await)
    }
}

pub async fn drop_after<T>(polls: u32, future: impl Future<Output = T>) -> Option<T> {
    match select(pin!(future), pin!(yield_now(polls))).await {
        Either::Left((output, _)) => Some(output),
        Either::Right(_) => None,
    }
}

/// A step that checks that its values are for one round and that no seat gave two, and returns them.
async fn agree(all: Vec<Value>, yields: u32) -> Result<Vec<Value>, BoxError> {
    yield_now(yields).await;
    assert!(all.iter().all(|(round, _)| *round == all[0].0), "rounds were mixed: {all:?}");
    assert!(all.is_sorted_by(|a, b| a < b), "a seat is repeated or out of order: {all:?}");
    Ok(all)
}

impl Attempt {
    fn failed(error: WaitError) -> Self {
        if let WaitError::Closed(closed) = error { Self::Closed(closed) } else { Self::Withdrew }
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
