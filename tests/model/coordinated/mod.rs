//! A `Collective` with a coordinator: to the model, a sealed round is an action that runs until it
//! is published.

mod rounds;
mod turn;

use std::sync::Arc;
use std::task::Poll;

use futures::lock::Mutex;
use futures::{FutureExt, TryFutureExt};
use phase_barrier::{CloseKind, WaitPolicy};
use proptest::prelude::*;
use proptest::sample::select;

use self::rounds::Published;
use self::turn::{Gathered, Turn, Verdict, verdicts};
use crate::action::Script;
use crate::call::{Call, Event, events, unpolled};
use crate::collective::{Collective, Member, Value, numbers};
use crate::common::{self, Common, Subject};
use crate::model::{Model, Reached};
use crate::outcome::{Cause, Outcome};
use crate::roster::{self, Exit, Join, Roster, Slot, exits, failures, founders};
use crate::support::{Task, now};
use crate::wait::{Wait, cancellable_waits};
use crate::{explore, pace, pick, sequences, target};

type Coordinator = phase_barrier::Coordinator<Value, Vec<Value>>;

#[derive(Clone, Copy, Debug)]
enum Op {
    Contribute {
        n: usize,
        wait: Wait,
        unpolled: bool,
    },
    /// The call that is not for this kind of collective.
    Reduce(usize),
    Call(usize, Event),
    Depart(usize, Exit),
    /// Everyone leaves, which chance alone seldom brings about, and others join.
    Regroup(Join),
    /// Starts a turn, or polls it, or ends the round that it holds.
    Coordinate {
        verdict: Verdict,
        new_waker: bool,
    },
    DropTurn,
    DropCoordinator,
    /// Closes on request while the coordinator holds a round, and changes its verdict.
    CloseOnRound(Verdict),
    Roster(roster::Op),
    Common(common::Op),
}

fn ops() -> impl Strategy<Value = Op> {
    let contribute = (target(), cancellable_waits(), unpolled())
        .prop_map(|(n, wait, unpolled)| Op::Contribute { n, wait, unpolled });
    let coordinate = (verdicts(), any::<bool>())
        .prop_map(|(verdict, new_waker)| Op::Coordinate { verdict, new_waker });
    prop_oneof![
        120 => contribute,
        1 => target().prop_map(Op::Reduce),
        90 => events().prop_map(|(n, event)| Op::Call(n, event)),
        20 => exits().prop_map(|(n, exit)| Op::Depart(n, exit)),
        6 => founders().prop_map(Op::Regroup),
        100 => coordinate,
        4 => Just(Op::DropTurn),
        1 => Just(Op::DropCoordinator),
        6 => select(&[Verdict::Publish, Verdict::ScatterOneTooMany, Verdict::Panic]).prop_map(Op::CloseOnRound),
        70 => roster::ops().prop_map(Op::Roster),
        55 => common::ops().prop_map(Op::Common),
    ]
}

fn endings() -> impl Strategy<Value = Op> {
    prop_oneof![
        prop_oneof![target().prop_map(Op::Reduce), Just(Op::DropTurn), Just(Op::DropCoordinator)],
        failures().prop_map(|(n, exit)| Op::Depart(n, exit)),
        roster::work().prop_map(Op::Roster),
        common::endings().prop_map(Op::Common),
    ]
}

struct Contribution {
    call: Call<'static>,
    value: u32,
}

