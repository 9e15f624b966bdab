//! `Phaser`: handles that come and go, and remember their arrival from one wait to the next.

mod window;

use std::future::poll_fn;

use phase_barrier::Participant;
use proptest::prelude::*;

use self::window::{HeldAction, Window};
use crate::action::{Action, Script};
use crate::call::{Call, Event, events, unpolled};
use crate::common::{self, Common, Subject};
use crate::model::{Model, Reached};
use crate::outcome::Cause;
use crate::roster::{self, Exit, Join, Roster, Settings, Slot, exits, founders};
use crate::wait::{self, Wait, outcome, start_wait, waits};
use crate::{explore, pick, target};

#[derive(Clone, Copy, Debug)]
enum Op {
    Start {
        n: usize,
        wait: Wait,
        unpolled: bool,
    },
    Call(usize, Event),
    Arrive(usize),
    ArriveCurrent(usize),
    ArriveAndLeave(usize),
    Depart(usize, Exit),
    /// Seals the phase, and keeps its action running until [`Op::EndAction`].
    HoldAction,
    EndAction,
    Roster(roster::Op),
    Common(common::Op),
}

fn ops() -> impl Strategy<Value = Op> {
    let start = (target(), prop_oneof![6 => waits(), 1 => Just(Wait::Polled)], unpolled());
    prop_oneof![
        14 => start.prop_map(|(n, wait, unpolled)| Op::Start { n, wait, unpolled }),
        10 => events().prop_map(|(n, event)| Op::Call(n, event)),
        3 => target().prop_map(Op::Arrive),
        3 => target().prop_map(Op::ArriveCurrent),
        1 => target().prop_map(Op::ArriveAndLeave),
        4 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        2 => Just(Op::HoldAction),
        3 => Just(Op::EndAction),
        10 => roster::ops().prop_map(Op::Roster),
        6 => common::ops().prop_map(Op::Common),
    ]
}

