//! A wait that is alone yields once in 128 phases, so that its loop cannot freeze a thread.

use std::task::Poll;
use std::time::Duration;

#[cfg(feature = "std")]
use futures::FutureExt;
use phase_barrier::Barrier;
use phase_barrier::WaitPolicy::Park;

use super::{Case, Waiter, every_wait};
use crate::cancelled;
use crate::support::{Runtime, Signal, Task, now, yield_now};

on_every_runtime!(a_timeout_ends_a_lone_loop, an_abort_ends_a_lone_loop);

#[track_caller]
fn pass_at_once(me: &mut dyn Waiter, phases: usize) {
    for _ in 0..phases {
        let mut wait = Task::new(me.wait());
        assert_eq!(
            (wait.poll_once().map(|led| led.unwrap_or(true)), wait.wakes()),
            (true.into(), 0)
        );
    }
}

#[test]
fn it_yields_once_in_128_phases_and_before_it_arrives() {
    for Case { gate, waiters: [mut me], .. } in every_wait(None) {
        for _ in 0..3 {
            pass_at_once(&mut *me, 127);
            let before = format!("{gate:?}");
            let mut wait = Task::started(me.wait());
            assert_eq!((wait.wakes(), format!("{gate:?}")), (1, before));
            assert_eq!(wait.poll_once().map(|led| led.unwrap_or(true)), true.into());
        }
    }
}

#[test]
fn if_it_is_dropped_there_the_next_wait_does_not_yield_again() {
    for Case { gate, waiters: [mut me], .. } in every_wait(None) {
        pass_at_once(&mut *me, 127);
        drop(Task::started(me.wait()));
        pass_at_once(&mut *me, 128);
        assert!(format!("{gate:?}").contains("phase: 255,"), "{gate:?}");
        drop(Task::started(me.wait()));
    }
}

#[test]
fn under_park_it_never_yields() {
    for Case { waiters: [mut me], .. } in every_wait(Some(Park)) {
        pass_at_once(&mut *me, 300);
    }
}

/// A barrier whose next wait is due to yield.
fn due_to_yield(participants: usize) -> Barrier {
    let barrier = Barrier::new(participants);
    (0..127).for_each(|phase| assert_eq!(barrier.count_down().unwrap(), phase));
    barrier
}

#[test]
fn a_signal_can_end_it_there_with_one_participant_or_none() {
    for participants in [0, 1] {
        let (barrier, signal) = (due_to_yield(participants), Signal::default());
        let wait = Task::started(barrier.wait_or_cancel(signal.clone()));
        signal.fire();
        assert_eq!(cancelled(wait.released()), (127, 0, participants));
    }
}

#[test]
fn one_who_joins_during_the_yield_is_waited_for() {
    let barrier = due_to_yield(1);
    let mut wait = Task::started(barrier.wait());
    barrier.add_participants(1).unwrap();
    assert!(wait.run().0.is_pending());
    assert!(now(barrier.wait()).unwrap().is_leader());
    assert_eq!(wait.released().unwrap().phase(), 127);
}

#[test]
fn a_closed_barrier_says_so_without_a_yield() {
    let barrier = due_to_yield(1);
    barrier.close();
    assert!(matches!(Task::new(barrier.wait()).poll_once(), Poll::Ready(Err(_))));
}

#[cfg(feature = "timer")]
#[test]
fn the_yield_cannot_make_one_of_the_crates_timeouts_fire() {
    use phase_barrier::{Phaser, compat};

    for timeout in [Duration::ZERO, Duration::from_nanos(1)] {
        let [a, b] = [(); 2].map(|()| Barrier::new(1));
        let [mut c, mut d] = [(); 2].map(|()| Phaser::new().join().unwrap());
        let drop_in = compat::Barrier::new(1).panic_after(timeout);
        for phase in 0..128 {
            let waits = [
                a.wait_timeout(timeout).map(|result| result.is_ok()).boxed(),
                b.wait_or_close(timeout).map(|result| result.is_ok()).boxed(),
                c.wait_timeout(timeout).map(|result| result.is_ok()).boxed(),
                d.wait_or_close(timeout).map(|result| result.is_ok()).boxed(),
                drop_in.wait().map(|result| result.is_leader()).boxed(),
            ];
            for wait in waits {
                assert_eq!(Task::new(wait).run(), (Poll::Ready(true), usize::from(phase == 127)));
            }
        }
    }
}

#[cfg(feature = "std")]
#[test]
fn a_participant_whose_peer_has_left_yields_even_if_it_arrives_before_each_wait() {
    let (phaser, [mut me, peer]) = super::handles::phaser(None);
    peer.leave();
    let mut task = Task::<()>::new(async {
        loop {
            me.arrive().unwrap();
            me.wait().await.unwrap();
        }
    });
    for phase in [128, 256] {
        assert_eq!((task.poll_once(), task.wakes(), phaser.phase()), (Poll::Pending, 1, phase));
    }
}

/// A participant that has passed this many phases alone, by `arrive`.
#[cfg(feature = "std")]
fn having_arrived(times: u64) -> phase_barrier::Participant {
    let (_phaser, [mut me]) = super::handles::phaser(None);
    (0..times).for_each(|phase| assert_eq!(me.arrive().unwrap(), phase));
    me
}

#[cfg(feature = "std")]
#[test]
fn the_yield_that_arrive_puts_off_outlasts_another_arrival_but_not_park() {
    let handles = [having_arrived(129), having_arrived(128).with_wait_policy(Park)];
    let waits = handles.map(|mut me| Task::new(me.wait().map(|it| it.is_ok())).run());
    assert_eq!(waits, [(true.into(), 1), (true.into(), 0)]);
}

#[cfg(feature = "std")]
#[test]
fn a_fenced_handle_says_so_without_a_yield_and_leaves_that_to_its_heir() {
    let mut old = having_arrived(127);
    now(old.wait()).unwrap();
    let mut heir = old.phaser().replace(old.phaser().roll_call().seats().next().unwrap()).unwrap();
    assert!(matches!(Task::new(old.wait()).poll_once(), Poll::Ready(Err(_))));
    assert!(matches!(Task::new(heir.wait()).run(), (Poll::Ready(Ok(_)), 1)));
}

#[cfg(feature = "std")]
#[test]
fn a_blocking_wait_passes_those_phases_like_any_other() {
    let (barrier, (_phaser, [mut me])) = (Barrier::new(1), super::handles::phaser(None));
    for phase in 0..300 {
        assert_eq!(barrier.wait_blocking_timeout(Duration::ZERO).unwrap().phase(), phase);
        assert_eq!(me.wait_blocking_timeout(Duration::ZERO).unwrap().phase(), phase);
    }
}

async fn wait_for_ever(mut me: Box<dyn Waiter>) {
    loop {
        me.wait().await;
    }
}

async fn a_timeout_ends_a_lone_loop(runtime: Runtime) {
    for Case { waiters: [me], .. } in every_wait(None) {
        let task = runtime.spawn(runtime.timeout(Duration::from_millis(1), wait_for_ever(me)));
        assert_eq!(task.join().await, None);
    }
}

/// On one thread, the test gets to abort the task only if the loop lets other tasks run.
async fn an_abort_ends_a_lone_loop(runtime: Runtime) {
    for Case { gate, waiters: [me], .. } in every_wait(None) {
        let task = runtime.spawn(wait_for_ever(me));
        while format!("{gate:?}").contains("phase: 0,") {
            yield_now(1).await;
        }
        task.abort().await;
    }
}
