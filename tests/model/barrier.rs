//! `Barrier`: any number of anonymous waits, and a count that changes under them.

use std::sync::{Arc, OnceLock, Weak};

use phase_barrier::{Barrier, CountError, WaitPolicy};
use proptest::prelude::*;

use crate::action::{Action, Script};
use crate::call::{Call, Event, events, unpolled};
use crate::common::{self, Common, Subject};
use crate::model::{Model, Reached};
use crate::outcome::Refusal;
use crate::standing::Standing;
use crate::support::Group;
use crate::wait::{self, Wait, start_wait, waits};
use crate::{explore, observer, pace, pick, sequences};

#[derive(Clone, Copy, Debug)]
enum Op {
    Start {
        wait: Wait,
        unpolled: bool,
    },
    Call(usize, Event),
    Add(Count),
    Remove(Count),
    CountDown,
    /// Ends this many phases with no new wait.
    Skip(u64),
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
        16 => (waits(), unpolled()).prop_map(|(wait, unpolled)| Op::Start { wait, unpolled }),
        14 => events().prop_map(|(n, event)| Op::Call(n, event)),
        4 => count(1).prop_map(Op::Add),
        4 => count(10).prop_map(Op::Remove),
        4 => Just(Op::CountDown),
        1 => pace::skips().prop_map(Op::Skip),
        12 => common::ops().prop_map(Op::Common),
    ]
}

struct World<'a> {
    barrier: &'a Barrier,
    parks: bool,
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
                self.calls.push((Standing::new(self.parks), call));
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
            Op::Skip(phases) => {
                let last = model.counts.phase + phases;
                // A huge count would take too long.
                while self.model.counts.phase < last && self.model.remaining() < 8 {
                    self.model.open().ok()?;
                    self.apply(Op::CountDown);
                }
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
        }
    }

    fn check(&mut self) {
        for (standing, call) in &mut self.calls {
            call.check(&self.model, standing);
        }
        self.common.check(&mut self.model);
    }
}

fn case((participants, has_action, parks): (usize, bool, bool), ops: Vec<Op>) -> Reached {
    let script = Script::default();
    let own = Arc::new(OnceLock::<Weak<Barrier>>::new());
    let seen_by_the_action = own.clone();
    // A failure here closes the barrier as a panic of the action, which the model does not expect.
    let count_down = move || {
        let barrier = seen_by_the_action.get().and_then(Weak::upgrade).unwrap();
        assert!(matches!(barrier.count_down(), Err(CountError::ActionRunning)));
    };
    let mut setup = script.setup(has_action, count_down);
    if parks {
        setup = setup.with_wait_policy(WaitPolicy::Park);
    }
    let (barrier, _) = &Arc::create(participants, setup);
    own.set(Arc::downgrade(barrier)).unwrap();
    let subject = Subject::Barrier(barrier.clone());
    let mut model = Model::default();
    model.counts.participants = participants;
    model.action = has_action.then(Action::default);
    let common = Common::new(&subject, script);
    let mut world = World { barrier, parks, model, common, calls: Vec::new() };
    for op in ops {
        world.apply(op);
        world.check();
    }
    world.model.reached
}

#[test]
fn follows_the_model() {
    let wanted = [
        "action failed after a request",
        "action answered the close",
        "already arrived",
        "closed by the action",
        "collected after the close",
        "collected phases later",
        "counted down after the close",
        "dropped after the seal",
        "failed phase",
        "five phases",
        "gave up on entry",
        "sealed by counting down",
        "sealed by removal",
        "signal lost to the seal",
        "too few",
        "too many",
        "vacant lead taken",
        "withdrew",
        "yielded alone again",
        "yielded in company again",
    ];
    let timed = Vec::from_iter(cfg!(feature = "timer").then_some("yielded with no time to spare"));
    let shared = [common::WANTED, observer::WANTED_OF_ARRIVALS, pace::WANTED, wait::WANTED];
    let setups = (0..5_usize, any::<bool>(), prop::bool::weighted(0.2));
    let endings = common::endings().prop_map(Op::Common);
    let sequences = sequences(ops(), Op::Common(common::Op::Close), endings);
    explore(setups, sequences, case, &[&wanted[..], &timed, &shared.concat()].concat());
}
