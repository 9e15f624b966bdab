//! One real turn of a coordinator: it takes a round, waits for a signal, and ends the round as told.

use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};

use futures::lock::OwnedMutexGuard;
use phase_barrier::Closed;
use proptest::prelude::*;

use super::Coordinator;
use crate::action::catch_planned_panic;
use crate::collective::numbers;
use crate::outcome::{FAULT, Outcome, number};
use crate::probe::Probe;
use crate::support::Signal;

/// A result is made of the values, so that it shows which went into it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// All the values, for everyone.
    Publish,
    /// Its own value, for each.
    Scatter,
    ScatterOneTooMany,
    Panic,
}

pub fn verdicts() -> impl Strategy<Value = Verdict> {
    prop_oneof![
        20 => Just(Verdict::Publish),
        20 => Just(Verdict::Scatter),
        1 => Just(Verdict::ScatterOneTooMany),
        1 => Just(Verdict::Panic),
    ]
}

/// A sealed round, as its coordinator is given it.
#[derive(Clone, Debug, PartialEq)]
pub struct Gathered {
    pub number: u64,
    pub members: Vec<usize>,
    pub values: Vec<u32>,
}

pub struct Turn {
    pub probe: Probe<'static, Outcome>,
    /// The real turn reads this only once it is resumed.
    pub verdict: Arc<Mutex<Verdict>>,
    pub resume: Signal,
    /// The round that it holds, by the model and in fact.
    pub round: Option<Gathered>,
    pub real_round: Arc<Mutex<Option<Gathered>>>,
}

impl Turn {
    pub fn new(mut coordinator: OwnedMutexGuard<Coordinator>, verdict: Verdict) -> Self {
        let (resume, real_round) = (Signal::default(), Arc::new(Mutex::new(None)));
        let (resumed, report) = (resume.clone(), real_round.clone());
        let verdict = Arc::new(Mutex::new(verdict));
        let told = verdict.clone();
        let turn = async move {
            let Some((round, values)) = coordinator.next_round().await? else {
                return Ok(Outcome::NoSeats);
            };
            let members = round.members().iter().map(|&id| number(id)).collect();
            *report.lock().unwrap() =
                Some(Gathered { number: round.number(), members, values: numbers(&values) });
            resumed.await;
            let verdict = *told.lock().unwrap();
            let shares = |values: Vec<_>| values.into_iter().map(|value| vec![value]);
            match verdict {
                Verdict::Publish => round.publish(values)?,
                Verdict::Scatter => round.scatter(shares(values).collect())?,
                Verdict::ScatterOneTooMany => {
                    round.scatter(shares(values).chain([Vec::new()]).collect())?;
                }
                Verdict::Panic => resume_unwind(Box::new(FAULT)),
            }
            Ok(Outcome::Done)
        };
        let turn =
            async { turn.await.unwrap_or_else(|closed: Closed| Outcome::Closed(closed.into())) };
        Self {
            probe: Probe::new(catch_planned_panic(turn)),
            verdict,
            resume,
            round: None,
            real_round,
        }
    }
}