struct World<'a> {
    window: &'a Window,
    held: Option<HeldAction>,
    model: Model,
    common: Common<'a>,
    roster: Roster<Participant, Call<'static>>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { model, roster, .. } = self;
        match op {
            Op::Start { n, wait, unpolled } => {
                let i = roster.pick_idle(n, |slot| !model.would_hang(&slot.standing, wait))?;
                self.start(i, wait, unpolled);
            }
            Op::Call(n, event) => {
                let i = roster.pick_call(n, |call| event.applies_to(call))?;
                self.handle(i, event);
            }
            Op::Arrive(n) => {
                let i = roster.pick_idle(n, |_| true)?;
                let result = roster.slots[i].borrow().arrive().map_err(Cause::from);
                assert_eq!(result, model.arrive(&mut roster.slots[i].standing));
            }
            Op::ArriveCurrent(n) => self.arrive_current(self.roster.pick_idle(n, |_| true)?),
            Op::ArriveAndLeave(n) => {
                let i = pick(&roster.slots, n, Slot::has_handle)?;
                self.handle(i, Event::Drop);
                self.arrive_and_leave(i)();
            }
            Op::Depart(n, exit) => {
                let i = pick(&roster.slots, n, Slot::has_handle)?;
                self.handle(i, Event::Drop);
                self.roster.depart(&mut self.model, i, exit);
            }
            Op::HoldAction => self.hold_action(),
            Op::EndAction => {
                self.held.take()?.end();
                model.end_action();
            }
            Op::Roster(op) => roster.apply(model, op)?,
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn start(&mut self, i: usize, wait: Wait, unpolled: bool) {
        let slot = &mut self.roster.slots[i];
        self.model.note("resumed a sealed phase", self.model.owed(&slot.standing).is_some());
        let mut guard = slot.borrow();
        if unpolled {
            // The call below does not even create its wait until it is polled.
            drop(guard.wait());
        }
        slot.call = Some(Call::new(wait, |signal| async move {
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

    fn handle(&mut self, i: usize, event: Event) {
        let Slot { call, standing, .. } = &mut self.roster.slots[i];
        call.take_if(|call| call.handle(event, &mut self.model, standing));
    }

    fn arrive_current(&mut self, i: usize) {
        let slot = &mut self.roster.slots[i];
        let result = slot.borrow().arrive_current().map_err(Cause::from);
        assert_eq!(result, self.model.arrive_current(&mut slot.standing));
    }

    /// Does it in the model, and returns the real call.
    fn arrive_and_leave(&mut self, i: usize) -> impl FnOnce() + Send + use<> {
        let mut slot = self.roster.slots.remove(i);
        let (handle, expected) =
            (slot.take_handle(), self.model.arrive_and_leave(&mut slot.standing));
        move || assert_eq!(handle.arrive_and_leave().map_err(Cause::from), expected)
    }

    /// Everyone arrives, and then a newcomer seals the phase from another thread.
    fn hold_action(&mut self) {
        let Model { action: Some(_), running: None, cause: None, vacancies, .. } = &self.model
        else {
            return;
        };
        if !vacancies.is_empty() || self.roster.seats().any(|slot| slot.worker.is_some()) {
            return;
        }
        let newcomer = self.roster.slots.len();
        self.roster.join(&mut self.model, Join::One(Settings::default()));
        for i in 0..newcomer {
            let slot = &self.roster.slots[i];
            if slot.is_seat() && !self.model.is_counted(&slot.standing) {
                self.handle(i, Event::Drop);
                self.arrive_current(i);
            }
        }
        self.model.holds_action = true;
        self.held = Some(self.window.hold(self.arrive_and_leave(newcomer)));
    }

    fn check(&mut self) {
        let model = &mut self.model;
        for slot in self.roster.slots.iter_mut().filter(|slot| slot.has_handle()) {
            let standing = &slot.standing;
            if let Some(call) = &mut slot.call {
                call.probe.check(model, model.is_due(standing, call.wait));
            } else if model.cause.is_none() || model.owed(standing).is_some() || !slot.is_seat() {
                let expected = standing.arrival.unwrap_or(model.open_phase_of(standing));
                assert_eq!(slot.borrow().phase(), expected);
            }
        }
        // No operation seals two phases, or changes the seats after sealing one.
        for roll in self.window.take_rolls() {
            self.roster.check_sealed_roll(&roll, model.counts.phase - 1, None);
        }
        self.roster.check(model, None);
        self.common.check(model);
    }
}

fn case((founders, has_action): (Join, bool), ops: Vec<Op>) -> Reached {
    let script = Script::default();
    let window = &Window::new(&script, has_action);
    let subject = Subject::Phaser(window.phaser.clone());
    let mut model = Model { action: has_action.then(Action::default), ..Model::default() };
    let roster = Roster::new(&window.phaser, &mut model, founders);
    let common = Common::new(&subject, script);
    let mut world = World { window, held: None, model, common, roster };
    for op in ops.into_iter().chain([Op::EndAction]) {
        world.apply(op);
        world.check();
    }
    world.model.reached
}

#[test]
fn follows_the_model() {
    let wanted = [
        "arrived before collecting",
        "arrived during the action",
        "closed again",
        "closed by the action",
        "closed during the action",
        "closed on waiters",
        "collected after the close",
        "drain held up by an action",
        "dropped after the seal",
        "failed phase",
        "fenced arrival",
        "five phases",
        "forwent a complete phase",
        "gave up after a firm arrival",
        "gave up on entry",
        "kept an incomplete phase",
        "left after arriving",
        "observer woken",
        "resumed a sealed phase",
        "sealed as the action ended",
        "sealed by removal",
        "sealed with nobody left",
        "signal lost to the seal",
        "too many",
        "vacant lead taken",
        "vacated after arriving",
        "withdrew",
    ];
    let timed =
        Vec::from_iter(cfg!(feature = "timer").then_some("fence before a timeout that closes"));
    explore(
        (founders(), any::<bool>()),
        ops(),
        case,
        &[&wanted[..], roster::WANTED, wait::WANTED, &timed].concat(),
    );
}
