//! `Collective`: the model's phases gather the values, and a [`Round`] follows each seal.

use std::any::Any;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::{Arc, Mutex};
use std::task::{Poll, ready};

use futures::FutureExt;
use phase_barrier::{CloseKind, WaitError};
use proptest::prelude::*;

use crate::call::{Call, Event, cancellable_waits, events, unpolled};
use crate::common::{self, Common, Script, Subject, finish};
use crate::model::{End, FAULT, Model, Outcome, Reached, Seat, Wait};
use crate::roster::{Exit, Join, Roll, Roster, Slot, exits, joins};
use crate::support::Signal;
use crate::{explore, pick, target};

/// A number, and a token that counts the values and results still alive.
pub type Value = (u32, Arc<()>);
/// A step returns its input, so the result shows which values it got and in what order.
pub type Collective = phase_barrier::Collective<Value, Vec<Value>>;
pub type Member = phase_barrier::Member<Value, Vec<Value>>;

#[derive(Clone, Copy, Debug)]
enum Op {
    Start { n: usize, wait: Wait, step: Step, unpolled: bool },
    Call(usize, Event),
    ResumeStep,
    Join(Join),
    Depart(usize, Exit),
    // Only a departure leaves a sealed round unstarted, and chance alone seldom closes it then.
    SealByLeaving { then_close: bool },
    Common(common::Op),
}

#[derive(Clone, Copy, Debug)]
struct Step {
    /// Whether it is pending until [`Op::ResumeStep`].
    paused: bool,
    end: End,
}

fn ops() -> impl Strategy<Value = Op> {
    let end = prop_oneof![30 => Just(End::Succeed), 1 => Just(End::Fail), 1 => Just(End::Panic)];
    let step = (prop::bool::weighted(0.3), end).prop_map(|(paused, end)| Step { paused, end });
    let start = (target(), cancellable_waits(), step, unpolled());
    prop_oneof![
        16 => start.prop_map(|(n, wait, step, unpolled)| Op::Start { n, wait, step, unpolled }),
        14 => events().prop_map(|(n, event)| Op::Call(n, event)),
        6 => Just(Op::ResumeStep),
        3 => joins().prop_map(Op::Join),
        2 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        2 => prop::bool::weighted(0.1).prop_map(|then_close| Op::SealByLeaving { then_close }),
        5 => common::ops().prop_map(Op::Common),
    ]
}

struct Reduce {
    call: Call<'static>,
    value: u32,
    step: Step,
    resume: Signal,
    saw_seal: bool,
    running: bool,
}

/// A sealed round that someone still awaits. Those members hold up the next seal, so there is
/// never more than one.
struct Round {
    number: u64,
    values: Vec<u32>,
    started: bool,
    published: bool,
}

