//! The observers' queue against a seal and a close.

use std::future::poll_fn;

use futures_core::Stream;
use loom::thread::spawn;
use phase_barrier::Phaser;

use super::{Data, on_both_parking, pass};
use crate::explore;
use crate::task::{Task, block_on};

#[test]
fn an_observer_sees_the_work_of_the_phase_it_waited_for() {
    on_both_parking([4, 4], |plan| {
        let (gate, data) = (plan.plain(), Data::default());
        let ([mut a], written) = (gate.parties(), data.clone());
        let thread = spawn(move || {
            for phase in 0..2 {
                written.set(phase + 1);
                pass(&mut a, phase);
            }
            a
        });
        for phase in 0..2 {
            block_on(gate.wait_for_phase(phase)).unwrap();
            assert!(data.get() > phase);
        }
        thread.join().unwrap();
    });
}

/// The sealer skips the queue unless someone awaits its phase or an earlier one.
#[test]
fn an_observer_that_comes_and_goes_does_not_hide_another() {
    for visited in [0, 1] {
        on_both_parking([2, 2], move |plan| {
            let gate = plan.plain();
            let ([mut a], theirs) = (gate.parties(), gate.clone());
            let visitor = spawn(move || Task::new(theirs.wait_for_phase(visited)).poll());
            let sealer = spawn(move || (pass(&mut a, 0), a));
            let mut observer = Task::new(gate.wait_for_phase(0));
            observer.poll();
            visitor.join().unwrap();
            let _a = sealer.join().unwrap();
            assert!(matches!(observer.run(), Some(Ok(()))));
        });
    }
}

#[test]
fn an_observer_is_woken_once_and_only_when_it_is_due() {
    on_both_parking([3, 3], |plan| {
        let gate = plan.plain();
        let [mut a] = gate.parties();
        let sealer = spawn(move || ([pass(&mut a, 0), pass(&mut a, 1)], a));
        let [mut near, mut far] = [1, 2].map(|phase| Task::new(gate.wait_for_phase(phase)));
        far.poll();
        near.poll();
        let _a = sealer.join().unwrap();
        assert_eq!(far.wakes(), 0);

        gate.close();
        assert!(near.wakes() <= 1 && far.wakes() == 1);
        assert!(matches!((near.run(), far.run()), (Some(Ok(())), Some(Err(_)))));
    });
}

/// A close during the action wakes the observer too early, and it has to park again.
#[test]
fn an_observer_agrees_with_the_waiter_on_whether_the_close_beat_the_seal() {
    for has_action in [false, true] {
        on_both_parking([1, 2], move |plan| {
            let gate = if has_action { plan.with_action(|_| Ok(())) } else { plan.plain() };
            let ([mut a], theirs) = (gate.parties(), gate.clone());
            let sealer = spawn(move || (block_on(a.wait()).is_ok(), a));
            let closer = spawn(move || theirs.stop());
            let completed = block_on(gate.wait_for_phase(0)).is_ok();
            assert_eq!(completed, sealer.join().unwrap().0);
            closer.join().unwrap();
        });
    }
}

#[test]
fn a_stream_yields_every_phase_and_ends_with_the_last_handle() {
    let endings = explore(2, || {
        let phaser = Phaser::new();
        let (mut a, mut phases) = (phaser.join().unwrap(), Box::pin(phaser.phases()));
        drop(phaser);
        let sealer = spawn(move || [a.arrive().unwrap(), a.arrive_and_leave().unwrap()]);
        let next = || block_on(poll_fn(|cx| phases.as_mut().poll_next(cx)));
        (Vec::from_iter(std::iter::from_fn(next)), sealer.join().unwrap())
    });
    assert_eq!(endings, [(vec![0, 1], [0, 1])]);
}
