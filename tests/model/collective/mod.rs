//! `Collective`: the model's phases gather the values, and a [`Round`] follows each seal.

mod checks;
mod reduce;
mod round;

use std::sync::{Arc, Mutex};

use phase_barrier::WaitPolicy;
use proptest::prelude::*;

pub use self::reduce::numbers;
use self::reduce::{Reduce, Step, StepLog, steps};
use self::round::Round;
use crate::action::{End, Script, ends};
use crate::call::{Event, events, unpolled};
use crate::common::{self, Common, Subject};
use crate::model::{Model, Reached};
use crate::roster::{self, Exit, Join, Roster, Slot, exits, failures, founders};
use crate::standing::Standing;
use crate::support::{Signal, now};
use crate::wait::{Wait, cancellable_waits};
use crate::{explore, pace, pick, sequences, target};

/// A number, and a token that counts the values and results still alive.
pub type Value = (u32, Arc<()>);
pub type Collective = phase_barrier::Collective<Value, Vec<Value>>;
pub type Member = phase_barrier::Member<Value, Vec<Value>>;

#[derive(Clone, Copy, Debug)]
enum Op {
    // One that `mixes` scatters in a round that should reduce, or the reverse.
    Start { n: usize, wait: Wait, step: Step, mixes: bool, unpolled: bool },
    Call(usize, Event),
    ResumeStep,
    // Closes on request while a step runs, and then has the step end so, or drops it.
    CloseOnStep(Option<End>),
    Depart(usize, Exit),
    // Only a departure leaves a sealed round unstarted, and chance alone seldom closes it then.
    SealByLeaving { then_close: bool },
    // Everyone leaves, which chance alone seldom brings about either, and others join.
    Regroup(Join),
    Roster(roster::Op),
    Common(common::Op),
}

fn ops() -> impl Strategy<Value = Op> {
    let start = (target(), cancellable_waits(), steps(), prop::bool::weighted(0.03), unpolled())
        .prop_map(|(n, wait, step, mixes, unpolled)| Op::Start { n, wait, step, mixes, unpolled });
    prop_oneof![
        24 => start,
        18 => events().prop_map(|(n, event)| Op::Call(n, event)),
        8 => Just(Op::ResumeStep),
        1 => prop::option::weighted(0.8, ends()).prop_map(Op::CloseOnStep),
        4 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        2 => prop::bool::weighted(0.1).prop_map(|then_close| Op::SealByLeaving { then_close }),
        1 => founders().prop_map(Op::Regroup),
        13 => roster::ops().prop_map(Op::Roster),
        11 => common::ops().prop_map(Op::Common),
    ]
}

fn endings() -> impl Strategy<Value = Op> {
    prop_oneof![
        failures().prop_map(|(n, exit)| Op::Depart(n, exit)),
        roster::work().prop_map(Op::Roster),
        common::endings().prop_map(Op::Common),
    ]
}

