//! Every pair of operations, raced on two threads beside a participant that is already waiting.
//!
//! The race must end as some sequential order does, which the model tests vouch for, and whoever
//! can finish afterwards must have been woken.

mod op;
mod play;

use phase_barrier::DropPolicy;
use phase_barrier::WaitPolicy::{self, Adaptive, Park};

use self::op::Count::{OneMore, Same, Unreachable};
use self::op::Op::{self, *};
use self::op::Whom::{Absentee, Rival};
use self::op::Work;
use self::play::{Order, play};
use crate::explore;
use crate::gate::Error::{Answer, Own};
use crate::gate::{Kind, SPIN};

/// What a race starts from.
#[derive(Clone, Copy, Debug)]
struct Scene {
    subject: Subject,
    action: Action,
    policy: WaitPolicy,
    start: Start,
    preemptions: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Subject {
    Barrier,
    Phaser,
    /// A collective, with `reduce`.
    Reduce,
    /// A collective, with `reduce_scatter`.
    Scatter,
    /// A collective whose coordinator publishes one result for all.
    Coordinated,
    /// A collective whose coordinator scatters.
    CoordinatedScatter,
}

/// How the action ends or, under `reduce`, the step.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    None,
    Succeeds,
    Closes,
    Fails,
    /// It returns an [`Answer`].
    Answers,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Start {
    /// The phase is open, and the bystander has parked. That makes some sealers pause.
    Open,
    /// The same, but the first wait to arrive is still yielding. Under `Spin` all are, so the sealer
    /// wakes nobody unless a racer has asked for that.
    Yielding,
    /// The phase is open, and the absentee's seat is vacant.
    Vacant,
    /// A collective's round is sealed, and its step has not started.
    Sealed,
    /// The phase has ended and the bystander waits in the next, but the racers have not been told.
    Ended,
}

impl Subject {
    fn kind(self) -> Kind {
        match self {
            Self::Barrier => Kind::Barrier,
            Self::Phaser => Kind::Phaser,
            _ => Kind::Collective,
        }
    }

