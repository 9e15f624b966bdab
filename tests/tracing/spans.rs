//! A wait that does not pass at once is one span, which closes when the wait ends.

use std::future::{pending, poll_fn};
use std::sync::mpsc;
use std::task::Poll;
use std::{mem, thread};

use phase_barrier::{ActionContext, Barrier, Member, Phaser, WaitPolicy};

use crate::support::{Signal, Task, now};
use crate::{Adder, HOUR, members, participants, seat, sum};

const OPEN: &str = "open DEBUG wait: phase=0";
const CLOSE: &str = "close DEBUG wait: phase=0";
const OPEN_A: &str = "open DEBUG wait: phase=0 participant=a";
const CLOSE_A: &str = "close DEBUG wait: phase=0 participant=a";
const COMPLETE: &str = "TRACE phase complete: phase=0";

/// Checks three phases of `$wait`, which `$release` ends. Polling it again opens no second span.
macro_rules! one_span_a_phase {
    ($log:ident, $participant:literal, $wait:expr, $release:expr) => {
        $log.skip();
        for phase in 0..3 {
            let span = format!("DEBUG wait: phase={phase}{}", $participant);
            let mut waiting = Task::new($wait);
            $log.expect([]);
            (0..3).for_each(|_| waiting.assert_pending());
            $log.expect([&format!("open {span}")]);
            $release.unwrap();
            $log.expect([&format!("TRACE phase complete: phase={phase}")]);
            // The future is kept, since its end and not its drop must close the span.
            assert!(matches!(waiting.poll(), Poll::Ready(Ok(_))));
            $log.expect([&format!("close {span}")]);
        }
    };
}

#[test]
fn every_async_wait_on_a_barrier() {
    let (log, barrier) = logged!(Barrier::new(2));
    one_span_a_phase!(log, "", barrier.wait(), now(barrier.wait()));
    let (log, barrier) = logged!(Barrier::new(2));
    one_span_a_phase!(log, "", barrier.wait_timeout(HOUR), now(barrier.wait_timeout(HOUR)));
    let (log, barrier) = logged!(Barrier::new(2));
    one_span_a_phase!(log, "", barrier.wait_or_cancel(pending()), now(barrier.wait()));
    let (log, barrier) = logged!(Barrier::new(2).with_wait_policy(WaitPolicy::Spin(HOUR)));
    one_span_a_phase!(log, "", barrier.wait(), barrier.wait_blocking());
}

#[test]
fn every_async_wait_by_a_participant() {
    macro_rules! check {
        (|$a:ident| $wait:expr) => {
            for policy in [WaitPolicy::Park, WaitPolicy::Spin(HOUR)] {
                let (log, phaser) = logged!(Phaser::new());
                let [a, mut b] = participants(&phaser, ["a", "b"]);
                let mut $a = a.with_wait_policy(policy);
                one_span_a_phase!(log, " participant=a", $wait, now(b.wait()));
            }
        };
    }
    check!(|a| a.wait());
    check!(|a| a.wait_timeout(HOUR));
    check!(|a| a.wait_or_cancel(pending()));
    check!(|a| poll_fn(|cx| a.poll_wait(cx)));
}

#[test]
fn every_call_by_a_member() {
    macro_rules! check {
        (|$me:ident| $call:expr) => {
            let (log, collective) = logged!(Adder::new());
            let [mut a, mut b] = collective.join_many(2).unwrap().try_into().unwrap();
            let call = async |$me: &mut Member<u32, u32>| $call.await;
            one_span_a_phase!(log, " participant=#0", call(&mut a), now(call(&mut b)));
        };
    }
    check!(|me| me.reduce(1, sum));
    check!(|me| me.reduce_or_cancel(1, pending(), sum));
    check!(|me| me.reduce_scatter(1, async |values| Ok(values)));
    check!(|me| me.reduce_scatter_or_cancel(1, pending(), async |values| Ok(values)));
}

