//! `drained`, `wait_until_empty` and `wait_for_vacancy`, against whatever goes last.

use loom::thread::spawn;
use phase_barrier::{Collective, DropPolicy, WaitPolicy};

use super::rounds::{add, join};
use super::{Data, PHASER, observe_two_workers};
use crate::explore;
use crate::gate::{Gate, Kind, Party, Plan};
use crate::support::yield_now;
use crate::task::{Task, block_on};

fn phaser_whose_action_writes() -> (Gate, Data) {
    let data = Data::default();
    let written = data.clone();
    let gate = PHASER.with_action(move |_| {
        written.set(1);
        Ok(())
    });
    (gate, data)
}

#[test]
fn whoever_drains_sees_the_work_of_all_who_went() {
    for kind in [Kind::Phaser, Kind::Collective] {
        explore(2, move || {
            let gate = Plan(kind, WaitPolicy::Park).plain();
            let observe = || block_on(gate.drained()).unwrap();
            observe_two_workers(gate.parties(), |me| me.leave().unwrap(), observe);
        });
    }
}

#[test]
fn a_close_and_the_last_holders_going_drain_a_vacant_seat_in_either_order() {
    explore(2, || {
        let gate = PHASER.plain();
        let ([a], theirs) = (gate.parties(), gate.clone());
        let worker = spawn(|| drop(a.with_drop_policy(DropPolicy::Vacate)));
        let closer = spawn(move || theirs.stop());
        assert!(block_on(gate.drained()).is_err());
        assert_eq!(gate.roll_call().seats().filter(|seat| seat.cause().is_some()).count(), 1);
        worker.join().unwrap();
        closer.join().unwrap();
    });
}

#[test]
fn a_close_does_not_cut_short_the_wait_for_the_last_action() {
    let endings = explore(2, || {
        let (gate, data) = phaser_whose_action_writes();
        let ([Party::Participant(a)], theirs) = (gate.parties(), gate.clone()) else {
            unreachable!()
        };
        let worker = spawn(|| a.arrive_and_leave().is_ok());
        let closer = spawn(move || theirs.close());
        block_on(gate.drained()).unwrap();
        let has_acted = data.get() == 1;
        closer.join().unwrap();
        (worker.join().unwrap(), has_acted)
    });
    assert_eq!(endings, [(false, false), (true, true)]);
}

/// The last holder goes while another's call is running the action, so its going is too early.
#[test]
fn the_end_of_an_action_releases_a_drain_after_the_last_holder_has_gone() {
    explore(2, || {
        let gate = PHASER.with_action(|_| Ok(()));
        let [Party::Participant(mut a), Party::Participant(b)] = gate.parties() else {
            unreachable!()
        };
        a.arrive().unwrap();
        let sealer = spawn(|| b.arrive_and_leave().unwrap());
        let last = spawn(|| a.leave());
        block_on(gate.drained()).unwrap();
        assert_eq!(gate.status().completed(), 1);
        sealer.join().unwrap();
        last.join().unwrap();
    });
}

#[test]
fn an_observer_that_comes_and_goes_does_not_hide_one_that_drains() {
    explore(2, || {
        let gate = PHASER.plain();
        let ([a], theirs) = (gate.parties(), gate.clone());
        let visitor = spawn(move || Task::new(theirs.wait_for_phase(0)).poll());
        let worker = spawn(|| a.leave().unwrap());
        block_on(gate.drained()).unwrap();
        visitor.join().unwrap();
        worker.join().unwrap();
    });
}

/// The observers are parked throughout, so only a departure or the action's end can wake them.
#[test]
fn whichever_is_last_of_a_departure_and_an_actions_end_wakes_the_observers() {
    for succeeds in [false, true] {
        explore(4, move || {
            let gate = PHASER.with_action(move |_| if succeeds { Ok(()) } else { Err("".into()) });
            let [Party::Participant(mut a), Party::Participant(b)] = gate.parties() else {
                unreachable!()
            };
            let observers = [
                Task::parked(async { gate.drained().await.is_ok() }),
                Task::parked(async { gate.wait_until_empty().await.is_ok() }),
                Task::parked(async { gate.wait_for_vacancy().await.is_ok() }),
            ];
            a.arrive().unwrap();
            let sealer = spawn(|| b.arrive_and_leave().unwrap());
            a.leave();
            sealer.join().unwrap();
            for mut observer in observers {
                assert_eq!((observer.wakes(), observer.run()), (1, Some(&succeeds)));
            }
        });
    }
}

/// The worker dies before the seal, during the action or after it.
#[test]
fn a_vacancy_is_reported_only_after_the_action_that_its_holder_died_in() {
    let endings = explore(2, || {
        let (gate, data) = phaser_whose_action_writes();
        let [mut a, mut b] = gate.parties();
        a.participant().arrive().unwrap();
        let dying = spawn(|| drop(a.with_drop_policy(DropPolicy::Vacate)));
        let sealer = spawn(move || (b.participant().arrive().unwrap(), b));
        block_on(gate.wait_for_vacancy()).unwrap().unwrap();
        let ending = (data.get(), gate.status().phase());
        dying.join().unwrap();
        sealer.join().unwrap();
        ending
    });
    assert_eq!(endings, [(0, 0), (1, 1)]);
}

#[test]
fn a_vacancy_is_reported_only_after_the_step_that_its_member_died_in() {
    let endings = explore(2, || {
        let (collective, data) = (Collective::new(), Data::default());
        let ([a, mut b], written) = (join(&collective), data.clone());
        let mut a = a.with_drop_policy(DropPolicy::Vacate);
        let mut worker = Task::parked(async move { a.reduce(1, add).await });
        let mut runner = Task::new(async move {
            let step = async |values| {
                yield_now(1).await;
                written.set(1);
                add(values).await
            };
            (b.reduce(10, step).await.unwrap(), b)
        });
        runner.poll();
        let dying = spawn(move || worker.abort());
        let stepping = spawn(move || (runner.run().unwrap().0, runner));
        let seat = block_on(collective.wait_for_vacancy()).unwrap().unwrap();
        let (checkpoint, heir) = (data.get(), collective.replace(&seat).unwrap());
        dying.join().unwrap();
        (checkpoint, heir.round(), stepping.join().unwrap().0)
    });
    assert_eq!(endings, [(1, 1, 11)]);
}

#[test]
fn whichever_is_last_of_a_departure_and_a_publication_finds_the_collective_empty() {
    explore(2, || {
        let ((collective, mut coordinator), data) = (Collective::coordinated(), Data::default());
        let ([mut a], written) = (join(&collective), data.clone());
        Task::parked(a.contribute(1)).abort();
        let leaver = spawn(|| a.leave());
        let publishing = spawn(move || {
            let (round, values) = block_on(coordinator.next_round()).unwrap().unwrap();
            written.set(values[0]);
            round.publish(values[0]).unwrap();
            coordinator
        });
        block_on(collective.wait_until_empty()).unwrap();
        assert_eq!((data.get(), collective.status().completed()), (1, 1));
        leaver.join().unwrap();
        drop(publishing.join().unwrap());
    });
}
