//! A failure against a close on request, where a third party watches or the close comes in the
//! middle of an action.

use loom::thread::spawn;
use phase_barrier::{CloseKind, Closed, DropPolicy, Phaser, WaitPolicy};

use super::{PHASER, on_both_parking};
use crate::explore;
use crate::gate::{Error, Gate, Kind, Party, Plan};
use crate::task::{Task, block_on};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Passed,
    Requested,
    Failed,
    Abandoned,
}
use Ending::*;

fn ending<T>(result: Result<T, Closed>) -> Ending {
    match result.map_err(|cause| cause.kind()) {
        Ok(_) => Passed,
        Err(CloseKind::Requested) => Requested,
        Err(CloseKind::Failed) => Failed,
        Err(CloseKind::Abandoned) => Abandoned,
        Err(other) => panic!("{other:?}"),
    }
}

fn cause(gate: &Gate) -> Ending {
    ending::<()>(Err(block_on(gate.closed())))
}

#[test]
fn a_drain_reports_a_failure_whether_it_came_before_or_after_the_close() {
    for policy in [DropPolicy::Close, DropPolicy::Vacate] {
        let endings = explore(2, move || {
            let gate = PHASER.plain();
            let ([a], theirs) = (gate.parties(), gate.clone());
            let worker = spawn(move || a.with_drop_policy(policy).fail(Error::Own.boxed()));
            let closer = spawn(move || theirs.close());
            let drained = ending(block_on(gate.drained()));
            closer.join().unwrap();
            worker.join().unwrap();
            drained
        });
        assert_eq!(endings, [Failed]);
    }
}

/// The drop of a handle that has arrived is a failure only until a close cuts its phase off.
#[test]
fn a_drop_after_arriving_cannot_fail_a_phaser_that_has_been_seen_closed_on_request() {
    let endings = explore(2, || {
        let phaser = Phaser::new();
        let cause = || ending::<()>(Err(block_on(phaser.closed())));
        let [mut a, b] = phaser.join_many(2).unwrap().try_into().unwrap();
        a.arrive().unwrap();
        let worker = spawn(move || drop(a));
        phaser.close();
        let seen = cause();
        worker.join().unwrap();
        b.leave();
        (seen, cause())
    });
    assert_eq!(endings, [(Requested, Requested), (Abandoned, Abandoned)]);
}

#[test]
fn a_worker_that_drops_its_handle_on_hearing_of_the_close_drains_well() {
    explore(2, || {
        let phaser = Phaser::new();
        let [mut a, b] = phaser.join_many(2).unwrap().try_into().unwrap();
        let worker = spawn(move || ending(block_on(a.wait())));
        phaser.close();
        b.leave();
        block_on(phaser.drained()).unwrap();
        assert_eq!(worker.join().unwrap(), Requested);
    });
}

#[test]
fn a_dropped_handle_fails_the_phase_and_never_releases_it() {
    let endings = explore(2, || {
        let phaser = Phaser::with_action(|_| Err("the action ran".into()));
        let [a, b] = phaser.join_many(2).unwrap().try_into().unwrap();
        let ready = spawn(|| ending(a.arrive_and_leave()));
        let failing = spawn(|| drop(b));
        let watched = ending(block_on(phaser.wait_for_phase(0)));
        failing.join().unwrap();
        (ready.join().unwrap(), watched, phaser.phase())
    });
    assert_eq!(endings, [(Passed, Abandoned, 0), (Abandoned, Abandoned, 0)]);
}

/// The close can come before the seal, during the action, or after the action has failed.
#[test]
fn a_close_during_an_action_hides_only_an_error_that_answers_it() {
    for error in [Error::Own, Error::Answer] {
        let endings = on_both_parking([3, 3], move |plan| {
            let gate = plan.with_action(move |_| Err(error.boxed()));
            let ([mut a, mut b], theirs) = (gate.parties(), gate.clone());
            let mut first = Task::parked(async move { (ending(a.wait().await), a) });
            let closer = spawn(move || theirs.close());
            let own = ending(block_on(b.wait()));
            closer.join().unwrap();
            assert_eq!([first.run().unwrap().0, cause(&gate)], [own; 2]);
            (gate.status().phase(), own)
        });
        let expected: &[_] = match error {
            Error::Own => &[(0, Requested), (1, Failed)],
            Error::Answer => &[(0, Requested), (1, Requested), (1, Failed)],
        };
        assert_eq!(endings, [expected; 2]);
    }
}

#[test]
fn a_drain_reports_the_failure_of_an_action_that_had_asked_to_close() {
    let endings = explore(3, || {
        let gate = PHASER.with_action(|context| {
            context.close();
            Err(Error::Own.boxed())
        });
        let [Party::Participant(a)] = gate.parties() else { unreachable!() };
        let worker = spawn(|| a.arrive_and_leave().unwrap());
        let seen = [cause(&gate), ending(block_on(gate.drained()))];
        worker.join().unwrap();
        seen
    });
    assert_eq!(endings, [[Failed; 2]]);
}

/// A `Barrier` takes no lock to close, so the request can come between a failure's two writes.
#[test]
fn the_cause_never_goes_back_from_a_failure_to_a_request() {
    let endings = explore(4, || {
        let gate = Plan(Kind::Barrier, WaitPolicy::Park).plain();
        let theirs = gate.clone();
        let failing = spawn(move || theirs.close_with(Error::Own.boxed()));
        gate.close();
        let [first, second] = [(); 2].map(|()| cause(&gate));
        failing.join().unwrap();
        [first, second, cause(&gate)]
    });
    assert_eq!(endings, [[Requested, Requested, Failed], [Requested, Failed, Failed], [Failed; 3]]);
}
