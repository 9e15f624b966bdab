//! `wait_or_close`, from its arrival to the close that it makes on running out.

use loom::thread::spawn;
use phase_barrier::{ActionContext, CloseKind};

use super::{Data, PHASER, on_both_parking};
use crate::explore;
use crate::gate::Party;
use crate::task::{Task, block_on};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Passed,
    TimedOut,
    Fenced,
    Stopped,
}
use Ending::*;

fn run_out(me: &mut Party) -> Ending {
    match block_on(me.wait_or_close_at_once()).map_err(|closed| closed.kind()) {
        Ok(_) => Passed,
        Err(CloseKind::TimedOut) => TimedOut,
        Err(CloseKind::Evicted | CloseKind::Replaced) => Fenced,
        Err(_) => Stopped,
    }
}

/// Only a seal just after the time has run out leaves a phase that passed on a closed barrier.
#[test]
fn a_phase_passes_or_times_out_as_a_whole() {
    for has_action in [false, true] {
        let endings = on_both_parking([3, 3], move |plan| {
            let data = Data::default();
            let written = data.clone();
            let action = move |_: &ActionContext<'_>| {
                written.set(1);
                Ok(())
            };
            let gate = if has_action { plan.with_action(action) } else { plan.plain() };
            let [mut a, mut b] = gate.parties();
            let peer = spawn(move || (block_on(b.wait()).is_ok(), b));
            let own = run_out(&mut a);
            assert_eq!(data.get() == 1, has_action && own == Passed);
            let (peer_passed, _b) = peer.join().unwrap();
            (own, peer_passed, gate.status().completed(), gate.status().is_closed())
        });
        let expected =
            [(Passed, true, 1, false), (Passed, true, 1, true), (TimedOut, false, 0, true)];
        assert_eq!(endings, [expected; 2]);
    }
}

/// A roll call waits for a close that is under way, so any later one has had time to see the seal.
#[test]
fn a_timeout_that_finds_its_phase_sealed_closes_nothing() {
    let endings = explore(3, || {
        let gate = PHASER.plain();
        let [mut a, mut b] = gate.parties();
        let waiter = spawn(move || (run_out(&mut a), a));
        let _ = b.participant().arrive();
        let is_sealed = gate.roll_call().phase() == 1;
        let was_closed = gate.status().is_closed();
        let (ending, _a) = waiter.join().unwrap();
        assert!(!is_sealed || gate.status().is_closed() == was_closed);
        (ending, is_sealed)
    });
    assert!(endings.contains(&(Passed, true)) && endings.contains(&(TimedOut, false)));
}

#[test]
fn a_timeout_and_a_close_agree_on_the_cause() {
    let endings = on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a, _b] = gate.parties();
        let theirs = gate.clone();
        let closer = spawn(move || theirs.stop());
        let ending = run_out(&mut a);
        closer.join().unwrap();
        (ending, block_on(gate.closed()).kind() == CloseKind::TimedOut)
    });
    assert_eq!(endings, [[(TimedOut, true), (Stopped, false)]; 2]);
}

#[test]
fn a_wait_that_is_fenced_before_it_arrives_closes_nothing() {
    let endings = explore(4, || {
        let gate = PHASER.plain();
        let [mut a, _b] = gate.parties();
        let seat = gate.seats().remove(0);
        let waiter = spawn(move || (run_out(&mut a), a));
        let heir = gate.replace(&seat).ok();
        let (ending, _a) = waiter.join().unwrap();
        (ending, heir.is_some(), gate.status().is_closed())
    });
    assert_eq!(endings, [(TimedOut, false, true), (Fenced, true, false)]);
}

/// A waiter can be fenced again once its phase has passed, even as its time runs out.
#[test]
fn a_wait_that_is_fenced_after_the_seal_closes_nothing() {
    let endings = explore(3, || {
        let gate = PHASER.plain();
        let [mut a, mut b] = gate.parties();
        let waiter = spawn(move || (run_out(&mut a), a));
        let _ = b.participant().arrive();
        let seat = gate.seats().remove(0);
        let heir = (gate.status().phase() == 1).then(|| gate.replace(&seat).ok()).flatten();
        let (ending, _a) = waiter.join().unwrap();
        (ending, heir.is_some(), gate.status().is_closed())
    });
    assert!(endings.contains(&(Fenced, true, false)));
    assert!(!endings.iter().any(|&(_, replaced, closed)| replaced && closed), "{endings:?}");
}

#[test]
fn a_timeout_does_not_name_a_peer_that_withdraws_as_missing() {
    let endings = explore(3, || {
        let gate = PHASER.plain();
        let [mut a, mut b, _c] = gate.parties();
        let mut peer = Task::parked(b.wait());
        let waiter = spawn(move || (block_on(a.wait_or_close_at_once()).unwrap_err(), a));
        peer.abort();
        let text = waiter.join().unwrap().0.to_string();
        assert!(text.contains("1 missing (#2)"), "{text}");
        (text.contains("2 of 3"), text.contains("1 withdrawn (#1)"))
    });
    assert_eq!(endings, [(false, true), (true, false)]);
}
