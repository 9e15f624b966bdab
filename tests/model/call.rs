//! A wait or a `reduce` in flight, and the crate's results in the model's terms.

use std::time::Duration;

use phase_barrier::{BarrierWaitResult, CountError, Status, WaitError};
use proptest::prelude::*;
use proptest::sample::select;

use crate::model::{Counts, Model, Outcome, Refusal, Seat, Wait};
use crate::probe::Probe;
use crate::support::Signal;
use crate::target;

/// What can happen to a call once it exists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Poll { new_waker: bool },
    Fire,
    Drop,
}

impl Event {
    pub const POLL: Self = Self::Poll { new_waker: false };

    pub fn applies_to(self, call: &Call<'_>) -> bool {
        self != Self::Fire || matches!(call.wait, Wait::OrCancel { fired: false })
    }
}

pub fn events() -> impl Strategy<Value = (usize, Event)> {
    let event = prop_oneof![
        7 => prop::bool::weighted(0.3).prop_map(|new_waker| Event::Poll { new_waker }),
        1 => Just(Event::Fire),
        1 => Just(Event::Drop),
    ];
    (target(), event)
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
    prop_oneof![2 => cancellable_waits(), 1 => select(others)]
}

/// Whether a new call is left unpolled for now.
pub fn unpolled() -> impl Strategy<Value = bool> {
    prop::bool::weighted(0.1)
}

pub struct Call<'a> {
    pub probe: Probe<'a, Outcome>,
    pub wait: Wait,
    pub signal: Signal,
}

impl<'a> Call<'a> {
    pub fn new<F>(wait: Wait, start: impl FnOnce(Signal) -> F) -> Self
    where
        F: Future<Output = Outcome> + Send + 'a,
    {
        let signal = Signal::default();
        if let Wait::OrCancel { fired: true } = wait {
            signal.fire();
        }
        Self { probe: Probe::new(start(signal.clone())), wait, signal }
    }

    pub fn fire(&mut self) {
        self.wait = Wait::OrCancel { fired: true };
        self.signal.fire();
        self.probe.accept_wakes();
    }

    /// Applies `event` to a wait, and tells whether that is the end of it.
    pub fn handle(&mut self, event: Event, model: &mut Model, seat: &mut Seat) -> bool {
        match event {
            Event::Poll { new_waker } => {
                return self.probe.poll(new_waker, model.poll_wait(seat, self.wait));
            }
            Event::Fire => self.fire(),
            Event::Drop => model.withdraw(seat),
        }
        event == Event::Drop
    }
}

/// Starts a wait on a `&Barrier` or a `&mut Participant`, which share the methods but no trait.
macro_rules! start_wait {
    ($on:ident, $wait:expr, $signal:ident) => {{
        use futures::{FutureExt, TryFutureExt, future::lazy};
        use $crate::model::Wait;
        match $wait {
            Wait::Plain => $on.wait().err_into().boxed(),
            Wait::OrCancel { .. } => $on.wait_or_cancel($signal.clone()).boxed(),
            #[cfg(feature = "timer")]
            Wait::Timeout(timeout) => $on.wait_timeout(timeout).boxed(),
            Wait::Blocking => lazy(move |_| $on.wait_blocking()).err_into().boxed(),
            Wait::BlockingTimeout(t) => lazy(move |_| $on.wait_blocking_timeout(t)).boxed(),
            Wait::Polled => unreachable!("only a participant has `poll_wait`"),
        }
        .map(move |result| $crate::call::outcome(result, &$signal))
    }};
}
pub(crate) use start_wait;

pub fn outcome(result: Result<BarrierWaitResult, WaitError>, signal: &Signal) -> Outcome {
    result.map_or_else(Outcome::from, |result| {
        assert_eq!(result.signal_fired(), signal.was_consumed(), "`signal_fired` is wrong");
        Outcome::Passed { phase: result.phase(), leader: result.is_leader() }
    })
}

impl From<WaitError> for Outcome {
    fn from(error: WaitError) -> Self {
        match error {
            WaitError::TimedOut(status) => Self::TimedOut(status.into()),
            WaitError::Cancelled(status) => Self::Cancelled(status.into()),
            WaitError::Closed(closed) => Self::Closed(closed.kind()),
            _ => panic!("the model does not know {error:?}"),
        }
    }
}

impl From<Status> for Counts {
    fn from(status: Status) -> Self {
        Self {
            phase: status.phase(),
            completed: status.completed(),
            participants: status.participants(),
            arrived: status.arrived(),
        }
    }
}

impl From<CountError> for Refusal {
    fn from(error: CountError) -> Self {
        match error {
            CountError::TooMany { requested, participants, .. } => {
                Self::TooMany { requested, participants }
            }
            CountError::TooFew { requested, participants, .. } => {
                Self::TooFew { requested, participants }
            }
            CountError::AlreadyArrived { requested, remaining, .. } => {
                Self::AlreadyArrived { requested, remaining }
            }
            CountError::Closed(closed) => Self::Closed(closed.kind()),
            _ => panic!("the model does not know {error:?}"),
        }
    }
}
