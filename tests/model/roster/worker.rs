//! A handle inside `run`, whose work waits for a signal and then ends as it is told.

use std::sync::Arc;
use std::task::Poll;

use futures::FutureExt;
use phase_barrier::{CloseKind, DropPolicy};
use proptest::prelude::*;
use proptest::sample::select;

use super::{Handle, Roster, Settings};
use crate::action::{End, catch_planned_panic};
use crate::call::Event;
use crate::fault::faults;
use crate::model::Model;
use crate::outcome::{Cause, Outcome};
use crate::probe::Probe;
use crate::support::Signal;
use crate::{pick, target};

#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Sets the policy if one is given, calls `run`, and applies the first event if there is one.
    Start { n: usize, policy: Option<DropPolicy>, end: End, first: Option<Event> },
    /// Firing is followed by a poll, since no phase passes until the work ends.
    Event(usize, Event),
}

pub fn ops() -> impl Strategy<Value = Op> {
    let end = prop_oneof![2 => Just(End::Succeed), 3 => faults().prop_map(End::Fail), 1 => Just(End::Panic)];
    let policy = prop::option::of(select(&[DropPolicy::Leave, DropPolicy::Vacate]));
    let event = |weight_of_polls| {
        prop_oneof![
            weight_of_polls => any::<bool>().prop_map(|new_waker| Event::Poll { new_waker }),
            3 => Just(Event::Fire),
            1 => Just(Event::Drop),
        ]
    };
    let start = (target(), policy, end, prop::option::weighted(0.9, event(6)))
        .prop_map(|(n, policy, end, first)| Op::Start { n, policy, end, first });
    prop_oneof![
        2 => start,
        3 => (target(), event(2)).prop_map(|(n, event)| Op::Event(n, event)),
    ]
}

pub struct Worker {
    probe: Probe<'static, Outcome>,
    end: End,
    signal: Signal,
    /// The work holds a clone.
    token: Arc<()>,
}

impl Worker {
    fn new(handle: impl Handle, end: End) -> Self {
        let (signal, token) = (Signal::default(), Arc::new(()));
        let (fired, held) = (signal.clone(), token.clone());
        let work = async move {
            let _held = held;
            fired.await;
            end.carry_out()
        };
        let run = handle.run(work.boxed()).map(|ended| match ended {
            Ok(()) => Outcome::Done,
            Err(closed) => Outcome::Closed(closed.into()),
        });
        Self { probe: Probe::new(catch_planned_panic(run)), end, signal, token }
    }
}

impl<H: Handle, C> Roster<H, C> {
    pub(super) fn work(&mut self, model: &mut Model, op: Op) -> Option<()> {
        match op {
            Op::Start { n, policy, end, first } => {
                let i = self.pick_idle(n, |_| true)?;
                self.change(i, Settings { policy, ..Settings::default() });
                self.slots[i].worker = Some(Worker::new(self.slots[i].take_handle(), end));
                self.handle_worker(model, i, first?);
            }
            Op::Event(n, event) => {
                let i = pick(&self.slots, n, |slot| slot.worker.is_some())?;
                self.handle_worker(model, i, event);
            }
        }
        Some(())
    }

    fn handle_worker(&mut self, model: &mut Model, i: usize, event: Event) {
        let slot = &mut self.slots[i];
        let mut worker = slot.worker.take().expect("it has a worker");
        let token = worker.token.clone();
        match event {
            Event::Poll { new_waker } if slot.is_seat() => {
                model.note("work outlived the close", model.cause.is_some());
                worker.probe.poll(new_waker, Poll::Pending);
                slot.worker = Some(worker);
                return;
            }
            Event::Poll { .. } | Event::Fire => {
                if event == Event::Fire {
                    worker.signal.fire();
                }
                let expected = self.expect_end(model, i, worker.end);
                worker.probe.poll(false, Poll::Ready(expected));
            }
            Event::Drop => {
                model.note("work dropped unpolled", !worker.probe.polled);
                if slot.is_seat() {
                    model.note("work dropped after a request", model.is_closed_on_request());
                    self.expect_failure(model, i, Cause::new(CloseKind::Abandoned), &[]);
                } else {
                    self.slots.remove(i);
                }
            }
        }
        drop(worker);
        assert_eq!(Arc::strong_count(&token), 1, "the work was kept");
    }

    fn expect_end(&mut self, model: &mut Model, i: usize, end: End) -> Outcome {
        if let Err(fence) = self.slots[i].standing.seated() {
            model.note("work ended fenced", true);
            self.slots.remove(i);
            return Outcome::Closed(fence);
        }
        let Some(cause) = end.cause() else {
            model.leave(&mut self.slots.remove(i).standing);
            return Outcome::Done;
        };
        if model.is_answer(end) {
            model.note("work answered the close", model.is_closed_on_request());
            model.leave(&mut self.slots.remove(i).standing);
            return Outcome::Closed(model.open().unwrap_err());
        }
        model.note("work failed after a request", model.is_closed_on_request());
        let own = self.expect_failure(model, i, cause, &[&end.message()]);
        match model.open() {
            _ if end == End::Panic => Outcome::Panicked,
            Err(first) if !first.is_requested() => Outcome::Closed(first),
            _ => Outcome::Closed(own.without_closing()),
        }
    }

    /// Does as the seat's policy says, and returns the cause with the seat's name in it.
    fn expect_failure(
        &mut self,
        model: &mut Model,
        i: usize,
        cause: Cause,
        mentions: &[&str],
    ) -> Cause {
        let (policy, cause) = (self.slots[i].seat.policy, cause.naming(&self.slots[i].seat.who));
        if policy == DropPolicy::Vacate {
            model.note("work failed and vacated", true);
            self.slots[i].vacate(model, &cause);
            return cause;
        }
        model.note("work failed and left", policy == DropPolicy::Leave);
        if policy != DropPolicy::Leave {
            model.note("work failed and closed", model.cause.is_none());
            model.close(cause.clone(), mentions);
        }
        model.leave(&mut self.slots.remove(i).standing);
        cause
    }

    /// Only a fence wakes a worker.
    pub(super) fn check_workers(&self) {
        for slot in &self.slots {
            if let Some(Worker { probe, .. }) = &slot.worker {
                assert_eq!(probe.is_woken(), probe.polled && !slot.is_seat(), "a worker's wake");
            }
        }
    }
}
