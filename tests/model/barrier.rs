//! `Barrier`: any number of anonymous waits, and a count that changes under them.

use std::sync::{Arc, OnceLock, Weak};

use phase_barrier::{Barrier, CountError};
use proptest::prelude::*;

use crate::action::{Action, Script};
use crate::call::{Call, Event, events, unpolled};
use crate::common::{self, Common, Subject};
use crate::model::{Model, Reached};
use crate::outcome::Refusal;
use crate::standing::Standing;
use crate::support::Group;
use crate::wait::{self, Wait, start_wait, waits};
use crate::{explore, pick};

/// From here on, the default policy lets a wait wake itself instead of parking.
const FIRST_PHASE_TO_YIELD: u64 = 32;

#[derive(Clone, Copy, Debug)]
enum Op {
    Start { wait: Wait, unpolled: bool },
    Call(usize, Event),
    Add(Count),
    Remove(Count),
    CountDown,
    Common(common::Op),
}

#[derive(Clone, Copy, Debug)]
enum Count {
    Exactly(usize),
    /// The most that would be accepted, and this many more.
    MostPlus(usize),
}

impl Count {
    fn given(self, most: usize) -> usize {
        match self {
            Self::Exactly(count) => count,
            Self::MostPlus(excess) => most + excess,
        }
    }
}

fn ops() -> impl Strategy<Value = Op> {
    let count = |weight_of_most| {
        prop_oneof![
            20 => (0..4_usize).prop_map(Count::Exactly),
            weight_of_most => (0..2_usize).prop_map(Count::MostPlus),
            1 => Just(Count::Exactly(usize::MAX)),
        ]
    };
    prop_oneof![
        8 => (waits(), unpolled()).prop_map(|(wait, unpolled)| Op::Start { wait, unpolled }),
        7 => events().prop_map(|(n, event)| Op::Call(n, event)),
        2 => count(1).prop_map(Op::Add),
        2 => count(10).prop_map(Op::Remove),
        2 => Just(Op::CountDown),
        4 => common::ops().prop_map(Op::Common),
    ]
}

struct World<'a> {
    barrier: &'a Barrier,
    model: Model,
    common: Common<'a>,
    calls: Vec<(Standing, Call<'a>)>,
}

impl World<'_> {
    fn apply(&mut self, op: Op) -> Option<()> {
        let Self { barrier, model, .. } = self;
        let barrier = *barrier;
        match op {
            Op::Start { wait, unpolled } => {
                if model.would_hang(&Standing::default(), wait) {
                    return None;
                }
                let call = Call::new(wait, |signal| start_wait!(barrier, wait, signal));
                self.calls.push((Standing::default(), call));
                if !unpolled || wait.is_blocking() {
                    self.handle(self.calls.len() - 1, Event::POLL);
                }
            }
            Op::Call(n, event) => {
                self.handle(pick(&self.calls, n, |(_, call)| event.applies_to(call))?, event);
            }
            Op::Add(count) => {
                let count = count.given(Barrier::MAX_PARTICIPANTS - model.counts.participants);
                let result = barrier.add_participants(count).map_err(Refusal::from);
                assert_eq!(result, model.add(count));
            }
            Op::Remove(count) => {
                let count = count.given(model.remaining());
                let result = barrier.remove_participants(count).map_err(Refusal::from);
                assert_eq!(result, model.remove(count));
            }
            Op::CountDown => {
                assert_eq!(barrier.count_down().map_err(Refusal::from), model.count_down());
            }
            Op::Common(op) => self.common.apply(model, op)?,
        }
        Some(())
    }

    fn handle(&mut self, i: usize, event: Event) {
        let (standing, call) = &mut self.calls[i];
        call.probe.allow_passing_on(&mut self.model);
        if call.handle(event, &mut self.model, standing) {
            self.calls.remove(i);
        } else if self.model.counts.phase >= FIRST_PHASE_TO_YIELD {
            call.probe.accept_wakes();
        }
    }

    fn check(&mut self) {
        for (standing, call) in &mut self.calls {
            call.probe.check(&self.model, self.model.is_due(standing, call.wait));
        }
        self.common.check(&mut self.model);
    }
}

fn case((participants, has_action): (usize, bool), ops: Vec<Op>) -> Reached {
    let script = Script::default();
    let own = Arc::new(OnceLock::<Weak<Barrier>>::new());
    let seen_by_the_action = own.clone();
    // A failure here closes the barrier as a panic of the action, which the model does not expect.
    let count_down = move || {
        let barrier = seen_by_the_action.get().and_then(Weak::upgrade).unwrap();
        assert!(matches!(barrier.count_down(), Err(CountError::ActionRunning)));
    };
    let (barrier, _) = &Arc::create(participants, script.setup(has_action, count_down));
    own.set(Arc::downgrade(barrier)).unwrap();
    let subject = Subject::Barrier(barrier.clone());
    let mut model = Model::default();
    model.counts.participants = participants;
    model.action = has_action.then(Action::default);
    let common = Common::new(&subject, script);
    let mut world = World { barrier, model, common, calls: Vec::new() };
    for op in ops {
        world.apply(op);
        world.check();
    }
    world.model.reached
}

#[test]
fn follows_the_model() {
    let wanted = [
        "already arrived",
        "closed again",
        "closed by the action",
        "closed on waiters",
        "collected after the close",
        "collected phases later",
        "counted down after the close",
        "dropped after the seal",
        "failed phase",
        "five phases",
        "gave up on entry",
        "observer woken",
        "sealed by counting down",
        "sealed by removal",
        "signal lost to the seal",
        "too few",
        "too many",
        "vacant lead taken",
        "withdrew",
    ];
    explore((0..5_usize, any::<bool>()), ops(), case, &[&wanted, wait::WANTED].concat());
}
