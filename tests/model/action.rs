//! An action that does as it is told, and records its runs.

use std::mem;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use phase_barrier::{BoxError, CloseKind};
use proptest::prelude::*;

use crate::fault::{Fault, faults};
use crate::outcome::{Cause, FAULT, Outcome};
use crate::support::Setup;

/// How an action or a step ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum End {
    #[default]
    Succeed,
    Fail(Fault),
    Panic,
}

/// Mostly failures, for operations that are rare themselves.
pub fn ends() -> impl Strategy<Value = End> {
    prop_oneof![1 => Just(End::Succeed), 3 => faults().prop_map(End::Fail), 1 => Just(End::Panic)]
}

impl End {
    /// Ends a real action or step. `resume_unwind` keeps a planned panic away from the panic hook.
    pub fn carry_out(self) -> Result<(), BoxError> {
        match self {
            Self::Succeed => Ok(()),
            Self::Fail(fault) => Err(fault.error()),
            Self::Panic => resume_unwind(Box::new(FAULT)),
        }
    }

    /// The message of its error or panic.
    pub fn message(self) -> String {
        match self {
            Self::Fail(fault) => fault.error().to_string(),
            _ => FAULT.to_owned(),
        }
    }

    /// What it closes the barrier with, unless it only answers a close.
    pub fn cause(self) -> Option<Cause> {
        match self {
            Self::Succeed => None,
            Self::Fail(fault) => Some(fault.cause()),
            Self::Panic => Some(Cause::new(CloseKind::Panicked)),
        }
    }
}

/// Any panic but a planned one is a failed check, and carries on.
pub async fn catch_planned_panic(future: impl Future<Output = Outcome>) -> Outcome {
    match AssertUnwindSafe(future).catch_unwind().await {
        Ok(outcome) => outcome,
        Err(payload) if payload.downcast_ref() == Some(&FAULT) => Outcome::Panicked,
        Err(payload) => resume_unwind(payload),
    }
}

/// What the action does on one run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Plan {
    pub close: bool,
    pub end: End,
}

#[derive(Debug, Default, PartialEq)]
pub struct Action {
    pub next: Plan,
    /// The phase and the participants that each run saw.
    pub runs: Vec<(u64, usize)>,
}

impl Action {
    pub fn run(&mut self, phase: u64, participants: usize) -> Plan {
        self.runs.push((phase, participants));
        mem::take(&mut self.next)
    }
}

/// The real action's plan and record.
#[derive(Clone, Default)]
pub struct Script(pub Arc<Mutex<Action>>);

impl Script {
    /// Each run calls `first` before it follows its plan.
    pub fn setup(&self, has_action: bool, first: impl Fn() + Send + 'static) -> Setup {
        if !has_action {
            return Setup::default();
        }
        let script = self.clone();
        Setup::default().with_action(move |context| {
            let plan = script.0.lock().unwrap().run(context.phase(), context.participants());
            first();
            if plan.close {
                context.close();
            }
            plan.end.carry_out()
        })
    }
}