struct World<'a> {
    collective: &'a Collective,
    model: Model,
    common: Common<'a>,
    roster: Roster<Member, Reduce>,
    round: Option<Round>,
    last_value: u32,
    token: Arc<()>,
    /// The values of the calls whose step was started, by the model and in fact.
    steps: Vec<u32>,
    real_steps: Arc<Mutex<Vec<u32>>>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { model, roster: Roster { slots, .. }, .. } = self;
        match op {
            Op::Start { n, wait, step, unpolled } => {
                let i = pick(slots, n, Slot::is_idle)?;
                self.start(i, wait, step);
                if !unpolled {
                    self.handle(i, Event::POLL);
                }
            }
            Op::Call(n, event) => {
                let i = pick(slots, n, |slot| slot.call.iter().any(|r| event.applies_to(&r.call)))?;
                self.handle(i, event);
            }
            Op::ResumeStep => {
                let runner =
                    slots.iter_mut().flat_map(|slot| &mut slot.call).find(|r| r.running)?;
                runner.step.paused = false;
                runner.resume.fire();
                runner.call.probe.accept_wakes();
            }
            Op::Join(join) => self.roster.join(self.collective, model, join),
            Op::Depart(n, exit) => {
                let i = pick(slots, n, |_| true)?;
                self.handle(i, Event::Drop);
                self.roster.depart(&mut self.model, i, exit);
                self.update_round();
            }
            Op::SealByLeaving { then_close } => {
                pick(slots, 0, |slot| model.is_counted(&slot.seat))?;
                let absent = (0..slots.len()).filter(|&i| !model.is_counted(&slots[i].seat));
                for i in absent.rev().collect::<Vec<_>>() {
                    self.apply(Op::Depart(i, Exit::Leave));
                    self.check();
                }
                self.apply(then_close.then_some(Op::Common(common::Op::Close))?);
            }
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn start(&mut self, i: usize, wait: Wait, step: Step) {
        self.last_value += 1;
        let (value, token, resume) = (self.last_value, self.token.clone(), Signal::default());
        let (steps, resumed) = (self.real_steps.clone(), resume.clone());
        let run = move |values| {
            steps.lock().unwrap().push(value);
            // A step that does not pause panics in the closure, and one that does in its future.
            let early = (!step.paused).then(|| finish(step.end));
            async move {
                if step.paused {
                    resumed.await;
                }
                early.unwrap_or_else(|| finish(step.end)).map(|()| values)
            }
        };

        let mut member = self.roster.slots[i].borrow();
        let call = Call::new(wait, |signal| {
            let reduce = async move {
                let result = match wait {
                    Wait::Plain => {
                        member.reduce((value, token), run).await.map_err(WaitError::from)
                    }
                    _ => member.reduce_or_cancel((value, token), signal, run).await,
                };
                let numbers = result.map(|values| values.iter().map(|value| value.0).collect());
                numbers.map_or_else(Outcome::from, Outcome::Reduced)
            };
            AssertUnwindSafe(reduce).catch_unwind().map(|ended| ended.unwrap_or_else(planned_panic))
        });
        self.roster.slots[i].call =
            Some(Reduce { call, value, step, resume, saw_seal: false, running: false });
    }

    fn handle(&mut self, i: usize, event: Event) -> Option<()> {
        match event {
            Event::Fire => self.roster.slots[i].call.as_mut()?.call.fire(),
            Event::Poll { new_waker } => {
                let Reduce { call, saw_seal, .. } = self.roster.slots[i].call.as_ref()?;
                let spared =
                    (*saw_seal && !call.signal.was_consumed()).then(|| call.signal.clone());
                let expected = self.expect_poll(i);
                let probe = &mut self.roster.slots[i].call.as_mut()?.call.probe;
                probe.allow_passing_on(&mut self.model);
                if probe.poll(new_waker, expected) {
                    self.end_call(i);
                }
                assert!(!spared.iter().any(Signal::was_consumed), "signal polled after the seal");
            }
            Event::Drop => {
                let Slot { call, seat, .. } = &mut self.roster.slots[i];
                let (reduce, model) = (call.as_ref()?, &mut self.model);
                reduce.call.probe.allow_passing_on(model);
                model.note("dropped in its step", reduce.running);
                if reduce.running {
                    model.close(CloseKind::Abandoned, "");
                }
                // Another member may have to be woken to run the step instead.
                let unstarted = self.round.as_ref().is_some_and(|round| !round.started);
                model.may_wake |= unstarted && model.owed(seat).is_some();
                model.withdraw(seat);
                self.end_call(i);
            }
        }
        Some(())
    }

    /// Unlike a participant, a member does not come back for a round.
    fn end_call(&mut self, i: usize) {
        let slot = &mut self.roster.slots[i];
        slot.call = None;
        if self.model.owed(&slot.seat).is_some() {
            slot.seat = Seat::default();
        }
        self.update_round();
    }

    fn update_round(&mut self) {
        let awaiting = self.roster.slots.iter().filter(|s| self.model.owed(&s.seat).is_some());
        let values: Vec<_> = awaiting.flat_map(|slot| &slot.call).map(|r| r.value).collect();
        if values.is_empty() {
            let forgone = self.round.take().is_some_and(|round| !round.started);
            self.model.note("forgone by all", forgone && self.model.cause.is_none());
        } else if self.round.is_none() {
            let number = self.model.counts.phase - 1;
            self.round = Some(Round { number, values, started: false, published: false });
        }
    }

    fn expect_poll(&mut self, i: usize) -> Poll<Outcome> {
        let Slot { call, seat, .. } = &mut self.roster.slots[i];
        if let Err(outcome) = ready!(self.model.poll_seal(seat, call.as_ref().unwrap().call.wait)) {
            return Poll::Ready(outcome);
        }
        self.update_round();
        let (model, round) = (&mut self.model, self.round.as_mut().unwrap());
        let reduce = self.roster.slots[i].call.as_mut().unwrap();
        reduce.saw_seal = true;

        // Any member may run the step, but one that passed up the chance could leave it unrun.
        if !round.started && model.cause.is_none() {
            (round.started, reduce.running) = (true, true);
            self.steps.push(reduce.value);
        }
        if reduce.running {
            if reduce.step.paused {
                return Poll::Pending;
            }
            model.note("step outlived the close", model.cause.is_some());
            model.note("failed step", reduce.step.end != End::Succeed);
            model.end(reduce.step.end);
            if reduce.step.end == End::Panic {
                return Poll::Ready(Outcome::Panicked);
            }
            round.published = model.cause.is_none();
            model.may_wake |= round.published;
        }
        if round.published {
            model.note("collected after the close", model.cause.is_some());
            return Poll::Ready(Outcome::Reduced(round.values.clone()));
        }
        model.note("round failed unstarted", !round.started);
        model.open().map_or_else(|kind| Poll::Ready(Outcome::Closed(kind)), |()| Poll::Pending)
    }

    fn check(&mut self) {
        assert_eq!(*self.real_steps.lock().unwrap(), self.steps, "the wrong steps ran");
        self.check_members();

        let mut roll = self.roster.roll(&self.model);
        let slots = self.roster.slots.iter();
        match &self.round {
            Some(round) if round.published => {}
            Some(round) => {
                self.model.note("arrived during a round", self.model.counts.arrived > 0);
                let runner = slots.filter(|slot| slot.call.iter().any(|reduce| reduce.running));
                let missing = runner.map(|slot| slot.name.as_str()).collect();
                roll = Roll { phase: round.number, missing, withdrawn: Vec::new() };
            }
            None => {
                let calls = slots.filter(|slot| !slot.is_idle()).count();
                assert_eq!(Arc::strong_count(&self.token) - 1, calls, "values are lost or kept");
            }
        }
        roll.check(&self.model, &self.collective.roll_call());
        self.common.check(&mut self.model);
    }

    fn check_members(&mut self) {
        let model = &self.model;
        let settled = model.cause.is_some() || self.round.iter().any(|round| round.published);
        let mut has_volunteer = false;
        for slot in &mut self.roster.slots {
            let Some(Reduce { call, step, running, .. }) = &mut slot.call else {
                assert_eq!(slot.borrow().round(), model.counts.phase);
                continue;
            };
            let due = if *running {
                !step.paused
            } else if model.owed(&slot.seat).is_some() {
                has_volunteer |= call.probe.is_woken();
                settled
            } else {
                model.is_due(&slot.seat, call.wait)
            };
            call.probe.check(model, due);
        }
        let unstarted = self.round.iter().any(|round| !round.started);
        assert!(has_volunteer || !unstarted, "nobody was woken to run the step");
    }
}

/// Any panic but a step's planned one is a failed check, and carries on.
fn planned_panic(payload: Box<dyn Any + Send>) -> Outcome {
    if payload.downcast_ref() != Some(&FAULT) {
        resume_unwind(payload);
    }
    Outcome::Panicked
}

fn case(members: usize, ops: Vec<Op>) -> Reached {
    let collective = &Collective::new();
    let subject = Subject::Collective(collective.clone());
    let mut model = Model::default();
    let mut world = World {
        collective,
        roster: Roster::new(collective, &mut model, members),
        model,
        common: Common::new(&subject, Script::default()),
        round: None,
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
        "arrived during a round",
        "closed again",
        "closed by the last one missing",
        "closed on waiters",
        "collected after the close",
        "dropped after the seal",
        "dropped in its step",
        "failed step",
        "five phases",
        "forgone by all",
        "gave up on entry",
        "observer woken",
        "round failed unstarted",
        "sealed by removal",
        "signal lost to the seal",
        "step outlived the close",
        "too many",
        "withdrew",
    ];
    explore(0..5_usize, ops(), case, &wanted);
}