/// Runs `wait` here, and `release` on another thread once `wait` has arrived.
fn block_until_released<T, U>(
    has_arrived: impl Fn() -> bool + Send,
    wait: impl FnOnce() -> T,
    release: impl FnOnce() -> U + Send,
) -> T {
    thread::scope(|scope| {
        scope.spawn(move || {
            while !has_arrived() {
                thread::yield_now();
            }
            release();
        });
        wait()
    })
}

#[test]
fn every_blocking_wait() {
    for timed in [false, true] {
        let (log, barrier) = logged!(Barrier::new(2));
        let wait = || match timed {
            true => barrier.wait_blocking_timeout(HOUR).is_ok(),
            false => barrier.wait_blocking().is_ok(),
        };
        assert!(block_until_released(|| barrier.remaining() == 1, wait, wait));
        log.expect([OPEN, CLOSE]);

        let (log, phaser) = logged!(Phaser::new());
        let [mut a, mut b] = participants(&phaser, ["a", "b"]);
        let wait = || match timed {
            true => a.wait_blocking_timeout(HOUR).is_ok(),
            false => a.wait_blocking().is_ok(),
        };
        log.skip();
        assert!(block_until_released(|| phaser.remaining() == 1, wait, || b.arrive()));
        log.expect([OPEN_A, CLOSE_A]);
    }
}

#[test]
fn a_call_that_ends_at_once_has_no_span() {
    let (log, barrier) = logged!(Barrier::new(2));
    now(barrier.wait_or_cancel(async {})).unwrap_err();
    drop(Task::parked(barrier.wait_for_phase(0)));
    log.expect([]);
    barrier.close();
    log.skip();
    now(barrier.wait()).unwrap_err();
    barrier.wait_blocking().unwrap_err();
    log.expect([]);

    let (log, phaser) = logged!(Phaser::new());
    let [mut a, mut b] = participants(&phaser, ["a", "b"]);
    log.skip();
    now(a.wait_or_cancel(async {})).unwrap_err();
    a.arrive().unwrap();
    b.wait_blocking().unwrap();
    now(a.wait()).unwrap();
    log.expect([COMPLETE]);
}

#[test]
fn a_drop_a_signal_and_a_close_each_end_the_span() {
    macro_rules! check {
        ($log:ident, $barrier:ident, $span:expr, |$signal:ident| $wait:expr) => {
            let [open, close] = $span;
            $log.skip();

            let $signal = Signal::default();
            drop(Task::parked($wait));
            $log.expect([open, close]);

            let cancel = Signal::default();
            let $signal = cancel.clone();
            let waiting = Task::parked($wait);
            cancel.fire();
            $log.expect([open]);
            waiting.released().unwrap_err();
            $log.expect([close]);

            let $signal = Signal::default();
            let waiting = Task::parked($wait);
            $barrier.close();
            $log.expect([open, "DEBUG barrier closed: cause=the barrier was closed on request"]);
            waiting.released().unwrap_err();
            $log.expect([close]);
        };
    }
    let (log, barrier) = logged!(Barrier::new(2));
    check!(log, barrier, [OPEN, CLOSE], |signal| barrier.wait_or_cancel(signal));

    let (log, phaser) = logged!(Phaser::new());
    let [mut a, _b] = participants(&phaser, ["a", "b"]);
    check!(log, phaser, [OPEN_A, CLOSE_A], |signal| a.wait_or_cancel(signal));

    let (log, collective) = logged!(Adder::new());
    let [mut a, _b] = members(&collective, ["a", "b"]);
    check!(log, collective, [OPEN_A, CLOSE_A], |signal| a.reduce_or_cancel(1, signal, sum));
}

#[test]
fn a_panic_in_the_waiting_task_ends_the_span() {
    let (log, barrier) = logged!(Barrier::new(2));
    let unwound = std::panic::catch_unwind(|| {
        let _waiting = Task::parked(barrier.wait());
        panic!("a bug");
    });
    assert!(unwound.is_err());
    log.expect([OPEN, CLOSE]);
}

