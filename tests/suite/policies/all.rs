//! What holds for a wait that is yielding, under either policy that can.

use std::task::Poll;
use std::time::Duration;

use phase_barrier::Phaser;
use phase_barrier::WaitPolicy::{Adaptive, Park};

use super::{ENDLESS_SPIN, Gate, KINDS, Party, group, pass, pass_or_cancel, pass_promptly};
use crate::support::gate::Kind;
use crate::support::{Signal, Task};
use crate::{cancelled, closed, counts, timed_out};

/// Runs `test` on two of each kind, whose next wait yields under each policy that can.
fn while_yielding(kinds: &[Kind], test: impl Fn(&Gate, u64, [Party; 2])) {
    for (&kind, policy) in kinds.iter().flat_map(|kind| [(kind, Adaptive), (kind, ENDLESS_SPIN)]) {
        let (gate, mut parties) = group(kind, policy);
        // On one thread, `Adaptive` first yields in phase 31.
        for _ in 0..31 {
            pass_promptly(&mut parties);
        }
        test(&gate, gate.status().phase(), parties);
    }
}

#[track_caller]
fn yielding<'a, T: std::fmt::Debug>(wait: impl Future<Output = T> + Send + 'a) -> Task<'a, T> {
    let mut task = Task::new(wait);
    assert!(task.poll_once().is_pending());
    assert_eq!(task.wakes(), 1);
    task
}

#[track_caller]
fn next_poll<T: std::fmt::Debug>(mut task: Task<'_, T>) -> T {
    let Poll::Ready(output) = task.poll_once() else { panic!("expected it to finish") };
    output
}

#[test]
fn a_yielding_wait_has_arrived_and_a_drop_withdraws_it() {
    while_yielding(&KINDS, |gate, phase, [mut a, _b]| {
        let wait = yielding(pass(&mut a));
        assert_eq!(counts(gate.status()), (phase, 1, 2));
        drop(wait);
        assert_eq!(counts(gate.status()), (phase, 0, 2));
    });
}

#[test]
fn a_yielding_wait_sees_a_signal_a_close_or_a_departure_on_its_next_poll() {
    while_yielding(&KINDS, |_, phase, [mut a, _b]| {
        let signal = Signal::default();
        let wait = yielding(pass_or_cancel(&mut a, signal.clone()));
        signal.fire();
        assert_eq!(cancelled(next_poll(wait)), (phase, 1, 2));
    });
    while_yielding(&KINDS, |gate, _, [mut a, _b]| {
        let wait = yielding(pass_or_cancel(&mut a, Signal::default()));
        gate.close();
        closed(next_poll(wait));
    });
    while_yielding(&KINDS, |_, phase, [mut a, b]| {
        let wait = yielding(pass(&mut a));
        b.leave().unwrap();
        assert_eq!(next_poll(wait), phase);
    });
}

#[test]
fn an_observer_is_woken_by_a_phase_in_which_nobody_parked() {
    while_yielding(&KINDS, |gate, phase, mut parties| {
        let observer = Task::parked(gate.wait_for_phase(phase));
        assert!(pass_promptly(&mut parties));
        observer.released().unwrap();
    });
}

#[test]
fn a_blocking_wait_parks_whatever_the_policy() {
    let wait = |me: &mut Party, timeout| match me {
        Party::Anonymous(me) => me.wait_blocking_timeout(timeout),
        me => me.participant().wait_blocking_timeout(timeout),
    };
    while_yielding(&[Kind::Barrier, Kind::Phaser], |gate, phase, [mut a, mut b]| {
        assert_eq!(timed_out(wait(&mut a, Duration::from_millis(1))), (phase, 1, 2));
        let thread = std::thread::spawn(move || wait(&mut a, Duration::MAX));
        while gate.status().arrived() == 0 {
            std::thread::yield_now();
        }
        assert_eq!(wait(&mut b, Duration::ZERO).unwrap().phase(), phase);
        assert_eq!(thread.join().unwrap().unwrap().phase(), phase);
    });
}

#[cfg(feature = "timer")]
#[test]
fn a_timeout_ends_a_yielding_wait_and_is_never_short() {
    let wait = async |me: &mut Party, timeout| match me {
        Party::Anonymous(me) => me.wait_timeout(timeout).await,
        me => me.participant().wait_timeout(timeout).await,
    };
    while_yielding(&[Kind::Barrier, Kind::Phaser], |_, phase, [mut a, _b]| {
        let zero = futures::FutureExt::now_or_never(wait(&mut a, Duration::ZERO)).unwrap();
        assert_eq!(timed_out(zero), (phase, 1, 2));

        let (start, timeout) = (std::time::Instant::now(), Duration::from_millis(5));
        assert_eq!(timed_out(futures::executor::block_on(wait(&mut a, timeout))), (phase, 1, 2));
        assert!(start.elapsed() >= timeout);
    });
}

#[test]
fn a_participant_that_goes_over_to_park_in_mid_wait_is_woken() {
    while_yielding(&[Kind::Phaser], |_, phase, [a, mut b]| {
        let Party::Participant(mut a) = a else { unreachable!() };
        a.arrive().unwrap();
        drop(yielding(a.wait()));

        let mut a = Party::Participant(a.with_wait_policy(Park));
        let mut wait = Task::new(pass(&mut a));
        assert_eq!(wait.run(), (Poll::Pending, 0));
        assert_eq!(Task::new(pass(&mut b)).run().0, Poll::Ready(phase));
        assert_eq!(wait.released(), phase);
    });
}

#[test]
fn a_seat_keeps_its_wait_policy_for_its_next_holder() {
    let phaser = Phaser::new();
    let [old, _b] = [(); 2].map(|()| phaser.join().unwrap());
    let old = old.with_wait_policy(ENDLESS_SPIN).with_name("old");
    let mut new = phaser.replace(phaser.roll_call().seats().next().unwrap()).unwrap();
    let _old = old.with_wait_policy(Park);
    yielding(new.wait());
}
