//! One run of a pair: setting the scene, the race or a sequential order, and how it all ended.

use std::cell::RefCell;
use std::rc::Rc;

use phase_barrier::{CloseKind, DropPolicy, WaitPolicy};

use super::op::{Count, Holder, Op, Report, Stage, Whom};
use super::{Action, Scene, Start, Subject};
use crate::gate::{Error, Kind, PARKS_FIRST, Plan, YIELDS_FIRST};
use crate::task::Task;

#[derive(Clone, Copy)]
pub enum Order {
    /// Whose move is next: 0 for the left and 1 for the right.
    Sequence([usize; 4]),
    Race,
}

/// An operation under way.
struct Actor {
    op: Op,
    task: Task<'static, Report>,
    holder: Holder,
    has_moved: bool,
}

impl Actor {
    fn join(op: Op, stage: &Rc<Stage>) -> Self {
        let party = op.has_party().then(|| stage.gate.join().unwrap());
        Self::new(op, stage, Rc::new(RefCell::new(party)))
    }

    fn new(op: Op, stage: &Rc<Stage>, holder: Holder) -> Self {
        let task = Task::new(stage.clone().perform(op, holder.clone()));
        Self { op, task, holder, has_moved: false }
    }

    /// Starts a wait by the same participant.
    fn wait(&self, stage: &Rc<Stage>) -> Self {
        let mut wait = Self::new(Op::Wait, stage, self.holder.clone());
        wait.task.poll();
        wait
    }

    /// Whether its operation is over and has left it with a participant.
    fn is_idle(&self) -> bool {
        self.task.is_over() && self.holder.borrow().is_some()
    }

    /// Each actor has two moves. The second is for a wait or a step that has yielded.
    fn make_a_move(&mut self) {
        match (self.op, std::mem::replace(&mut self.has_moved, true)) {
            (Op::DropWait, _) | (Op::DropStep | Op::DropRound, true) => self.task.abort(),
            (Op::Abort(_), false) => self.task.abort(),
            (Op::Abort(policy), true) => drop(self.holder.take().unwrap().with_drop_policy(policy)),
            (_, false) => {
                self.task.change_waker();
                self.task.poll();
            }
            (_, true) => self.task.poll_if_woken_here(),
        }
    }

    fn make_both_moves(mut self) -> Self {
        self.make_a_move();
        self.make_a_move();
        self
    }
}

/// Returns all that can be seen of the ending.
pub fn play(scene: Scene, pair: [Op; 2], order: Order) -> String {
    let stage = build(scene);
    let (mut racers, others) = set(&stage, pair);
    match order {
        Order::Sequence(sides) => sides.into_iter().for_each(|side| racers[side].make_a_move()),
        Order::Race => {
            let [left, right] = racers;
            let thread = loom::thread::spawn(|| right.make_both_moves());
            racers = [left.make_both_moves(), thread.join().unwrap()];
        }
    }

    let mut actors = Vec::from_iter(racers.into_iter().chain(others));
    let ending = settle(&stage, &mut actors);
    if scene.subject.kind() == Kind::Barrier {
        return ending;
    }
    // One more wait by everyone who is not waiting shows whom the next phase counts, and with what.
    let idle = Vec::from_iter(actors.iter().filter(|actor| actor.is_idle()));
    actors.extend(Vec::from_iter(idle.into_iter().map(|actor| actor.wait(&stage))));
    format!("{ending}\n  and then {}", settle(&stage, &mut actors))
}

fn build(scene: Scene) -> Rc<Stage> {
    let plan = Plan(scene.subject.kind(), scene.policy);
    let mut coordinator = None;
    let gate = match scene.action {
        Action::None if scene.subject.is_coordinated() => {
            let (gate, its_coordinator) = plan.coordinated();
            coordinator = Some(its_coordinator);
            gate
        }
        Action::None => plan.plain(),
        _ if scene.subject == Subject::Reduce => plan.plain(),
        Action::Succeeds => plan.with_action(|_| Ok(())),
        Action::Closes => plan.with_action(|context| {
            context.close();
            Ok(())
        }),
        Action::Fails => plan.with_action(|_| Err(Error::Own.boxed())),
        Action::Answers => plan.with_action(|_| Err(Error::Answer.boxed())),
    };
    let (coordinator, (phase, counts, roll, shares, rounds)) =
        (coordinator.into(), Default::default());
    let stage = Rc::new(Stage { gate, scene, phase, counts, roll, shares, coordinator, rounds });
    if scene.policy == WaitPolicy::Adaptive {
        stage.phase.set(if scene.start == Start::Yielding { YIELDS_FIRST } else { PARKS_FIRST });
        stage.gate.skip_to(stage.phase.get());
    }
    stage
}

