use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use phase_barrier::WaitError;

use super::kind::{group, group_with, leave};
use crate::support::{Task, now};
use crate::timed_out;

#[test]
fn threads_pass_every_phase_with_one_leader() {
    let (_gate, parties) = group::<4>();
    let threads = parties.map(|mut me| {
        thread::spawn(move || {
            let results = (0..500).map(|phase| (phase, me.wait_blocking().unwrap()));
            results
                .inspect(|(phase, result)| assert_eq!(result.phase(), *phase))
                .filter(|(_, result)| result.is_leader())
                .count()
        })
    });
    assert_eq!(threads.map(|thread| thread.join().unwrap()).iter().sum::<usize>(), 500);
}

#[test]
fn a_timeout_withdraws_and_is_never_short() {
    let (gate, [mut a, _b]) = group();
    for timeout in [Duration::ZERO, Duration::from_millis(20)] {
        // A stray unpark must not end it.
        thread::current().unpark();
        let start = Instant::now();
        assert_eq!(timed_out(a.wait_blocking_timeout(timeout)), (0, 1, 2));
        assert!(start.elapsed() >= timeout);
        assert_eq!(gate.remaining(), 2);
    }
}

#[test]
fn zero_passes_for_the_last_to_arrive() {
    let (_gate, [mut a, mut b]) = group();
    let other = Task::parked(b.wait());
    let result = a.wait_blocking_timeout(Duration::ZERO).unwrap();
    assert!(result.is_leader() && !result.signal_fired());
    other.released().unwrap();
}

#[test]
fn a_timeout_too_large_for_the_clock_waits_until_released_or_closed() {
    let (gate, [mut a, mut b]) = group();
    let thread = thread::spawn(move || [(); 2].map(|()| a.wait_blocking_timeout(Duration::MAX)));
    let await_arrival = || {
        while gate.remaining() == 2 {
            thread::yield_now();
        }
    };
    await_arrival();
    now(b.wait()).unwrap();
    await_arrival();
    gate.close();
    assert!(matches!(thread.join().unwrap(), [Ok(_), Err(WaitError::Closed(_))]));
}

#[test]
fn a_timeout_that_expires_during_the_action_returns_the_phase() {
    let timeout = Duration::from_millis(5);
    // Whether the seal beats the timeout, and the waiter wakes before the action ends, is up to the
    // scheduler. Every attempt must be exact, and one is bound to take this path.
    loop {
        let (finished, has_finished) = mpsc::channel::<()>();
        let (gate, [mut a, b]) = group_with(move |_| {
            let _ = has_finished.recv_timeout(4 * timeout);
            Ok(())
        });
        let waiter = thread::spawn(move || {
            let _finished = finished;
            a.wait_blocking_timeout(timeout)
        });
        while gate.status().arrived() == 0 && !waiter.is_finished() {
            thread::yield_now();
        }
        leave(b);
        let result = waiter.join().unwrap();
        assert_eq!(result.is_ok(), gate.phase() == 1);
        if result.is_ok_and(|result| result.signal_fired()) {
            break;
        }
    }
}
