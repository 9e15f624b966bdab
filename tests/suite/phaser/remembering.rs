//! A participant knows which phase it is in, so it loses nothing to a drop.

use std::future::poll_fn;
use std::time::Duration;

use futures::future::FusedFuture;
use phase_barrier::{CloseKind, Participant};

use super::kind::{group, group_with};
use crate::support::{Signal, Task, now};
use crate::{Oops, cancelled, counts, oops, timed_out};

#[test]
fn a_wait_dropped_after_the_seal_is_collected_by_any_next_wait() {
    let collectors: &[fn(&mut Participant) -> u64] = &[
        |me| now(me.wait()).unwrap().phase(),
        |me| now(poll_fn(|cx| me.poll_wait(cx))).unwrap().phase(),
        |me| now(me.wait_or_cancel(async { unreachable!() })).unwrap().phase(),
        |me| me.wait_blocking().unwrap().phase(),
        |me| me.wait_blocking_timeout(Duration::ZERO).unwrap().phase(),
        #[cfg(feature = "timer")]
        |me| now(me.wait_timeout(Duration::ZERO)).unwrap().phase(),
    ];
    for collect in collectors {
        let (phaser, [mut a, mut b]) = group();
        let wait = Task::parked(a.wait());
        now(b.wait()).unwrap();
        drop(wait);
        phaser.close();

        assert_eq!((a.phase(), b.phase()), (0, 1));
        assert_eq!(collect(&mut a), 0);
        assert_eq!((a.phase(), counts(phaser.status())), (1, (1, 0, 2)));
    }
}

#[test]
fn nothing_takes_back_the_arrival_of_arrive_or_poll_wait() {
    let arrivals: [fn(&mut Participant); 2] = [
        |me| assert_eq!(me.arrive().unwrap(), 0),
        |me| drop(Task::parked(poll_fn(|cx| me.poll_wait(cx)))),
    ];
    for arrive in arrivals {
        let (phaser, [mut a, mut b]) = group();
        arrive(&mut a);
        drop(Task::parked(a.wait()));
        assert_eq!(cancelled(now(a.wait_or_cancel(async {}))), (0, 1, 2));
        assert_eq!(timed_out(a.wait_blocking_timeout(Duration::ZERO)), (0, 1, 2));
        assert_eq!(phaser.remaining(), 1);

        assert!(now(b.wait()).unwrap().is_leader());
        assert_eq!(now(a.wait()).unwrap().phase(), 0);
    }
}

#[test]
fn a_signal_that_loses_to_the_seal_after_arrive_is_reported() {
    let (_phaser, [mut a, b]) = group();
    a.arrive().unwrap();
    assert!(now(a.wait_or_cancel(async { b.leave() })).unwrap().signal_fired());
}

#[test]
fn arriving_again_changes_nothing_until_the_phase_is_complete() {
    let (phaser, [mut a, mut b]) = group();
    assert_eq!([a.arrive(), a.arrive(), b.arrive()].map(Result::unwrap), [0; 3]);
    assert_eq!(counts(phaser.status()), (1, 0, 2));

    // `arrive` sealed it, so the first to collect leads.
    assert!(now(a.wait()).unwrap().is_leader());
    assert!(!now(b.wait()).unwrap().is_leader());
    assert_eq!(a.arrive().unwrap(), 1);
}

#[test]
fn once_closed_arriving_fails_and_changes_no_count() {
    let (phaser, [mut a, mut b, mut c]) = group();
    for me in [&mut a, &mut b, &mut c] {
        me.arrive().unwrap();
    }
    now(b.wait()).unwrap();
    b.arrive().unwrap();
    now(c.wait()).unwrap();
    phaser.close();
    a.arrive().unwrap_err();
    b.arrive().unwrap_err();
    c.arrive().unwrap_err();
    now(b.wait()).unwrap_err();
    assert_eq!((b.phase(), counts(phaser.status())), (1, (1, 1, 3)));
    b.leave();
    assert_eq!(counts(phaser.status()), (1, 0, 2));
}

#[test]
fn the_arrival_that_seals_a_failing_phase_succeeds() {
    let (_phaser, [mut a]) = group_with(|_| Err(Oops(1).into()));
    assert_eq!(a.arrive().unwrap(), 0);
    assert_eq!(oops(&now(a.wait()).unwrap_err()), Some(1));
    assert_eq!(a.arrive().unwrap_err().kind(), CloseKind::Failed);
}

#[test]
fn a_leaked_wait_counts_as_arrive() {
    let (phaser, [mut a, _b]) = group();
    let mut wait = a.wait();
    drop(Task::parked(&mut wait));
    std::mem::forget(wait);
    drop(Task::parked(a.wait_or_cancel(Signal::default())));
    assert_eq!(phaser.remaining(), 1);
}

#[test]
#[should_panic = "polled after it had finished"]
fn a_wait_is_fused() {
    let (_phaser, [mut a]) = group();
    let mut wait = a.wait();
    assert!(!wait.is_terminated());
    now(&mut wait).unwrap();
    assert!(wait.is_terminated());
    let _ = now(&mut wait);
}