struct World<'a> {
    model: Model,
    common: Common<'a>,
    roster: Roster<Member, Contribution>,
    turn: Option<Turn>,
    coordinator: Option<Arc<Mutex<Coordinator>>>,
    /// How many sealed rounds have had their values noted.
    gathered: u64,
    /// The sealed round that the coordinator has yet to take.
    due: Option<Gathered>,
    published: Option<Published>,
    last_value: u32,
    token: Arc<()>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { model, roster, .. } = self;
        match op {
            Op::Contribute { n, wait, unpolled } => {
                let i = roster.pick_idle(n, |_| true)?;
                self.contribute(i, wait);
                if !unpolled {
                    self.handle(i, Event::POLL);
                }
            }
            Op::Reduce(n) => {
                let i = roster.pick_idle(n, |_| true)?;
                let slot = &mut roster.slots[i];
                let expected = slot.standing.seated().and_then(|()| {
                    model.note("closed by the wrong call", model.cause.is_none());
                    model.note("the wrong call after a request", model.is_closed_on_request());
                    model.close(Cause::new(CloseKind::Failed), &["`contribute`"]);
                    model.tell(&mut slot.standing)
                });
                let (mut member, value) = (slot.borrow(), (0, self.token.clone()));
                let result = member.reduce(value, async |values| Ok(values)).now_or_never();
                assert_eq!(result.unwrap().map(drop).map_err(Cause::from), expected);
            }
            Op::Call(n, event) => {
                let i = roster.pick_call(n, |it| event.applies_to(&it.call))?;
                self.handle(i, event);
            }
            Op::Depart(n, exit) => {
                self.depart(pick(&self.roster.slots, n, Slot::has_handle)?, exit)
            }
            Op::Regroup(founders) => {
                let is_held = |slot: &Slot<_, _>| slot.is_seat() && slot.has_handle();
                while let Some(i) = pick(&self.roster.slots, 0, is_held) {
                    self.depart(i, Exit::Leave);
                    self.check();
                }
                self.roster.join(&mut self.model, founders);
            }
            Op::Coordinate { verdict, new_waker } => self.coordinate(verdict, new_waker)?,
            Op::CloseOnRound(verdict) => {
                let turn = self.turn.as_ref().filter(|turn| turn.round.is_some())?;
                *turn.verdict.lock().unwrap() = verdict;
                self.apply(Op::Common(common::Op::Close));
            }
            Op::DropTurn => self.drop_turn(),
            Op::DropCoordinator => {
                self.drop_turn();
                drop(self.coordinator.take()?);
                let is_over = self.due.take().is_none() && self.model.counts.participants == 0;
                let kind = if is_over { CloseKind::Requested } else { CloseKind::Abandoned };
                self.close_by_drop(
                    kind,
                    ["coordinator dropped", "coordinator dropped after a request"],
                );
            }
            Op::Roster(op) => roster.apply(model, op)?,
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn contribute(&mut self, i: usize, wait: Wait) {
        self.last_value += 1;
        let (slot, value) = (&mut self.roster.slots[i], (self.last_value, self.token.clone()));
        let mut member = slot.borrow();
        let call = Call::new(wait, |signal| async move {
            let result = match wait {
                Wait::Plain => member.contribute(value).err_into().await,
                _ => member.contribute_or_cancel(value, signal).await,
            };
            result.map_or_else(Outcome::from, |values| Outcome::Reduced(numbers(&values)))
        });
        slot.call = Some(Contribution { call, value: self.last_value });
    }

    fn handle(&mut self, i: usize, event: Event) -> Option<()> {
        self.roster.slots[i].call.as_ref()?;
        let has_ended = match event {
            Event::Fire => {
                self.roster.slots[i].call.as_mut()?.call.fire();
                false
            }
            Event::Poll { new_waker } => {
                let expected = self.expect_member_poll(i);
                let Slot { call, standing, .. } = &mut self.roster.slots[i];
                call.as_mut()?.call.poll(new_waker, expected, &mut self.model, standing)
            }
            Event::Drop => true,
        };
        if has_ended {
            let Slot { call, standing, .. } = &mut self.roster.slots[i];
            *call = None;
            self.model.withdraw(standing);
            // Unlike a participant, a member does not come back for a round.
            if self.model.owed(standing).is_some() || standing.fence.is_some() {
                standing.move_on();
            }
        }
        Some(())
    }

    fn depart(&mut self, i: usize, exit: Exit) {
        self.handle(i, Event::Drop);
        self.roster.depart(&mut self.model, i, exit);
    }

    fn coordinate(&mut self, verdict: Verdict, new_waker: bool) -> Option<()> {
        let coordinator = self.coordinator.as_ref()?;
        let start = || Turn::new(coordinator.try_lock_owned().unwrap(), verdict);
        let turn = self.turn.get_or_insert_with(start);
        let verdict = *turn.verdict.lock().unwrap();
        let expected = match (turn.round.take(), verdict) {
            (Some(round), verdict) => {
                turn.resume.fire();
                Poll::Ready(self.expect_verdict(round, verdict))
            }
            (None, _) => self.expect_next_round(),
        };
        self.turn.take_if(|turn| turn.probe.poll(new_waker, expected));
        Some(())
    }

    fn drop_turn(&mut self) {
        let Some(turn) = self.turn.take() else { return };
        self.model.note("dropped next_round when due", self.due.is_some());
        if turn.round.is_some() {
            self.close_by_drop(
                CloseKind::Abandoned,
                ["round dropped", "round dropped after a request"],
            );
        }
    }

    /// Dropping a coordinator or a round closes an open collective, and only answers a closed one.
    fn close_by_drop(&mut self, kind: CloseKind, [closed, answered]: [&'static str; 2]) {
        self.model.note(answered, self.model.is_closed_on_request());
        if self.model.cause.is_none() {
            self.model.note(closed, true);
            self.model.close(Cause::new(kind), &[]);
        }
    }

    fn check(&mut self) {
        self.gather_if_sealed();
        if let Some(expected) = self.expected_values() {
            assert_eq!(Arc::strong_count(&self.token) - 1, expected, "values are lost or kept");
        }
        let model = &mut self.model;
        for slot in self.roster.slots.iter_mut().filter(|slot| slot.has_handle()) {
            match &mut slot.call {
                Some(it) => it.call.check(model, &slot.standing),
                None => assert_eq!(slot.borrow().round(), model.open_phase_of(&slot.standing)),
            }
        }
        if let Some(turn) = &mut self.turn {
            assert_eq!(*turn.real_round.lock().unwrap(), turn.round, "the wrong round came");
            let has_news =
                self.due.is_some() || model.cause.is_some() || model.counts.participants == 0;
            turn.probe.check(turn.round.is_none() && has_news, model.may_wake);
        }
        self.roster.check(model, None);
        self.common.check(model);
    }
}

fn case((head_start, founders): (u64, Join), ops: Vec<Op>) -> Reached {
    let (collective, mut coordinator) = Collective::coordinated();
    let subject = Subject::Collective(collective.clone());
    let mut runner = collective.join().unwrap().with_wait_policy(WaitPolicy::Park);
    for _ in 0..head_start {
        let call = Task::parked(runner.contribute((0, Arc::default())));
        let (round, values) = now(coordinator.next_round()).unwrap().unwrap();
        round.publish(values).unwrap();
        call.released().unwrap();
    }
    runner.leave();

    let mut model = Model { has_rounds: true, ..Model::after(head_start) };
    let mut world = World {
        roster: Roster::new(&collective, 1, &mut model, founders),
        model,
        common: Common::new(&subject, Script::default()),
        turn: None,
        coordinator: Some(Arc::new(coordinator.into())),
        gathered: head_start,
        due: None,
        published: None,
        last_value: 0,
        token: Arc::default(),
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
        "arrived during the action",
        "closed by the wrong call",
        "collected after the close",
        "coordinator dropped after a request",
        "coordinator dropped",
        "drain held up by an action",
        "dropped after the close cut it off",
        "dropped after the seal",
        "dropped next_round when due",
        "emptiness held up by an action",
        "evicted a holder",
        "evicted the missing",
        "fence before a result",
        "fenced a pending call",
        "fenced a worker",
        "five phases",
        "found no seats",
        "published past a member that let go",
        "published past a vacancy",
        "published too late",
        "released by a close",
        "replaced a holder",
        "replaced a vacancy",
        "round dropped after a request",
        "round dropped",
        "round failed untaken",
        "sealed as the action ended",
        "sealed by eviction",
        "sealed roll without a newcomer",
        "signal lost to the seal",
        "the coordinator panicked after a request",
        "the coordinator panicked",
        "the wrong call after a request",
        "too many results",
        "took a round that nobody awaits",
        "took a round with no seats",
        "vacancy held up by an action",
        "withdrew",
        "woken by a vacancy",
    ];
    let wanted = [&wanted, common::WANTED, pace::WANTED].concat();
    let sequences = sequences(ops(), Op::Common(common::Op::Close), endings());
    explore((pace::head_starts(), founders()), sequences, case, &wanted);
}
