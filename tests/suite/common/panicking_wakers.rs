//! A waker can panic, as when its executor's queue is closed. Nobody may hang for that.

use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::task::Context;

use super::kind::{group, group_with, leave};
use crate::counts;
use crate::support::{Task, now, panics_on_wake};

/// Parks `future` on a waker that panics.
fn doomed<F: Future>(future: F) -> Pin<Box<F>> {
    let (mut future, waker) = (Box::pin(future), panics_on_wake(|| ()));
    assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    future
}

/// With overflow checks on, `event-listener` then panics as it lets go of its last woken listener.
fn discard<T>(doomed: T) {
    let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(doomed)));
}

#[test]
fn a_waiters_waker_costs_nobody_a_wake_up_then_or_later() {
    let (_gate, [mut a, mut b, mut c]) = group();
    let faulty = doomed(a.wait());
    let other = Task::parked(b.wait());
    now(c.wait()).unwrap();
    other.released().unwrap();
    discard(faulty);

    leave(a);
    for phase in 1..5 {
        let other = Task::parked(b.wait());
        now(c.wait()).unwrap();
        assert_eq!(other.released().unwrap().phase(), phase);
    }
}

#[test]
fn an_observers_waker_leaves_the_count_and_the_other_observers_alone() {
    for (gate, [mut a, mut b]) in [group(), group_with(|_| Ok(()))] {
        let faulty = (doomed(gate.wait_for_phase(0)), doomed(gate.closed()));
        let (next, end) = (Task::parked(gate.wait_for_phase(0)), Task::parked(gate.closed()));
        let other = Task::parked(b.wait());
        now(a.wait()).unwrap();
        other.released().unwrap();
        next.released().unwrap();

        let _again = Task::parked(a.wait());
        assert_eq!(counts(gate.status()), (1, 1, 2));
        gate.close();
        end.released();
        discard(faulty.0);
        discard(faulty.1);
    }
}

#[cfg(feature = "timer")]
#[test]
fn a_timed_waits_waker_leaves_the_timer_running() {
    let (_gate, [mut a, _b]) = group();
    let moment = std::time::Duration::from_millis(20);
    let (woken, was_woken) = std::sync::mpsc::channel();
    let waker = panics_on_wake(move || woken.send(()).unwrap());
    // On a stalled machine the time can run out before the first poll returns.
    loop {
        let mut wait = Box::pin(a.wait_timeout(moment));
        if wait.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
            break was_woken.recv().unwrap();
        }
    }
    crate::timed_out(futures::executor::block_on(a.wait_timeout(moment)));
}