    fn is_coordinated(self) -> bool {
        matches!(self, Self::Coordinated | Self::CoordinatedScatter)
    }
}

const WAITS: &[Op] = &[Wait, ExtraWait, Arrive, ChangeWaker, DropWait, Cancel];
const STEPS: &[Op] = &[Wait, ChangeWaker, DropWait, DropStep, Cancel];
const CHANGES: &[Op] = &[Join, Leave, ArriveThenLeave, Drop(DropPolicy::Close), Close];
const OBSERVERS: &[Op] =
    &[AwaitPhase, AwaitNextPhase, MoveObserver, AwaitStream, AwaitClosed, AwaitEmpty];
const SUPERVISION: &[Op] =
    &[Evict(Rival), Replace(Rival), Evict(Absentee), Replace(Absentee), EvictMissing, AwaitVacancy];
/// The other ways to reach a phase or to go.
const RARER: &[Op] = &[
    CancelOnEntry,
    ArriveAndLeave,
    Drop(DropPolicy::Leave),
    Drop(DropPolicy::Vacate),
    ArriveThenDrop(DropPolicy::Vacate),
    Fail(Own, DropPolicy::Close),
    Fail(Own, DropPolicy::Vacate),
];
const RUNS: &[Op] = &[
    Run(Work::Succeeds, DropPolicy::Close),
    Run(Work::Fails(Own), DropPolicy::Close),
    Run(Work::Fails(Own), DropPolicy::Vacate),
    Run(Work::Fails(Own), DropPolicy::Leave),
    Run(Work::Hangs, DropPolicy::Close),
    Run(Work::Moves, DropPolicy::Close),
    Run(Work::IsAborted, DropPolicy::Close),
    Run(Work::IsAborted, DropPolicy::Vacate),
];
/// What is a failure whether or not a close came first.
const FAILURES: &[Op] = &[
    CloseWith(Own),
    Drop(DropPolicy::Close),
    Drop(DropPolicy::Vacate),
    Fail(Own, DropPolicy::Close),
    Fail(Own, DropPolicy::Vacate),
    Run(Work::Fails(Own), DropPolicy::Close),
    Run(Work::Fails(Own), DropPolicy::Leave),
    Run(Work::IsAborted, DropPolicy::Close),
];
/// What is a failure only if it comes before the close.
const ANSWERS: &[Op] = &[
    CloseWith(Answer),
    Fail(Answer, DropPolicy::Close),
    Fail(Answer, DropPolicy::Vacate),
    Run(Work::Fails(Answer), DropPolicy::Close),
    Run(Work::Fails(Answer), DropPolicy::Vacate),
    ArriveThenDrop(DropPolicy::Close),
    ArriveThenDrop(DropPolicy::Vacate),
    Abort(DropPolicy::Close),
    Abort(DropPolicy::Vacate),
];
const REQUEST: &[Op] = &[CloseOnRequest];
const REARRIVALS: &[Op] = &[ArriveAgain, ArriveAfterWait];
const COUNTERS: &[Op] = &[
    AwaitArrivals(Same),
    AwaitArrivals(OneMore),
    AwaitArrivals(Unreachable),
    AwaitParticipants(Same),
    AwaitParticipants(OneMore),
];
const FENCES: &[Op] = &[Evict(Rival), Replace(Rival), EvictMissing];
const COORDINATOR: &[Op] = &[Coordinate, MoveCoordinator, DropRound, DropCoordinator];
const COUNT_DOWN: &[Op] = &[CountDown];
const DRAIN: &[Op] = &[AwaitDrained];
const DRAINS: &[Op] = &[AwaitDrained, AwaitEmpty, AwaitVacancy];
/// The ways in which the last participant can go and leave an action running, or none.
const LAST_ACTS: &[Op] = &[ArriveAndLeave, Leave];

/// Whether the pair makes sense, and has a sequential order for each way in which it may end.
fn is_comparable(scene: Scene, pair: [Op; 2]) -> bool {
    let has = |op| pair.contains(&op);
    let aims_at = |whom| pair.iter().any(|op| op.is_aimed_at(whom));
    let lacks_target = aims_at(Rival) && !pair.into_iter().any(Op::has_party)
        || aims_at(Absentee) && matches!(scene.start, Start::Sealed | Start::Ended);
    // A change of count rightly succeeds between a seal and the close that ends its action, which
    // no sequential order can show. `stories` has those races.
    let resizes_mid_action = (has(Join) || has(Leave) && has(ExtraWait))
        && matches!(scene.action, Action::Closes | Action::Fails);
    // Likewise a `count_down` is rightly refused then.
    let counts_mid_action = has(CountDown) && has(ExtraWait) && scene.action != Action::None;
    let only_watch = pair.iter().all(|op| DRAINS.contains(op) || COUNTERS.contains(op));
    pair.iter().all(|op| op.applies_to(scene.subject.kind()))
        && !pair.into_iter().all(Op::coordinates)
        && !counts_mid_action
        && !only_watch
        && !lacks_target
        && !resizes_mid_action
}

/// Races each of `ops` against each of `ops` and of `against`.
fn race_every_pair(scene: Scene, ops: &[&[Op]], against: &[&[Op]]) {
    let (ops, against) = (ops.concat(), against.concat());
    for (index, &left) in ops.iter().enumerate() {
        let pairs = ops[index..].iter().chain(&against).map(|&right| [left, right]);
        pairs.filter(|&pair| is_comparable(scene, pair)).for_each(|pair| race(scene, pair));
    }
}

fn race(scene: Scene, pair: [Op; 2]) {
    // Shown only on failure, where the last line names the pair even if loom itself gave up.
    println!("{pair:?}");
    let allowed =
        [[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 1, 0]]
            .map(|sides| explore(0, move || play(scene, pair, Order::Sequence(sides))).remove(0));
    let endings = explore(scene.preemptions, move || play(scene, pair, Order::Race));
    for ending in &endings {
        assert!(allowed.contains(ending), "it ended as\n{ending}\nnot as\n{}", allowed.join("\n"));
    }
    for ending in &allowed[..2] {
        assert!(endings.contains(ending), "loom missed a schedule, as it never ended as\n{ending}");
    }
}

/// Each row is a test: the preemptions that it allows, its scene, the operations to pair up, and
/// what else each of those meets.
macro_rules! matrices {
    ($(
        $name:ident: $preemptions:literal, $subject:ident, $action:ident, $policy:ident, $start:ident,
        $ops:expr, $against:expr;
    )*) => {$(
        #[test]
        fn $name() {
            let (subject, action, start) = (Subject::$subject, Action::$action, Start::$start);
            let scene = Scene { subject, action, policy: $policy, start, preemptions: $preemptions };
            race_every_pair(scene, &$ops, &$against);
        }
    )*};
}

matrices! {
    barrier: 4, Barrier, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_action: 4, Barrier, Succeeds, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_failing_action: 4, Barrier, Fails, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_closing_action: 4, Barrier, Closes, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_adaptive: 3, Barrier, None, Adaptive, Yielding, [WAITS], [CHANGES];
    barrier_yielding: 3, Barrier, None, SPIN, Yielding, [WAITS], [CHANGES, OBSERVERS];
    barrier_spinning: 3, Barrier, None, SPIN, Open, [WAITS], [CHANGES, OBSERVERS];

    phaser: 4, Phaser, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_observers: 3, Phaser, None, Park, Open, [OBSERVERS], [SUPERVISION, RARER];
    phaser_with_action: 4, Phaser, Succeeds, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_with_failing_action: 4, Phaser, Fails, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_with_closing_action: 4, Phaser, Closes, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_adaptive: 3, Phaser, None, Adaptive, Yielding, [WAITS], [CHANGES];
    phaser_giving_way: 3, Phaser, None, Adaptive, Open, [&[Wait, Arrive]], [CHANGES, SUPERVISION];
    phaser_yielding: 3, Phaser, None, SPIN, Yielding, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    phaser_spinning: 3, Phaser, None, SPIN, Open, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    phaser_supervised: 3, Phaser, None, Park, Open, [SUPERVISION, RARER], [WAITS, CHANGES];
    phaser_supervised_acting: 3, Phaser, Succeeds, Park, Open, [SUPERVISION, RARER], [WAITS, CHANGES];
    phaser_with_vacancy: 3, Phaser, None, Park, Vacant, [SUPERVISION], [WAITS, CHANGES, RARER];
    phaser_after_a_phase: 3, Phaser, None, Park, Ended, [SUPERVISION, RARER], [WAITS, CHANGES];

    reduce: 4, Reduce, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    reduce_adaptive: 3, Reduce, None, Adaptive, Yielding, [WAITS], [CHANGES];
    reduce_yielding: 3, Reduce, None, SPIN, Yielding, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    reduce_spinning: 3, Reduce, None, SPIN, Open, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    reduce_supervised: 3, Reduce, None, Park, Open, [SUPERVISION, RARER], [WAITS, CHANGES];
    reduce_with_vacancy: 3, Reduce, None, Park, Vacant, [SUPERVISION], [WAITS, CHANGES, RARER];
    reduce_when_sealed: 3, Reduce, None, Park, Sealed, [STEPS], [CHANGES, OBSERVERS, SUPERVISION];
    reduce_after_a_round: 3, Reduce, None, Park, Ended, [SUPERVISION, WAITS], [CHANGES];

    scatter: 3, Scatter, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    scatter_supervised: 3, Scatter, None, Park, Open, [SUPERVISION], [WAITS, CHANGES, OBSERVERS];
    scatter_when_sealed: 3, Scatter, None, Park, Sealed, [STEPS], [CHANGES, OBSERVERS, SUPERVISION];
    scatter_when_sealed_spinning: 3, Scatter, None, SPIN, Sealed, [STEPS], [CHANGES];
    scatter_after_a_round: 3, Scatter, None, Park, Ended, [SUPERVISION, WAITS], [CHANGES];

    count_down: 4, Barrier, None, Park, Open, [COUNT_DOWN], [WAITS, CHANGES, OBSERVERS];
    count_down_yielding: 3, Barrier, None, SPIN, Yielding, [COUNT_DOWN], [WAITS, OBSERVERS];
    count_down_with_action: 4, Barrier, Succeeds, Park, Open, [COUNT_DOWN], [WAITS, CHANGES, OBSERVERS];
    count_down_with_failing_action: 3, Barrier, Fails, Park, Open, [COUNT_DOWN], [WAITS, CHANGES, OBSERVERS];

    draining: 3, Phaser, None, Park, Open, [DRAIN], [CHANGES, RARER, FENCES];
    draining_with_action: 3, Phaser, Succeeds, Park, Open, [DRAINS], [LAST_ACTS];
    draining_with_failing_action: 3, Phaser, Fails, Park, Open, [DRAINS], [LAST_ACTS];
    draining_with_closing_action: 3, Phaser, Closes, Park, Open, [DRAINS], [LAST_ACTS];
    draining_with_vacancy: 3, Phaser, None, Park, Vacant, [DRAIN], [CHANGES, SUPERVISION];
    draining_when_sealed: 3, Coordinated, None, Park, Sealed, [DRAINS], [COORDINATOR, &[Close]];
    draining_a_step: 3, Reduce, None, Park, Sealed, [DRAINS], [&[Abort(DropPolicy::Leave), Abort(DropPolicy::Vacate)]];

    barrier_failing: 4, Barrier, None, Park, Open, [&[CloseWith(Own), CloseWith(Answer)]], [REQUEST, &[Wait, AwaitClosed]];
    phaser_failing: 4, Phaser, None, Park, Open, [REQUEST, DRAIN], [FAILURES, ANSWERS];
    reduce_failing: 3, Reduce, None, Park, Open, [REQUEST, DRAIN], [FAILURES, ANSWERS];
    reduce_failing_when_sealed: 3, Reduce, None, Park, Sealed, [REQUEST], [FAILURES, ANSWERS];
    reduce_with_failing_step: 3, Reduce, Fails, Park, Sealed, [REQUEST], [STEPS];
    reduce_with_answering_step: 3, Reduce, Answers, Park, Sealed, [REQUEST], [STEPS];
    contribute_failing_when_sealed: 3, Coordinated, None, Park, Sealed, [REQUEST], [ANSWERS];

    arriving_again: 4, Phaser, None, Park, Open, [REARRIVALS], [&[Wait, Arrive, Leave, Close, Evict(Absentee)]];
    arriving_again_with_action: 3, Phaser, Succeeds, Park, Open, [REARRIVALS], [&[Wait, Leave]];
    arriving_again_with_failing_action: 3, Phaser, Fails, Park, Open, [REARRIVALS], [&[Wait, Leave]];
    arriving_again_after_a_phase: 3, Phaser, None, Park, Ended, [REARRIVALS], [SUPERVISION, WAITS, CHANGES];

    barrier_counted: 3, Barrier, None, Park, Open, [COUNTERS], [WAITS, CHANGES, COUNT_DOWN];
    barrier_counted_with_action: 3, Barrier, Fails, Park, Open, [COUNTERS], [&[Wait, Leave, CountDown]];
    phaser_counted: 3, Phaser, None, Park, Open, [COUNTERS], [WAITS, CHANGES, FENCES, &[ArriveAndLeave]];
    phaser_counted_with_action: 3, Phaser, Fails, Park, Open, [COUNTERS], [&[Wait], LAST_ACTS];
    reduce_counted: 3, Reduce, None, Park, Open, [COUNTERS], [CHANGES];

    phaser_running: 3, Phaser, None, Park, Open, [FENCES], [RUNS];
    reduce_running: 3, Reduce, None, Park, Open, [FENCES], [RUNS];

    coordinator: 3, Coordinated, None, Park, Open, [COORDINATOR], [WAITS, CHANGES, SUPERVISION];
    coordinator_spinning: 2, Coordinated, None, SPIN, Open, [COORDINATOR], [WAITS];
    coordinator_when_sealed: 3, Coordinated, None, Park, Sealed, [COORDINATOR], [WAITS, CHANGES, OBSERVERS, FENCES];
    coordinator_scattering: 3, CoordinatedScatter, None, Park, Sealed, [COORDINATOR], [WAITS, CHANGES];
    contribute: 2, Coordinated, None, Park, Open, [WAITS], [CHANGES, SUPERVISION];
    contribute_when_sealed: 3, Coordinated, None, Park, Sealed, [WAITS], [CHANGES];
    contribute_after_a_round: 3, Coordinated, None, Park, Ended, [FENCES], [WAITS];
    contribute_after_a_scatter: 3, CoordinatedScatter, None, Park, Ended, [FENCES], [WAITS];
}
