//! What the types have in common: the action, closing, observers and the status.

use std::error::Error;

use futures::FutureExt;
use phase_barrier::CloseKind;
use proptest::prelude::*;

use crate::action::{End, Plan, Script, ends};
use crate::collective::Value;
use crate::fault::{Fault, faults};
use crate::model::Model;
use crate::observer::{Observer, Watch, watches};
use crate::outcome::{Cause, Counts};
use crate::support::gate::{Gate, on};
use crate::{pick, target};

/// The states that every type must reach.
pub const WANTED: &[&str] = &[
    "a failure with a request inside was no answer",
    "close_with after a request",
    "close_with answered the close",
    "closed again",
    "closed on waiters",
    "failed second",
    "failed with a request while open",
    "observer woken",
];

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Observe { watch: Watch, unpolled: bool },
    PollObserver { n: usize, new_waker: bool },
    DropObserver(usize),
    PlanAction(Plan),
    Close,
    CloseWith(Fault),
}

/// Whatever closes is rare, since no phase can pass afterwards.
pub fn ops() -> impl Strategy<Value = Op> {
    let plan = (prop::bool::weighted(0.5), ends()).prop_map(|(close, end)| Plan { close, end });
    prop_oneof![
        32 => (watches(), prop::bool::weighted(0.3))
            .prop_map(|(watch, unpolled)| Op::Observe { watch, unpolled }),
        40 => (target(), any::<bool>())
            .prop_map(|(n, new_waker)| Op::PollObserver { n, new_waker }),
        4 => target().prop_map(Op::DropObserver),
        5 => plan.prop_map(Op::PlanAction),
        1 => Just(Op::Close),
        1 => faults().prop_map(Op::CloseWith),
    ]
}

/// What is worth doing after a close on request.
pub fn endings() -> impl Strategy<Value = Op> {
    prop_oneof![
        2 => Just(Op::Observe { watch: Watch::Drained, unpolled: false }),
        3 => target().prop_map(|n| Op::PollObserver { n, new_waker: false }),
        1 => faults().prop_map(Op::CloseWith),
    ]
}

pub type Subject = Gate<Value, Vec<Value>>;

pub struct Common<'a> {
    subject: &'a Subject,
    script: Script,
    observers: Vec<Observer<'a>>,
}

impl<'a> Common<'a> {
    pub fn new(subject: &'a Subject, script: Script) -> Self {
        Self { subject, script, observers: Vec::new() }
    }

    pub fn apply(&mut self, model: &mut Model, op: Op) -> Option<()> {
        match op {
            Op::Observe { watch, unpolled } => {
                let mut observer = Observer::new(self.subject, watch, model)?;
                if unpolled || !observer.poll(model, false) {
                    self.observers.push(observer);
                }
            }
            Op::PollObserver { n, new_waker } => {
                let i = pick(&self.observers, n, |_| true)?;
                if self.observers[i].poll(model, new_waker) {
                    self.observers.remove(i);
                }
            }
            Op::DropObserver(n) => drop(self.observers.remove(pick(&self.observers, n, |_| true)?)),
            Op::PlanAction(plan) => {
                model.action.as_mut()?.next = plan;
                self.script.0.lock().unwrap().next = plan;
            }
            Op::Close => {
                model.close(Cause::new(CloseKind::Requested), &[]);
                self.subject.close();
            }
            Op::CloseWith(fault) => {
                let states = ["close_with answered the close", "close_with after a request"];
                model.report(End::Fail(fault), None, states);
                on!(self.subject, |it| it.close_with(fault.error()));
            }
        }
        Some(())
    }

    /// Ends an operation, so it comes after the other checks.
    pub fn check(&mut self, model: &mut Model) {
        self.check_status(model);
        self.check_cause(model);
        if let Some(action) = &model.action {
            assert_eq!(*self.script.0.lock().unwrap(), *action);
        }
        self.observers.iter_mut().for_each(|observer| observer.check(model));
        model.may_wake = false;
        model.peak_arrived = 0;
    }

    fn check_status(&self, model: &Model) {
        let (status, is_closed) = on!(self.subject, |it| (it.status(), it.is_closed()));
        assert_eq!([status.is_closed(), is_closed], [model.cause.is_some(); 2]);
        on!(
            self.subject,
            |it| assert_eq!(
                (it.phase(), it.participants(), it.remaining()),
                (status.phase(), status.participants(), status.remaining())
            ),
            else()
        );

        let mut expected = model.counts;
        if is_closed {
            // Nothing is promised about arrivals and departures after a close.
            expected.arrived = status.arrived();
            if !matches!(self.subject, Subject::Barrier(_)) {
                expected.participants = status.participants();
            }
        } else {
            assert_eq!(status.remaining(), model.remaining());
        }
        assert_eq!(Counts::from(status), expected, "the status (left) differs from the model's");
    }

    fn check_cause(&self, model: &Model) {
        let closed = self.subject.closed().now_or_never();
        assert_eq!(closed.clone().map(Cause::from), model.cause);
        let Some(closed) = closed else { return };
        let text = format!("{closed}: {:?}", closed.source().map(ToString::to_string));
        for mention in &model.mentions {
            assert!(text.contains(mention), "{text:?} does not mention {mention:?}");
        }
    }
}
