//! `drained` and `wait_for_vacancy`, against whatever goes last.

use loom::thread::spawn;
use phase_barrier::{DropPolicy, WaitPolicy};

use super::Data;
use crate::explore;
use crate::gate::{Kind, Party, Plan};
use crate::task::{Task, block_on};

const PHASER: Plan = Plan(Kind::Phaser, WaitPolicy::Park);

#[test]
fn whoever_drains_sees_the_work_of_all_who_went() {
    for kind in [Kind::Phaser, Kind::Collective] {
        explore(2, move || {
            let gate = Plan(kind, WaitPolicy::Park).plain();
            let data = [Data::default(), Data::default()];
            let [a, b] = gate.parties();
            let workers = [(a, data[0].clone()), (b, data[1].clone())].map(|(me, written)| {
                spawn(move || {
                    written.set(1);
                    me.leave().unwrap();
                })
            });
            block_on(gate.drained()).unwrap();
            assert_eq!(data.map(|data| data.get()), [1, 1]);
            for worker in workers {
                worker.join().unwrap();
            }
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

/// The close wakes the observer while the action is still running, and it has to park again.
#[test]
fn a_close_does_not_cut_short_the_wait_for_the_last_action() {
    let endings = explore(2, || {
        let data = Data::default();
        let written = data.clone();
        let gate = PHASER.with_action(move |_| {
            written.set(1);
            Ok(())
        });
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

/// Whoever announces skips the queue if nobody is in it.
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
