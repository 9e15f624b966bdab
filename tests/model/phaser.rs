//! `Phaser`: handles that come and go, and remember their arrival from one wait to the next.

use std::future::poll_fn;

use phase_barrier::{Participant, Phaser};
use proptest::prelude::*;

use crate::call::{Call, Event, events, outcome, start_wait, unpolled, waits};
use crate::common::{self, Common, Script, Subject};
use crate::model::{Action, Model, Reached, Wait};
use crate::roster::{Exit, Join, Roster, Slot, exits, joins};
use crate::support::Group;
use crate::{explore, pick, target};

#[derive(Clone, Copy, Debug)]
enum Op {
    Start { n: usize, wait: Wait, unpolled: bool },
    Call(usize, Event),
    Arrive(usize),
    Join(Join),
    Depart(usize, Exit),
    Common(common::Op),
}

fn ops() -> impl Strategy<Value = Op> {
    let start = (target(), prop_oneof![6 => waits(), 1 => Just(Wait::Polled)], unpolled());
    prop_oneof![
        12 => start.prop_map(|(n, wait, unpolled)| Op::Start { n, wait, unpolled }),
        10 => events().prop_map(|(n, event)| Op::Call(n, event)),
        3 => target().prop_map(Op::Arrive),
        2 => joins().prop_map(Op::Join),
        2 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        5 => common::ops().prop_map(Op::Common),
    ]
}

struct World<'a> {
    phaser: &'a Phaser,
    model: Model,
    common: Common<'a>,
    roster: Roster<Participant, Call<'static>>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { model, roster: Roster { slots, .. }, .. } = self;
        match op {
            Op::Start { n, wait, unpolled } => {
                let i =
                    pick(slots, n, |slot| slot.is_idle() && !model.would_hang(&slot.seat, wait))?;
                model.note("resumed a sealed phase", model.owed(&slots[i].seat).is_some());
                let mut guard = slots[i].borrow();
                if unpolled {
                    // The call below does not even create its wait until it is polled.
                    drop(guard.wait());
                }
                slots[i].call = Some(Call::new(wait, |signal| async move {
                    let participant = &mut *guard;
                    if let Wait::Polled = wait {
                        let result = poll_fn(|cx| participant.poll_wait(cx)).await;
                        return outcome(result.map_err(Into::into), &signal);
                    }
                    start_wait!(participant, wait, signal).await
                }));
                if !unpolled || wait.is_blocking() {
                    self.handle(i, Event::POLL);
                }
            }
            Op::Call(n, event) => {
                let i = pick(slots, n, |slot| slot.call.iter().any(|call| event.applies_to(call)))?;
                self.handle(i, event);
            }
            Op::Arrive(n) => {
                let i = pick(slots, n, Slot::is_idle)?;
                let result = slots[i].borrow().arrive().map_err(|closed| closed.kind());
                assert_eq!(result, model.arrive(&mut slots[i].seat));
            }
            Op::Join(join) => self.roster.join(self.phaser, model, join),
            Op::Depart(n, exit) => {
                let i = pick(slots, n, |_| true)?;
                self.handle(i, Event::Drop);
                self.roster.depart(&mut self.model, i, exit);
            }
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn handle(&mut self, i: usize, event: Event) {
        let Slot { call, seat, .. } = &mut self.roster.slots[i];
        call.take_if(|call| call.handle(event, &mut self.model, seat));
    }

    fn check(&mut self) {
        let model = &mut self.model;
        for slot in &mut self.roster.slots {
            if let Some(call) = &mut slot.call {
                call.probe.check(model, model.is_due(&slot.seat, call.wait));
            } else if model.cause.is_none() || model.owed(&slot.seat).is_some() {
                assert_eq!(slot.borrow().phase(), slot.seat.arrival.unwrap_or(model.counts.phase));
            }
        }
        self.roster.roll(model).check(model, &self.phaser.roll_call());
        self.common.check(model);
    }
}

fn case((participants, has_action): (usize, bool), ops: Vec<Op>) -> Reached {
    let script = Script::default();
    let (phaser, _) = &Phaser::create(0, script.setup(has_action));
    let subject = Subject::Phaser(phaser.clone());
    let mut model = Model::default();
    model.action = has_action.then(Action::default);
    let roster = Roster::new(phaser, &mut model, participants);
    let common = Common::new(&subject, script);
    let mut world = World { phaser, model, common, roster };
    for op in ops {
        world.apply(op);
        world.check();
    }
    world.model.reached
}

#[test]
fn follows_the_model() {
    let wanted = [
        "arrived before collecting",
        "closed again",
        "closed by the action",
        "closed by the last one missing",
        "closed on waiters",
        "collected after the close",
        "dropped after the seal",
        "failed phase",
        "five phases",
        "gave up after a firm arrival",
        "gave up on entry",
        "left after arriving",
        "observer woken",
        "resumed a sealed phase",
        "sealed by removal",
        "signal lost to the seal",
        "too many",
        "vacant lead taken",
        "withdrew",
    ];
    explore((0..5_usize, any::<bool>()), ops(), case, &wanted);
}