struct World<'a> {
    model: Model,
    common: Common<'a>,
    roster: Roster<Member, Reduce>,
    round: Option<Round>,
    /// Which rounds should scatter. It repeats.
    scattering: [bool; 4],
    last_value: u32,
    token: Arc<()>,
    /// By the model and in fact.
    steps: StepLog,
    real_steps: Arc<Mutex<StepLog>>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { model, roster, .. } = self;
        match op {
            Op::Start { n, wait, step, mixes, unpolled } => {
                let i = roster.pick_idle(n, |_| true)?;
                let scatters = self.scattering[model.counts.phase as usize % 4] != mixes;
                self.last_value += 1;
                let (slot, value) = (&mut roster.slots[i], (self.last_value, self.token.clone()));
                let log = self.real_steps.clone();
                slot.call = Some(Reduce::new(slot.borrow(), value, (wait, scatters, step), log));
                if !unpolled {
                    self.handle(i, Event::POLL);
                }
            }
            Op::Call(n, event) => {
                let i = roster.pick_call(n, |reduce| {
                    event.applies_to(&reduce.call) && (event != Event::Drop || may_drop(reduce, n))
                })?;
                self.handle(i, event);
            }
            Op::ResumeStep => {
                let mut calls = roster.slots.iter_mut().flat_map(|slot| &mut slot.call);
                let runner = calls.find(|reduce| reduce.running)?;
                runner.resume(runner.step.end);
            }
            Op::CloseOnStep(end) => {
                let i = roster.pick_call(0, |reduce| reduce.running)?;
                self.apply(Op::Common(common::Op::Close));
                self.check();
                let Some(end) = end else { return self.handle(i, Event::Drop) };
                self.roster.slots[i].call.as_mut()?.resume(end);
                self.handle(i, Event::POLL);
            }
            Op::Depart(n, exit) => {
                let i = pick(&roster.slots, n, |slot| {
                    slot.has_handle() && slot.call.iter().all(|reduce| may_drop(reduce, n))
                })?;
                self.depart(i, exit);
            }
            // The member that runs a step would leave too, and so close the collective.
            Op::SealByLeaving { .. } | Op::Regroup(_) if model.unfinished().is_some() => {}
            Op::SealByLeaving { then_close } => {
                pick(&roster.slots, 0, |slot| model.is_counted(&slot.standing))?;
                self.all_leave(|model, standing| !model.is_counted(standing));
                self.apply(then_close.then_some(Op::Common(common::Op::Close))?);
            }
            Op::Regroup(founders) => {
                self.all_leave(|_, _| true);
                self.roster.join(&mut self.model, founders);
            }
            Op::Roster(op) => {
                roster.apply(model, op);
                self.update_round();
            }
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn all_leave(&mut self, chosen: fn(&Model, &Standing) -> bool) {
        let slots = &self.roster.slots;
        let held = (0..slots.len()).filter(|&i| slots[i].is_seat() && slots[i].has_handle());
        let leavers = Vec::from_iter(held.filter(|&i| chosen(&self.model, &slots[i].standing)));
        for i in leavers.into_iter().rev() {
            self.depart(i, Exit::Leave);
            self.check();
        }
    }

    fn depart(&mut self, i: usize, exit: Exit) {
        self.handle(i, Event::Drop);
        self.roster.depart(&mut self.model, i, exit);
        self.update_round();
    }

    fn handle(&mut self, i: usize, event: Event) -> Option<()> {
        let Reduce { call, saw_seal, .. } = self.roster.slots[i].call.as_mut()?;
        match event {
            Event::Fire => call.fire(),
            Event::Poll { new_waker } => {
                let spared =
                    (*saw_seal && !call.signal.was_consumed()).then(|| call.signal.clone());
                let expected = self.expect_poll(i);
                let Slot { call, standing, .. } = &mut self.roster.slots[i];
                if call.as_mut()?.call.poll(new_waker, expected, &mut self.model, standing) {
                    self.end_call(i);
                }
                assert!(!spared.iter().any(Signal::was_consumed), "signal polled after the seal");
            }
            Event::Drop => {
                self.expect_drop(i);
                self.end_call(i);
            }
        }
        Some(())
    }
}

/// Dropping a running step closes the collective, so most targets pass it over.
fn may_drop(reduce: &Reduce, target: usize) -> bool {
    !reduce.running || target < 2
}

fn case((head_start, founders, scattering): (u64, Join, [bool; 4]), ops: Vec<Op>) -> Reached {
    let collective = Collective::new();
    let subject = Subject::Collective(collective.clone());
    let mut runner = collective.join().unwrap().with_wait_policy(WaitPolicy::Park);
    for _ in 0..head_start {
        now(runner.reduce((0, Arc::default()), async |values| Ok(values))).unwrap();
    }
    runner.leave();

    let mut model = Model { has_rounds: true, ..Model::after(head_start) };
    let mut world = World {
        roster: Roster::new(&collective, 1, &mut model, founders),
        model,
        common: Common::new(&subject, Script::default()),
        round: None,
        scattering,
        last_value: 0,
        token: Arc::default(),
        steps: Vec::new(),
        real_steps: Arc::default(),
    };
    for op in ops {
        world.apply(op);
        world.check();
    }
    world.model.reached
}

#[test]
fn follows_the_model() {
    let wanted = [
        "abandoned by all",
        "arrived during a round",
        "collected after the close",
        "dropped after the seal",
        "dropped in its step after a request",
        "dropped in its step",
        "failed step",
        "five phases",
        "forwent its share",
        "gave up on entry",
        "let go by all after a request",
        "mixed round",
        "round failed unstarted",
        "sealed by removal",
        "signal lost to the seal",
        "step answered the close",
        "step failed after a request",
        "step outlived the close",
        "too few results",
        "too many",
        "too many results",
        "took its own share",
        "withdrew",
    ];
    let wanted = [&wanted, common::WANTED, pace::WANTED, roster::WANTED].concat();
    let sequences = sequences(ops(), Op::Common(common::Op::Close), endings());
    explore((pace::head_starts(), founders(), any::<[bool; 4]>()), sequences, case, &wanted);
}