#[test]
fn a_poll_wait_that_is_not_polled_again_ends_with_the_next_move() {
    let (log, phaser) = logged!(Phaser::new());
    let [mut a, mut b] = participants(&phaser, ["a", "b"]);
    log.skip();
    drop(Task::parked(poll_fn(|cx| a.poll_wait(cx))));
    a.arrive().unwrap();
    b.arrive().unwrap();
    log.expect([OPEN_A, COMPLETE]);
    // The first call still leaves the result to be collected.
    assert_eq!([a.arrive(), a.arrive()].map(Result::unwrap), [0, 1]);
    log.expect([CLOSE_A]);

    drop(Task::parked(poll_fn(|cx| a.poll_wait(cx))));
    a.leave();
    log.expect([
        "open DEBUG wait: phase=1 participant=a",
        "close DEBUG wait: phase=1 participant=a",
        "DEBUG participant left: phase=1 participant=a",
    ]);
}

#[test]
fn a_fenced_waiter_ends_its_span() {
    let (log, phaser) = logged!(Phaser::new());
    let [mut a, mut b] = participants(&phaser, ["a", "b"]);
    let waiting = Task::parked(poll_fn(|cx| a.poll_wait(cx)));
    b.arrive().unwrap();
    phaser.evict(&seat(phaser.roll_call(), "a")).unwrap();
    log.skip();
    waiting.released().unwrap_err();
    log.expect([CLOSE_A]);
}

#[test]
fn a_leaked_wait_ends_with_its_handle() {
    let (log, collective) = logged!(Adder::new());
    let [mut a, _b] = members(&collective, ["a", "b"]);
    log.skip();
    mem::forget(Task::parked(a.reduce(1, sum)));
    log.expect([OPEN_A]);
    a.leave();
    log.expect([CLOSE_A, "DEBUG participant left: phase=0 participant=a"]);
}

#[test]
fn a_wait_behind_an_action_gives_the_phase_that_it_is_for() {
    let ((started, has_started), (finish, may_finish)) = (mpsc::channel(), mpsc::channel());
    let action = move |context: &ActionContext<'_>| {
        if context.phase() == 2 {
            started.send(())?;
            may_finish.recv()?;
        }
        Ok(())
    };
    let (log, barrier) = logged!(Barrier::with_action(1, action));
    let waiting = thread::scope(|scope| {
        scope.spawn(|| (0..3).for_each(|_| assert!(barrier.wait_blocking().is_ok())));
        has_started.recv().unwrap();
        let waiting = Task::parked(barrier.wait());
        finish.send(()).unwrap();
        waiting
    });
    waiting.released().unwrap();
    log.expect([
        "open DEBUG wait: phase=3",
        "TRACE phase complete: phase=3",
        "close DEBUG wait: phase=3",
    ]);
}

#[test]
fn a_member_waits_through_the_step_of_another_but_not_its_own() {
    let (log, collective) = logged!(Adder::new());
    let [mut a, mut b, c] = members(&collective, ["a", "b", "c"]);
    let finish = Signal::default();
    let slow = async |values| {
        finish.clone().await;
        sum(values).await
    };
    let mut stepping = Task::parked(a.reduce(1, slow));
    let mut waiting = Task::parked(b.reduce(2, sum));
    c.leave();
    log.skip();

    stepping.assert_pending();
    waiting.assert_pending();
    log.expect([CLOSE_A]);
    finish.fire();
    stepping.released().unwrap();
    log.expect([COMPLETE]);
    waiting.released().unwrap();
    log.expect(["close DEBUG wait: phase=0 participant=b"]);
}

#[test]
fn a_member_that_is_dropped_during_the_step_of_another_ends_its_span() {
    let (log, collective) = logged!(Adder::new());
    let [mut a, mut b] = members(&collective, ["a", "b"]);
    let mut waiting = Task::parked(a.reduce(1, sum));
    let _stepping = Task::parked(b.reduce(2, |_| pending()));
    log.skip();
    waiting.assert_pending();
    log.expect([]);
    drop(waiting);
    log.expect([CLOSE_A]);
}
