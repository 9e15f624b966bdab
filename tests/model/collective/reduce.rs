//! One real call of `reduce` or `reduce_scatter`, with a step that does as it is told.

use std::sync::{Arc, Mutex};

use futures::TryFutureExt;
use futures::lock::OwnedMutexGuard;
use proptest::prelude::*;

use super::{Member, Value};
use crate::action::{End, catch_planned_panic};
use crate::call::Call;
use crate::fault::faults;
use crate::outcome::Outcome;
use crate::support::Signal;
use crate::wait::Wait;

/// A step returns its input, so a result shows which values it got. A scatter gives each its own.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Whether it is pending until it is resumed.
    pub paused: bool,
    pub end: End,
    /// How many results too many it returns, if it scatters.
    surplus: isize,
}

impl Step {
    pub fn results_for(self, values: usize) -> usize {
        values.saturating_add_signed(self.surplus)
    }
}

pub fn steps() -> impl Strategy<Value = Step> {
    let end = prop_oneof![40 => Just(End::Succeed), 2 => faults().prop_map(End::Fail), 1 => Just(End::Panic)];
    let surplus = prop_oneof![40 => Just(0), 1 => Just(-1), 1 => Just(1)];
    (prop::bool::weighted(0.4), end, surplus).prop_map(|(paused, end, surplus)| Step {
        paused,
        end,
        surplus,
    })
}

/// For each step that was started, the value of its own call and the values that it got.
pub type StepLog = Vec<(u32, Vec<u32>)>;

pub struct Reduce {
    pub call: Call<'static>,
    pub value: u32,
    pub scatters: bool,
    pub step: Step,
    resume: Signal,
    /// How the real step ends once it is resumed.
    late_end: Arc<Mutex<End>>,
    pub saw_seal: bool,
    pub running: bool,
}

impl Reduce {
    pub fn new(
        mut member: OwnedMutexGuard<Member>,
        value: Value,
        (wait, scatters, step): (Wait, bool, Step),
        log: Arc<Mutex<StepLog>>,
    ) -> Self {
        let (number, resume) = (value.0, Signal::default());
        let late_end = Arc::new(Mutex::new(step.end));
        let (resumed, end) = (resume.clone(), late_end.clone());
        let run = move |values: Vec<Value>| {
            log.lock().unwrap().push((number, numbers(&values)));
            // A step that does not pause panics in the closure, and one that does in its future.
            let early = (!step.paused).then(|| step.end.carry_out());
            async move {
                if step.paused {
                    resumed.await;
                }
                let end = *end.lock().unwrap();
                early.unwrap_or_else(|| end.carry_out()).map(|()| values)
            }
        };
        let share_out = move |values: Vec<Value>| {
            let mut shares = Vec::from_iter(values.into_iter().map(|value| vec![value]));
            shares.resize(step.results_for(shares.len()), Vec::new());
            shares
        };

        let call = Call::new(wait, |signal| {
            let reduce = async move {
                let result = match (scatters, wait) {
                    (false, Wait::Plain) => member.reduce(value, run).err_into().await,
                    (false, _) => member.reduce_or_cancel(value, signal, run).await,
                    (true, wait) => {
                        let run = move |values| run(values).map_ok(share_out);
                        match wait {
                            Wait::Plain => member.reduce_scatter(value, run).err_into().await,
                            _ => member.reduce_scatter_or_cancel(value, signal, run).await,
                        }
                    }
                };
                result.map_or_else(Outcome::from, |values| Outcome::Reduced(numbers(&values)))
            };
            catch_planned_panic(reduce)
        });
        Self {
            call,
            value: number,
            scatters,
            step,
            resume,
            late_end,
            saw_seal: false,
            running: false,
        }
    }

    /// Lets a paused step go on to `end`, when it is next polled.
    pub fn resume(&mut self, end: End) {
        (self.step.paused, self.step.end) = (false, end);
        *self.late_end.lock().unwrap() = end;
        self.resume.fire();
        self.call.probe.accept_wakes();
    }
}

pub fn numbers(values: &[Value]) -> Vec<u32> {
    values.iter().map(|value| value.0).collect()
}
