//! `Adaptive`, whose way changes between two arrivals in the same phase.

use loom::thread::spawn;
use phase_barrier::WaitPolicy::Adaptive;
use phase_barrier::{Collective, Member};

use super::pass_two_phases;
use super::rounds::{add, join};
use crate::explore;
use crate::gate::{Gate, Kind, PARKS_FIRST, Plan, YIELDS_FIRST};
use crate::task::{Task, block_on};

fn gate_in(phase: u64, kind: Kind) -> Gate {
    let gate = Plan(kind, Adaptive).plain();
    gate.skip_to(phase);
    gate
}

/// In the second phase a handle's waker may be in the roster already.
#[test]
fn a_wait_that_yields_and_one_that_parks_pass_two_phases_with_one_leader_each() {
    for kind in [Kind::Barrier, Kind::Phaser] {
        for first in [YIELDS_FIRST, PARKS_FIRST] {
            explore(2, move || pass_two_phases(gate_in(first, kind).parties(), first));
        }
    }
}

#[test]
fn a_participant_that_seals_and_yields_leads_only_if_it_is_the_first_to_ask() {
    let endings = explore(4, || {
        let [mut a, mut b] = gate_in(PARKS_FIRST, Kind::Phaser).parties();
        let mut waiter = Task::parked(async move { (a.wait().await.unwrap().is_leader(), a) });
        let mut sealer = Task::new(async { b.wait().await.unwrap().is_leader() });
        sealer.poll();
        assert!(sealer.is_runnable(), "it has yielded");
        let thread = spawn(move || (waiter.run().unwrap().0, waiter));
        (*sealer.run().unwrap(), thread.join().unwrap().0)
    });
    assert_eq!(endings, [(false, true), (true, false)]);
}

#[test]
fn a_participant_that_is_dropped_as_it_yields_leaves_the_lead_to_the_other() {
    explore(3, || {
        let [mut a, mut b] = gate_in(PARKS_FIRST, Kind::Phaser).parties();
        let mut waiter = Task::parked(a.wait());
        let sealer = spawn(move || Task::new(b.wait()).poll());
        waiter.change_waker();
        waiter.poll();
        sealer.join().unwrap();
        assert!(waiter.run().unwrap().as_ref().unwrap().is_leader());
    });
}

#[test]
fn a_member_that_yields_and_one_that_parks_get_the_results_of_two_rounds() {
    let sum = |me: &mut Member<u64, u64>, value| block_on(me.reduce(value, add)).unwrap();
    for first in [YIELDS_FIRST, PARKS_FIRST] {
        let endings = explore(2, move || {
            let collective = Collective::new();
            let [mut a] = join(&collective);
            while a.round() < first {
                sum(&mut a, 0);
            }
            let [mut b] = join(&collective);
            let thread = spawn(move || ([sum(&mut b, 1), sum(&mut b, 10)], b));
            [[sum(&mut a, 2), sum(&mut a, 20)], thread.join().unwrap().0]
        });
        assert_eq!(endings, [[[3, 30]; 2]]);
    }
}
