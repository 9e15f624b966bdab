//! The blocking waits, and their own way of giving up.

use std::time::Duration;

use loom::thread::spawn;
use phase_barrier::{CloseKind, WaitError};

use super::{Data, PHASER, on_both, on_both_parking, pass};
use crate::explore;
use crate::gate::Party;
use crate::task::Task;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Passed,
    /// The time ran out, but the phase had been sealed.
    PassedLate,
    TimedOut,
    Evicted,
    Closed,
}

/// Waits for as long as it takes to park once, by loom's clock.
fn wait_briefly(me: &mut Party) -> Ending {
    match me.wait_blocking_timeout(Duration::from_millis(2)) {
        Ok(passed) if passed.signal_fired() => Ending::PassedLate,
        Ok(_) => Ending::Passed,
        Err(WaitError::TimedOut(_)) => Ending::TimedOut,
        Err(WaitError::Closed(closed)) if closed.kind() == CloseKind::Evicted => Ending::Evicted,
        Err(_) => Ending::Closed,
    }
}

#[test]
fn a_thread_and_a_task_wake_each_other() {
    on_both([2, 3], |plan| {
        let [mut a, mut b] = plan.plain().parties();
        let thread = spawn(move || ([0, 1].map(|_| b.wait_blocking().unwrap().is_leader()), b));
        let led = [0, 1].map(|phase| pass(&mut a, phase));
        assert_eq!(thread.join().unwrap().0, led.map(|led| !led));
    });
}

#[test]
fn two_timed_waits_both_pass_or_both_leave_no_arrival() {
    use Ending::*;
    let endings = on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a, mut b] = gate.parties();
        let thread = spawn(move || (wait_briefly(&mut b), b));
        let own = wait_briefly(&mut a);
        let (theirs, _b) = thread.join().unwrap();
        assert_eq!(gate.status().arrived(), 0);
        (own.min(theirs), own.max(theirs), gate.status().completed())
    });
    let expected = [(Passed, Passed, 1), (Passed, PassedLate, 1), (TimedOut, TimedOut, 0)];
    assert_eq!(endings, [expected; 2]);
}

#[test]
fn a_timeout_that_comes_after_the_seal_waits_for_the_action() {
    use Ending::*;
    let endings = on_both_parking([2, 3], |plan| {
        let data = Data::default();
        let written = data.clone();
        let gate = plan.with_action(move |_| {
            written.set(1);
            Ok(())
        });
        let [mut a, b] = gate.parties();
        let sealer = spawn(|| b.leave().unwrap());
        let ending = (wait_briefly(&mut a), data.get());
        sealer.join().unwrap();
        ending
    });
    assert_eq!(endings, [[(Passed, 1), (PassedLate, 1), (TimedOut, 0)]; 2]);
}

#[test]
fn a_timeout_that_races_a_close_withdraws_only_if_it_says_so() {
    let endings = on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a, _b] = gate.parties();
        let waiter = spawn(move || (wait_briefly(&mut a), a));
        gate.stop();
        let at_the_close = gate.status();
        let (ending, _a) = waiter.join().unwrap();
        (ending, at_the_close.arrived())
    });
    assert_eq!(endings, [[(Ending::TimedOut, 0), (Ending::Closed, 0), (Ending::Closed, 1)]; 2]);
}

#[test]
fn a_timed_wait_can_be_evicted_only_before_it_arrives_or_after_it_gives_up() {
    let endings = explore(4, || {
        let gate = PHASER.plain();
        let [mut a, mut b, _c] = gate.parties();
        let (seat, _peer) = (gate.seats().remove(0), Task::parked(b.wait()));
        let waiter = spawn(move || (wait_briefly(&mut a), a));
        let evicted = gate.evict(&seat).is_ok();
        let (ending, _a) = waiter.join().unwrap();
        let status = gate.status();
        assert_eq!((status.arrived(), status.participants()), (1, 3 - usize::from(evicted)));
        (ending, evicted)
    });
    assert_eq!(
        endings,
        [(Ending::TimedOut, false), (Ending::TimedOut, true), (Ending::Evicted, true)]
    );
}
