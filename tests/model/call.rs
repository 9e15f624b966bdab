//! A wait or a `reduce` in flight.

use std::task::Poll;

use proptest::prelude::*;

use crate::model::Model;
use crate::outcome::Outcome;
use crate::probe::Probe;
use crate::standing::Standing;
use crate::support::Signal;
use crate::target;
use crate::wait::Wait;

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

    /// Polls, compares the result and any yield, and tells whether the call has finished.
    pub fn poll(
        &mut self,
        new_waker: bool,
        expected: Poll<Outcome>,
        model: &mut Model,
        standing: &Standing,
    ) -> bool {
        let finished = self.probe.poll(new_waker, expected);
        if !finished {
            model.check_yield(standing, self.probe.is_woken());
            self.probe.accept_wakes();
        }
        finished
    }

    pub fn check(&mut self, model: &Model, standing: &Standing) {
        self.probe.check(model.is_due(standing, self.wait), model.may_wake);
    }

    /// Applies `event` to a wait, and tells whether that is the end of it.
    pub fn handle(&mut self, event: Event, model: &mut Model, standing: &mut Standing) -> bool {
        match event {
            Event::Poll { new_waker } => {
                let expected = model.poll_wait(standing, self.wait);
                return self.poll(new_waker, expected, model, standing);
            }
            Event::Fire => self.fire(),
            Event::Drop => model.withdraw(standing),
        }
        event == Event::Drop
    }
}
