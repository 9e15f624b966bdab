//! The ways to wait.

use std::time::Duration;

use phase_barrier::{BarrierWaitResult, WaitError};
use proptest::prelude::*;
use proptest::sample::select;

use crate::outcome::Outcome;
use crate::support::Signal;

/// The states that `wait_or_close` must reach.
pub const WANTED: &[&str] = if cfg!(feature = "timer") {
    &["closed by a timeout", "passed with no time to spare"]
} else {
    &[]
};

/// A way to wait. A timeout is either zero or too long to fire.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    Plain,
    OrCancel {
        fired: bool,
    },
    #[cfg(feature = "timer")]
    Timeout(Duration),
    #[cfg(feature = "timer")]
    OrClose(Duration),
    Blocking,
    BlockingTimeout(Duration),
    Polled,
}

impl Wait {
    pub fn is_zero(self) -> bool {
        match self {
            #[cfg(feature = "timer")]
            Self::Timeout(timeout) | Self::OrClose(timeout) => timeout.is_zero(),
            Self::BlockingTimeout(timeout) => timeout.is_zero(),
            _ => false,
        }
    }

    /// Whether running out closes the barrier.
    pub fn closes(self) -> bool {
        match self {
            #[cfg(feature = "timer")]
            Self::OrClose(_) => true,
            _ => false,
        }
    }

    pub fn is_fired(self) -> bool {
        matches!(self, Self::OrCancel { fired: true })
    }

    pub fn is_blocking(self) -> bool {
        matches!(self, Self::Blocking | Self::BlockingTimeout(_))
    }
}

pub fn cancellable_waits() -> impl Strategy<Value = Wait> {
    let or_cancel = prop::bool::weighted(0.2).prop_map(|fired| Wait::OrCancel { fired });
    prop_oneof![Just(Wait::Plain), or_cancel]
}

pub fn waits() -> impl Strategy<Value = Wait> {
    // An hour sets a timer, and `MAX` is too large for the clock.
    let timeouts = [Duration::ZERO, Duration::from_secs(3600), Duration::MAX];
    let mut others = vec![Wait::Blocking];
    others.extend(timeouts.map(Wait::BlockingTimeout));
    #[cfg(feature = "timer")]
    others.extend(timeouts.map(Wait::Timeout));
    #[cfg(feature = "timer")]
    {
        // Little can happen once one of these has run out, so they are rarer.
        others = others.repeat(4);
        others.extend(timeouts.map(Wait::OrClose));
    }
    prop_oneof![2 => cancellable_waits(), 1 => select(others)]
}

/// Starts a wait on a `&Barrier` or a `&mut Participant`, which share the methods but no trait.
macro_rules! start_wait {
    ($on:ident, $wait:expr, $signal:ident) => {{
        use futures::{FutureExt, TryFutureExt, future::lazy};
        use $crate::wait::Wait;
        match $wait {
            Wait::Plain => $on.wait().err_into().boxed(),
            Wait::OrCancel { .. } => $on.wait_or_cancel($signal.clone()).boxed(),
            #[cfg(feature = "timer")]
            Wait::Timeout(timeout) => $on.wait_timeout(timeout).boxed(),
            #[cfg(feature = "timer")]
            Wait::OrClose(timeout) => $on.wait_or_close(timeout).err_into().boxed(),
            Wait::Blocking => lazy(move |_| $on.wait_blocking()).err_into().boxed(),
            Wait::BlockingTimeout(t) => lazy(move |_| $on.wait_blocking_timeout(t)).boxed(),
            Wait::Polled => unreachable!("only a participant has `poll_wait`"),
        }
        .map(move |result| $crate::wait::outcome(result, &$signal))
    }};
}
pub(crate) use start_wait;

pub fn outcome(result: Result<BarrierWaitResult, WaitError>, signal: &Signal) -> Outcome {
    result.map_or_else(Outcome::from, |result| {
        assert_eq!(result.signal_fired(), signal.was_consumed(), "`signal_fired` is wrong");
        Outcome::Passed { phase: result.phase(), leader: result.is_leader() }
    })
}