/// Brings the racers to the start, and returns them and the other participants.
fn set(stage: &Rc<Stage>, pair: [Op; 2]) -> ([Actor; 2], Vec<Actor>) {
    let Scene { start, subject, .. } = stage.scene;
    let mut racers = pair.map(|op| Actor::join(op, stage));
    // A bystander would keep the barrier from being empty, or a sealed round from being forgone.
    let awaits_empty = pair.into_iter().any(Op::awaits_departures);
    let has_bystander = start == Start::Ended || !awaits_empty && start != Start::Sealed;
    let mut bystander = has_bystander.then(|| Actor::join(Op::Wait, stage));
    let absentee = needs_absentee(start, pair).then(|| Actor::join(Op::Leave, stage));

    let call_the_roll = || {
        if subject.kind() != Kind::Barrier {
            stage.roll.replace((stage.gate.status().phase(), stage.gate.seats()));
        }
    };
    // Now, while the snapshots still say that everyone is missing.
    call_the_roll();

    for racer in &mut racers {
        if racer.op.has_begun() {
            racer.task.poll();
        }
    }
    if let Some(bystander) = &mut bystander {
        bystander.task.poll();
        if start != Start::Yielding {
            bystander.task.run();
        }
    }

    let needs_coordinator = subject.is_coordinated() && !pair.into_iter().any(Op::coordinates);
    let mut coordinator = needs_coordinator.then(|| Actor::join(Op::Coordinate, stage));
    if let Some(coordinator) = &mut coordinator {
        coordinator.task.poll();
    }

    let mut others = Vec::from_iter(bystander);
    if let Some(mut absentee) = absentee {
        absentee.task.abort();
        match start {
            Start::Open | Start::Yielding => others.push(absentee),
            Start::Vacant => {
                drop(absentee.holder.take().unwrap().with_drop_policy(DropPolicy::Vacate))
            }
            Start::Sealed | Start::Ended => {
                seal(stage, &racers, &absentee);
                if let (Start::Ended, Some(coordinator)) = (start, &mut coordinator) {
                    coordinator.task.run();
                }
                others =
                    Vec::from_iter(others.into_iter().map(|bystander| go_on(stage, bystander)));
                call_the_roll();
            }
        }
    }
    others.extend(coordinator);
    let status = stage.gate.status();
    stage.counts.set((status.arrived(), status.participants()));
    (racers, others)
}

/// Someone has to keep the phase open until the race.
fn needs_absentee(start: Start, pair: [Op; 2]) -> bool {
    let is_held_up = pair.into_iter().any(Op::is_late)
        || pair.contains(&Op::AwaitEmpty) && pair.contains(&Op::ArriveThenLeave)
        || pair.contains(&Op::AwaitDrained) && pair.contains(&Op::ArriveThenLeave);
    !matches!(start, Start::Open | Start::Yielding)
        || !is_held_up
        || pair.iter().any(|op| op.is_aimed_at(Whom::Absentee))
        // A seal would wake this observer even if the arrival alone did not.
        || pair.contains(&Op::AwaitArrivals(Count::OneMore))
}

/// Seals the phase. Racers who have not begun take part with a wait that they then drop.
fn seal(stage: &Rc<Stage>, racers: &[Actor], absentee: &Actor) {
    let late = racers.iter().filter(|racer| racer.op.is_late());
    let _waits = Vec::from_iter(late.map(|racer| racer.wait(stage)));
    if stage.scene.subject.is_coordinated() {
        // So that there is a round even if no racer is a member.
        drop(absentee.wait(stage));
    }
    absentee.holder.take().unwrap().leave().unwrap();
}

/// Takes the bystander through the sealed phase, and into the next.
fn go_on(stage: &Rc<Stage>, mut bystander: Actor) -> Actor {
    assert!(matches!(bystander.task.run(), Some(Ok(_))));
    bystander.wait(stage)
}

/// Polls whoever has been woken until nobody is, and describes the result.
fn settle(stage: &Stage, actors: &mut [Actor]) -> String {
    while let Some(actor) = actors.iter_mut().find(|actor| actor.task.is_runnable()) {
        actor.task.poll();
        if actor.op.awaits_departures() || matches!(actor.op, Op::AwaitParticipants(_)) {
            assert!(actor.task.is_over(), "{:?} was woken in vain", actor.op);
        }
    }
    for actor in actors.iter_mut().filter(|actor| !actor.task.is_over()) {
        actor.task.poll();
        assert!(!actor.task.is_over(), "{:?} could finish, but was not woken", actor.op);
    }
    let reports = Vec::from_iter(actors.iter().map(|actor| actor.task.output.clone()));

    // Which of two failures is first is up to the race, but everyone must see the same one.
    let cause = stage.gate.close_kind();
    let hide_failure = |kind| match kind {
        CloseKind::Requested | CloseKind::Evicted | CloseKind::Replaced => kind,
        failure => {
            assert_eq!(Some(failure), cause, "there are several causes");
            CloseKind::Failed
        }
    };
    let describe = |report: Report| report.map_err(|error| hide_failure(error.kind()));
    let reports = Vec::from_iter(reports.into_iter().map(|report| report.map(describe)));
    let cause = cause.map(hide_failure);

    let (status, shares) = (stage.gate.status(), Rc::strong_count(&stage.shares) - 1);
    let roll = (stage.scene.subject.kind() != Kind::Barrier).then(|| stage.gate.roll_call());
    let roll = roll.map(|roll| roll.to_string());
    let rounds = stage.rounds.borrow();
    format!(
        "{reports:?} {cause:?} {status:?} {roll:?} {rounds:?}, {shares} values and results kept"
    )
}
