//! Every pair of operations, raced on two threads beside a participant that is already waiting.
//!
//! The race must end as some sequential order does, which the model tests vouch for, and whoever
//! can finish afterwards must have been woken.

mod op;
mod play;

use phase_barrier::DropPolicy;
use phase_barrier::WaitPolicy::{self, Adaptive, Park};

use self::op::Op::{self, *};
use self::op::Whom::{Absentee, Rival};
use self::op::Work;
use self::play::{Order, play};
use crate::explore;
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

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    None,
    Succeeds,
    Closes,
    Fails,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Start {
    /// The phase is open.
    Open,
    /// The same, and the absentee's seat is vacant.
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
    ArriveCurrent,
    ArriveAndLeave,
    Drop(DropPolicy::Leave),
    Drop(DropPolicy::CloseOnPanic),
    Drop(DropPolicy::Vacate),
    ArriveThenDrop(DropPolicy::Vacate),
    Fail(DropPolicy::Close),
    Fail(DropPolicy::Vacate),
];
const RUNS: &[Op] = &[
    Run(Work::Succeeds, DropPolicy::Close),
    Run(Work::Fails, DropPolicy::Close),
    Run(Work::Fails, DropPolicy::Vacate),
    Run(Work::Fails, DropPolicy::Leave),
    Run(Work::Hangs, DropPolicy::Close),
    Run(Work::Moves, DropPolicy::Close),
    Run(Work::IsAborted, DropPolicy::Close),
    Run(Work::IsAborted, DropPolicy::Vacate),
];
const FENCES: &[Op] = &[Evict(Rival), Replace(Rival), EvictMissing];
const COORDINATOR: &[Op] = &[Coordinate, MoveCoordinator, DropRound, DropCoordinator];
const LATCH: &[Op] = &[CountDown];
const DRAIN: &[Op] = &[AwaitDrained];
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
    let only_watch =
        has(AwaitDrained) && pair.iter().all(|op| matches!(op, AwaitDrained | AwaitVacancy));
    pair.iter().all(|op| op.applies_to(scene.subject.kind()))
        && !pair.into_iter().all(Op::coordinates)
        && !counts_mid_action
        && !only_watch
        && !lacks_target
        && !resizes_mid_action
}

/// Races each of `ops` against each of `ops` and of `against`.
fn race_every_pair(scene: Scene, ops: &[Op], against: &[Op]) {
    for (index, &left) in ops.iter().enumerate() {
        let pairs = ops[index..].iter().chain(against).map(|&right| [left, right]);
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
            race_every_pair(scene, &$ops.concat(), &$against.concat());
        }
    )*};
}

matrices! {
    barrier: 4, Barrier, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_action: 4, Barrier, Succeeds, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_failing_action: 4, Barrier, Fails, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_with_closing_action: 4, Barrier, Closes, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    barrier_adaptive: 3, Barrier, None, Adaptive, Open, [WAITS], [CHANGES, OBSERVERS];
    barrier_spinning: 3, Barrier, None, SPIN, Open, [WAITS], [CHANGES, OBSERVERS];

    phaser: 4, Phaser, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_observers: 3, Phaser, None, Park, Open, [OBSERVERS], [SUPERVISION, RARER];
    phaser_with_action: 4, Phaser, Succeeds, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_with_failing_action: 4, Phaser, Fails, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_with_closing_action: 4, Phaser, Closes, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    phaser_adaptive: 3, Phaser, None, Adaptive, Open, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    phaser_spinning: 3, Phaser, None, SPIN, Open, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
    phaser_supervised: 3, Phaser, None, Park, Open, [SUPERVISION, RARER], [WAITS, CHANGES];
    phaser_supervised_acting: 3, Phaser, Succeeds, Park, Open, [SUPERVISION, RARER], [WAITS, CHANGES];
    phaser_with_vacancy: 3, Phaser, None, Park, Vacant, [SUPERVISION], [WAITS, CHANGES, RARER];
    phaser_after_a_phase: 3, Phaser, None, Park, Ended, [SUPERVISION, RARER], [WAITS, CHANGES];

    reduce: 4, Reduce, None, Park, Open, [WAITS, CHANGES], [OBSERVERS];
    reduce_adaptive: 3, Reduce, None, Adaptive, Open, [WAITS], [CHANGES, OBSERVERS, SUPERVISION];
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

    latch: 4, Barrier, None, Park, Open, [LATCH], [WAITS, CHANGES, OBSERVERS];
    latch_adaptive: 3, Barrier, None, Adaptive, Open, [LATCH], [WAITS, OBSERVERS];
    latch_with_action: 4, Barrier, Succeeds, Park, Open, [LATCH], [WAITS, CHANGES, OBSERVERS];
    latch_with_failing_action: 3, Barrier, Fails, Park, Open, [LATCH], [WAITS, CHANGES, OBSERVERS];

    draining: 3, Phaser, None, Park, Open, [DRAIN], [CHANGES, RARER, FENCES];
    draining_with_action: 3, Phaser, Succeeds, Park, Open, [DRAIN], [LAST_ACTS];
    draining_with_failing_action: 3, Phaser, Fails, Park, Open, [DRAIN, &[AwaitVacancy]], [LAST_ACTS];
    draining_with_vacancy: 3, Phaser, None, Park, Vacant, [DRAIN], [CHANGES, SUPERVISION];
    draining_when_sealed: 3, Coordinated, None, Park, Sealed, [DRAIN, &[AwaitVacancy]], [COORDINATOR, &[Close]];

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
