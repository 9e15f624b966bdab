//! `wait_for_arrivals` and `wait_for_participants`, where one racing operation is not enough.

use loom::sync::mpsc;
use loom::thread::spawn;

use super::{PHASER, observe_two_workers, on_both_parking, pass};
use crate::explore;
use crate::gate::Party;
use crate::task::{Task, block_on};

#[test]
fn an_observer_of_two_arrivals_sees_the_work_before_both() {
    on_both_parking([1, 2], |plan| {
        let gate = plan.plain();
        let [a, b, _c] = gate.parties();
        let observe = || block_on(gate.wait_for_arrivals(0, 2)).unwrap();
        observe_two_workers([a, b], |mut me| Task::parked(async move { me.wait().await }), observe);
    });
}

/// The first arrival may wake the observer and be gone when it looks. A handle makes the second
/// under the roster's lock.
#[test]
fn an_observer_that_misses_a_withdrawn_arrival_is_woken_by_the_next() {
    on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a, _b] = gate.parties();
        let worker = spawn(move || {
            Task::parked(a.wait()).abort();
            Task::parked(async move { a.wait().await })
        });
        block_on(gate.wait_for_arrivals(0, 1)).unwrap();
        worker.join().unwrap();
    });
}

#[test]
fn an_observer_of_the_next_phase_is_woken_by_its_first_arrival() {
    on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a, mut b] = gate.parties();
        let _first = Task::parked(b.wait());
        let worker = spawn(move || {
            pass(&mut a, 0);
            Task::parked(async move { a.wait().await })
        });
        block_on(gate.wait_for_arrivals(1, 1)).unwrap();
        assert_eq!((gate.status().phase(), gate.status().arrived()), (1, 1));
        worker.join().unwrap();
    });
}

/// The action does not end until the observer has, so only the seal can have woken the observer.
#[test]
fn a_seal_releases_an_observer_of_arrivals_before_the_action_ends() {
    for is_sealed_by_a_departure in [false, true] {
        on_both_parking([3, 3], move |plan| {
            let (done, is_done) = mpsc::channel();
            let gate = plan.with_action(move |_| Ok(is_done.recv()?));
            let [mut a, mut b] = gate.parties();
            let _first = Task::parked(a.wait());
            let sealer = spawn(move || {
                if !is_sealed_by_a_departure {
                    pass(&mut b, 0);
                }
                b.leave().unwrap();
            });
            block_on(gate.wait_for_arrivals(0, usize::MAX)).unwrap();
            done.send(()).unwrap();
            sealer.join().unwrap();
        });
    }
}

/// If the newcomer joins during the first action, the end of that action can seal its phase.
#[test]
fn an_observer_of_arrivals_is_woken_when_an_actions_end_seals_its_phase() {
    let endings = explore(3, || {
        let gate = PHASER.with_action(|_| Ok(()));
        let [Party::Participant(a)] = gate.parties() else { unreachable!() };
        let mut observer = Task::parked(gate.wait_for_arrivals(1, usize::MAX));
        let sealer = spawn(|| a.arrive_and_leave().unwrap());
        let mut newcomer = gate.join().unwrap();
        let phase = newcomer.participant().arrive().unwrap();
        sealer.join().unwrap();
        (phase, observer.run().is_some())
    });
    assert_eq!(endings, [(0, false), (1, true)]);
}

/// An arrival skips the queue unless someone counts the arrivals of its phase or an earlier one.
#[test]
fn an_observer_of_arrivals_that_comes_and_goes_does_not_hide_another() {
    explore(2, || {
        let gate = PHASER.plain();
        let ([mut a, _b], theirs) = (gate.parties(), gate.clone());
        let visitor = spawn(move || Task::new(theirs.wait_for_arrivals(1, 1)).poll());
        let worker = spawn(move || (a.participant().arrive().unwrap(), a));
        block_on(gate.wait_for_arrivals(0, 1)).unwrap();
        visitor.join().unwrap();
        worker.join().unwrap();
    });
}

#[test]
fn an_observer_of_participants_is_woken_by_whichever_join_is_second() {
    explore(2, || {
        let gate = PHASER.plain();
        let joiners = [gate.clone(), gate.clone()].map(|gate| spawn(move || gate.join().unwrap()));
        block_on(gate.wait_for_participants(2)).unwrap();
        assert_eq!(gate.seats().len(), 2);
        drop(joiners.map(|joiner| joiner.join().unwrap()));
    });
}

#[test]
fn an_observer_that_misses_a_passing_participant_is_woken_by_the_next() {
    explore(3, || {
        let gate = PHASER.plain();
        let theirs = gate.clone();
        let joiner = spawn(move || {
            theirs.join().unwrap().leave().unwrap();
            theirs.join().unwrap()
        });
        block_on(gate.wait_for_participants(1)).unwrap();
        joiner.join().unwrap();
    });
}
