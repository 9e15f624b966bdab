//! Tests of costs that only a clock could tell from outside. They count the seats that a timed-out
//! waiter's questions visit, and the locks that a wait takes.

use std::cell::Cell;
use std::pin::pin;
use std::task::Context;
use std::vec::Vec;

use futures::FutureExt;

use super::{Group, Membership, Runner, SeatError};
use crate::engine::Engine;
use crate::sys::LOCKS_TAKEN;
use crate::trace::Tracer;
use crate::{Closed, Participant, Phaser};

const SEATS: usize = 1000;

std::thread_local!(static VISITS: Cell<usize> = const { Cell::new(0) });

pub(super) fn count_visits(seats: usize) {
    VISITS.set(VISITS.get() + seats);
}

fn crowd() -> (Group, Vec<Membership>) {
    let group = Group::new(Engine::new(0, Tracer::at_caller()), Runner::Nobody);
    let crowd = Vec::from_iter((0..SEATS).map(|_| group.join().unwrap()));
    (group, crowd)
}

/// Has each of `some` arrive, give up and `ask`. Returns how many seats were visited in all.
fn visits_as_each_gives_up(some: &mut [Membership], ask: impl Fn()) -> usize {
    VISITS.set(0);
    for me in some {
        me.arrive(&mut false).unwrap();
        me.give_up(|| ()).unwrap();
        ask();
    }
    VISITS.get()
}

#[test]
fn a_refused_eviction_visits_no_seat() {
    let (group, mut crowd) = crowd();
    let refused = || {
        let result = group.evict_missing(0, SEATS + 1, |_| {});
        assert!(matches!(result, Err(SeatError::NoQuorum { .. })));
    };
    assert_eq!(visits_as_each_gives_up(&mut crowd, refused), 0);
}

#[test]
fn evictions_that_find_nobody_missing_visit_each_seat_once_between_them() {
    let (group, mut crowd) = crowd();
    visits_as_each_gives_up(&mut crowd, || {});
    let in_vain = || assert!(group.evict_missing(0, 1, |_| {}).unwrap().is_empty());
    assert_eq!(visits_as_each_gives_up(&mut crowd, in_vain), SEATS);
}

#[test]
fn a_logged_timeout_visits_only_the_seats_that_it_names_and_those_that_came_since_the_last() {
    let (group, mut crowd) = crowd();
    let half = &mut crowd[..SEATS / 2];
    let visits = visits_as_each_gives_up(half, || drop(group.brief_roll_call()));
    assert_eq!(visits, SEATS / 2 * (32 + 1));
}

/// Counts the locks of 100 steady phases, in which `worker` waits for one peer.
fn locks_beside<F: Future>(worker: impl FnOnce(Participant) -> F) -> usize {
    let phaser = Phaser::new();
    let mut worker = pin!(worker(phaser.join().unwrap()));
    let mut peer = phaser.join().unwrap();
    let mut cx = Context::from_waker(futures::task::noop_waker_ref());
    let mut pass_phase = || {
        assert!(worker.as_mut().poll(&mut cx).is_pending());
        assert!(pin!(peer.wait()).poll(&mut cx).is_ready());
    };
    // The first phase stores the wakers, and is not counted.
    pass_phase();
    LOCKS_TAKEN.set(0);
    for _ in 0..100 {
        pass_phase();
    }
    LOCKS_TAKEN.get()
}

async fn wait_for_ever(me: &mut Participant) -> Result<(), Closed> {
    loop {
        me.wait().await?;
    }
}

#[test]
fn a_steady_wait_inside_run_takes_no_further_lock() {
    let outside = locks_beside(async |mut me| wait_for_ever(&mut me).await);
    let inside = locks_beside(|me| me.run(wait_for_ever));
    // The sealer takes the roster's lock to find whom to wake, except in the three phases in which
    // the worker yields instead of parking.
    assert_eq!((outside, inside), (97, 97));
}

#[test]
fn observers_of_arrivals_and_participants_cost_no_lock_once_they_have_gone() {
    let observed = locks_beside(async |mut me| {
        let phaser = me.phaser().clone();
        assert!(phaser.wait_for_arrivals(0, 2).now_or_never().is_none());
        assert!(phaser.wait_for_participants(3).now_or_never().is_none());
        wait_for_ever(&mut me).await
    });
    assert_eq!(observed, locks_beside(async |mut me| wait_for_ever(&mut me).await));
}
