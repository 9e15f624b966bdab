//! An observer is woken once, when it is due, however many others there are.

use std::sync::mpsc;

use futures::StreamExt;

use super::kind::{group, group_with, leave};
use crate::Oops;
use crate::support::{Task, now, soon};

#[test]
fn each_of_3000_observers_is_woken_once_by_its_own_phase() {
    for (gate, [mut a]) in [group(), group_with(|_| Ok(()))] {
        // Parked last phase first, so that the order of parking is no help.
        let park = |phase| Task::parked(gate.wait_for_phase(phase));
        let mut observers = Vec::from_iter((0..3000).rev().map(park));
        while let Some(observer) = observers.pop() {
            assert_eq!(observer.wakes(), 0);
            soon(a.wait()).unwrap();
            assert_eq!(observer.wakes(), 1);
            observer.released().unwrap();
        }
    }
}

#[test]
fn far_observers_sleep_until_the_close() {
    for (gate, [mut a, mut b]) in [group(), group_with(|_| Ok(()))] {
        let phases = (0..10_000).map(|index| [101, 1_000 + index, u64::MAX][index as usize % 3]);
        let far = Vec::from_iter(phases.map(|phase| Task::parked(gate.wait_for_phase(phase))));
        for _ in 0..100 {
            let other = Task::parked(a.wait());
            now(b.wait()).unwrap();
            other.released().unwrap();
        }
        let last = Task::parked(a.wait());
        leave(b);
        assert_eq!(last.released().unwrap().phase(), 100);
        leave(a);
        assert_eq!(far.iter().map(Task::wakes).sum::<usize>(), 0);

        gate.close();
        gate.close();
        for observer in far {
            assert_eq!(observer.wakes(), 1);
            observer.released().unwrap_err();
        }
    }
}

#[test]
fn a_stream_is_woken_once_a_phase_and_wakes_no_far_observer() {
    for (gate, [mut a]) in [group(), group_with(|_| Ok(()))] {
        let far = Task::parked(gate.wait_for_phase(100));
        let (mut streams, mut lagging) = ([gate.phases(), gate.phases()], gate.phases());
        let unpolled = Task::parked(lagging.next());
        for phase in 0..100 {
            let parked = streams.each_mut().map(|stream| Task::parked(stream.next()));
            now(a.wait()).unwrap();
            for next in parked {
                assert_eq!(next.wakes(), 1);
                assert_eq!(next.released(), Some(phase));
            }
        }
        assert_eq!((far.wakes(), unpolled.wakes()), (0, 1));
    }
}

#[test]
fn only_the_latest_waker_of_a_live_observer_is_woken() {
    let (gate, [mut a]) = group();
    let mut observers = [0; 3].map(|phase| Task::parked(gate.wait_for_phase(phase)));
    observers[0].assert_pending();
    observers[1].change_waker();
    observers[1].assert_pending();
    let [repolled, moved, dropped] = observers;
    drop(dropped);
    now(a.wait()).unwrap();
    assert_eq!((repolled.wakes(), moved.wakes()), (1, 1));
}

#[test]
fn the_end_of_an_action_wakes_its_phase_and_the_seal_wakes_nobody() {
    let ((started, has_started), (finish, may_finish)) = (mpsc::channel(), mpsc::channel());
    let (gate, [mut a]) =
        group_with(move |_| Ok(started.send(()).map(|()| may_finish.recv())??));
    let [early, next] = [0, 1].map(|phase| Task::parked(gate.wait_for_phase(phase)));
    let sealer = std::thread::spawn(move || a.wait_blocking().map(|_| a));
    has_started.recv().unwrap();
    let late = Task::parked(gate.wait_for_phase(0));
    assert_eq!([&early, &late, &next].map(Task::wakes), [0, 0, 0]);

    finish.send(()).unwrap();
    let _a = sealer.join().unwrap().unwrap();
    assert_eq!([&early, &late, &next].map(Task::wakes), [1, 1, 0]);
    early.released().unwrap();
    late.released().unwrap();
}

#[test]
fn an_observer_that_a_close_finds_behind_an_action_gets_that_actions_outcome() {
    for succeeds in [true, false] {
        let ((started, has_started), (finish, result)) = (mpsc::channel(), mpsc::channel());
        let (gate, [mut a]) = group_with(move |_| started.send(()).map(|()| result.recv())??);
        let [mut sealed, next] = [0, 1].map(|phase| Task::parked(gate.wait_for_phase(phase)));
        let sealer = std::thread::spawn(move || a.wait_blocking());
        has_started.recv().unwrap();
        gate.close();
        next.released().unwrap_err();
        sealed.assert_pending();

        finish.send(if succeeds { Ok(()) } else { Err(Oops(1).into()) }).unwrap();
        assert_eq!(sealer.join().unwrap().is_ok(), succeeds);
        assert_eq!(sealed.wakes(), 1);
        assert_eq!(sealed.released().is_ok(), succeeds);
    }
}

#[test]
fn an_action_that_closes_or_fails_wakes_every_observer_once() {
    for succeeds in [true, false] {
        let (gate, [mut a]) = group_with(move |context| {
            succeeds.then(|| context.close()).ok_or_else(|| Oops(1).into())
        });
        let observers = [0, 1, 1000].map(|phase| Task::parked(gate.wait_for_phase(phase)));
        assert_eq!(now(a.wait()).is_ok(), succeeds);
        assert_eq!(observers.each_ref().map(Task::wakes), [1; 3]);
        assert_eq!(observers.map(|it| it.released().is_ok()), [succeeds, false, false]);
    }
}
