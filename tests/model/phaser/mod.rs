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
use crate::roster::{self, Exit, Join, Roster, Settings, Slot, exits, failures, founders};
use crate::support::Signal;
use crate::wait::{self, Wait, outcome, start_wait, waits};
use crate::{explore, observer, pace, pick, sequences, target};

#[derive(Clone, Copy, Debug)]
enum Op {
    Start {
        n: usize,
        wait: Wait,
        unpolled: bool,
    },
    Call(usize, Event),
    Arrive(usize),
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
        7 => target().prop_map(Op::Arrive),
        1 => target().prop_map(Op::ArriveAndLeave),
        4 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        2 => Just(Op::HoldAction),
        3 => Just(Op::EndAction),
        10 => roster::ops().prop_map(Op::Roster),
        8 => common::ops().prop_map(Op::Common),
    ]
}

fn endings() -> impl Strategy<Value = Op> {
    prop_oneof![
        target().prop_map(Op::Arrive),
        failures().prop_map(|(n, exit)| Op::Depart(n, exit)),
        roster::work().prop_map(Op::Roster),
        common::endings().prop_map(Op::Common),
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
            Op::Arrive(n) => self.arrive(self.roster.pick_idle(n, |_| true)?),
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
        slot.standing.has_tried = true;
        if unpolled && !wait.is_blocking() {
            // A wait counts as a try once it is called, but the call below does not create its
            // wait until it is polled.
            let (participant, signal) = (&mut *guard, Signal::default());
            let wait = if let Wait::Polled = wait { Wait::Plain } else { wait };
            drop(start_wait!(participant, wait, signal));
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

    fn arrive(&mut self, i: usize) {
        let slot = &mut self.roster.slots[i];
        let result = slot.borrow().arrive().map_err(Cause::from);
        assert_eq!(result, self.model.arrive(&mut slot.standing));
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
            self.check();
            let slot = &self.roster.slots[i];
            if slot.is_seat() && !self.model.is_counted(&slot.standing) {
                self.handle(i, Event::Drop);
                self.arrive(i);
                if !self.model.is_counted(&self.roster.slots[i].standing) {
                    // The first call was taken as the retry of a wait.
                    self.arrive(i);
                }
            }
        }
        self.check();
        self.model.holds_action = true;
        self.held = Some(self.window.hold(self.arrive_and_leave(newcomer)));
    }

    fn check(&mut self) {
        let model = &mut self.model;
        for slot in self.roster.slots.iter_mut().filter(|slot| slot.has_handle()) {
            let standing = &slot.standing;
            if let Some(call) = &mut slot.call {
                call.check(model, standing);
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

fn case((head_start, founders, has_action): (u64, Join, bool), ops: Vec<Op>) -> Reached {
    let script = Script::default();
    let window = &Window::new(&script, has_action);
    let subject = Subject::Phaser(window.phaser.clone());
    let mut runner = window.phaser.join().unwrap();
    for phase in 0..head_start {
        assert_eq!(runner.arrive().unwrap(), phase);
    }
    runner.leave();
    window.take_rolls();
    script.0.lock().unwrap().runs.clear();

    let mut model = Model { action: has_action.then(Action::default), ..Model::after(head_start) };
    let roster = Roster::new(&window.phaser, 1, &mut model, founders);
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
        "action answered the close",
        "action failed after a request",
        "arrived after a failed phase",
        "arrived as a retry after the close",
        "arrived as a retry",
        "arrived during the action",
        "arrived twice in a phase",
        "closed by the action",
        "closed during the action",
        "collected after the close",
        "drain held up by an action",
        "dropped after the seal",
        "emptiness held up by an action",
        "failed phase",
        "fenced arrival",
        "five phases",
        "forgot an earlier wait",
        "forwent a complete phase",
        "gave up after a firm arrival",
        "gave up on entry",
        "kept a result despite the close",
        "kept an incomplete phase",
        "kept the retry for later",
        "left after arriving",
        "resumed a sealed phase",
        "sealed as the action ended",
        "sealed by removal",
        "sealed with nobody left",
        "signal lost to the seal",
        "too many",
        "vacant lead taken",
        "vacated after arriving",
        "withdrew",
        "yielded after a lone arrive",
    ];
    let timed =
        Vec::from_iter(cfg!(feature = "timer").then_some("fence before a timeout that closes"));
    let shared = [common::WANTED, observer::WANTED_OF_ARRIVALS, pace::WANTED, wait::WANTED];
    let setups = (pace::head_starts(), founders(), any::<bool>());
    let sequences = sequences(ops(), Op::Common(common::Op::Close), endings());
    explore(
        setups,
        sequences,
        case,
        &[&wanted[..], &timed, roster::WANTED, &shared.concat()].concat(),
    );
}
