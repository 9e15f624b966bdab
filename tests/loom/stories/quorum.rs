//! How many `evict_missing` finds to have reached the phase, while they withdraw and come back.

use loom::thread::spawn;
use phase_barrier::SeatError;

use super::PHASER;
use crate::explore;
use crate::gate::Gate;
use crate::task::Task;

/// Asks for a quorum that cannot be met, which changes nothing.
fn reached(gate: &Gate) -> usize {
    match gate.evict_missing(0, usize::MAX) {
        Err(SeatError::NoQuorum { reached, .. }) => reached,
        other => panic!("{other:?}"),
    }
}

#[test]
fn one_who_withdraws_and_arrives_again_is_always_counted_once() {
    let endings = explore(3, || {
        let gate = PHASER.plain();
        let ([mut a, _b], theirs) = (gate.parties(), gate.clone());
        let waiting = Task::parked(a.wait());
        let supervisor = spawn(move || reached(&theirs));
        drop(waiting);
        let _waiting = Task::parked(a.wait());
        [supervisor.join().unwrap(), reached(&gate)]
    });
    assert_eq!(endings, [[1, 1]]);
}

#[test]
fn one_who_withdraws_and_arrives_again_is_never_evicted_as_missing() {
    let endings = explore(3, || {
        let gate = PHASER.plain();
        let ([mut a, _b], theirs) = (gate.parties(), gate.clone());
        Task::parked(a.wait()).abort();
        let supervisor = spawn(move || theirs.evict_missing(0, 1).unwrap());
        a.participant().arrive().unwrap();
        let evicted = Vec::from_iter(supervisor.join().unwrap().iter().map(|it| it.id().number()));

        // The withdrawal must not be carried into the next phase.
        let left_over = gate.evict_missing(1, 1);
        assert!(matches!(left_over, Err(SeatError::NoQuorum { reached: 0, .. })), "{left_over:?}");
        evicted
    });
    assert_eq!(endings, [[1]]);
}

#[test]
fn one_who_is_replaced_as_it_gives_up_is_not_counted() {
    for has_arrived in [false, true] {
        let endings = explore(3, move || {
            let gate = PHASER.plain();
            let ([mut a, _b], theirs) = (gate.parties(), gate.clone());
            let seat = gate.seats().remove(0);
            let replace = move || theirs.replace(&seat).ok();
            let supervisor = if has_arrived {
                let _withdrawn_in_the_race = Task::parked(a.wait());
                spawn(replace)
            } else {
                let supervisor = spawn(replace);
                Task::new(a.wait_or_cancel(async {})).poll();
                supervisor
            };
            let heir = supervisor.join().unwrap();
            (heir.is_some(), reached(&gate))
        });
        let expected: &[_] = if has_arrived { &[(false, 1), (true, 0)] } else { &[(true, 0)] };
        assert_eq!(endings, expected);
    }
}
