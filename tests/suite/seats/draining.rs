//! `drained`: waiting until everyone has really gone.

use phase_barrier::{CloseKind, DropPolicy};

use super::adapter::{Party, pass, unfinished};
use super::{group, join, seat, vacate};
use crate::support::{Task, now};
use crate::{Oops, blamed, oops, while_panicking};

#[test]
fn a_panic_is_reported_only_once_the_busy_worker_has_gone_too() {
    let (gate, [doomed, mut busy]) = group();
    let (id, mut owner) = (doomed.id(), Task::parked(gate.drained()));
    while_panicking(|| drop(doomed.with_name("doomed")));
    assert_eq!(now(gate.wait_until_empty()).unwrap_err().kind(), CloseKind::Panicked);
    owner.assert_pending();

    now(pass(&mut busy)).unwrap_err();
    owner.assert_pending();
    busy.leave();
    let closed = owner.released().unwrap_err();
    assert_eq!((closed.kind(), blamed(&closed)), (CloseKind::Panicked, Some((id, "doomed"))));
}

#[test]
fn every_watcher_is_woken_by_the_last_departure_and_by_no_other() {
    let ways: [fn(Party); 3] = [
        Party::leave,
        |me| drop(me.with_drop_policy(DropPolicy::Leave)),
        |me| me.finish(Ok::<_, Oops>(())).unwrap(),
    ];
    for go in ways {
        let (gate, [a, mut b]) = group();
        let watchers = [(); 2].map(|()| Task::parked(gate.drained()));
        go(a);
        now(pass(&mut b)).unwrap();
        assert_eq!(watchers.each_ref().map(Task::wakes), [0, 0]);
        go(b);
        for watcher in watchers {
            watcher.released().unwrap();
        }
    }
}

#[test]
fn with_no_seats_it_resolves_at_once_and_ends_nothing() {
    let (gate, []) = group();
    now(gate.drained()).unwrap();
    let a = join(&gate);
    let mut slow = Task::parked(gate.drained());
    a.leave();
    let b = join(&gate);
    slow.assert_pending();
    b.leave();
    slow.released().unwrap();
}

#[test]
fn after_a_requested_close_it_waits_for_the_rest_and_gives_ok() {
    let (gate, [a, b]) = group();
    let mut owner = Task::parked(gate.drained());
    gate.close();
    a.leave();
    owner.assert_pending();
    b.leave();
    owner.released().unwrap();
}

#[test]
fn it_gives_the_cause_of_any_other_close_even_one_by_the_last_to_go() {
    let (gate, []) = group();
    gate.close_with(Oops(1));
    assert_eq!(oops(&now(gate.drained()).unwrap_err()), Some(1));

    let ways: [(fn(Party), _); 2] = [
        (|me| drop(me.finish(Err::<(), _>(Oops(2)))), CloseKind::Failed),
        (|me| drop(me.with_drop_policy(DropPolicy::Close)), CloseKind::Abandoned),
    ];
    for (go, kind) in ways {
        let (gate, [a]) = group();
        let owner = Task::parked(gate.drained());
        go(a);
        assert_eq!(owner.released().unwrap_err().kind(), kind);
    }
}

#[test]
fn it_waits_for_a_vacant_seat_to_be_evicted_or_for_its_replacement_to_go() {
    let (gate, [a, b]) = group();
    let mut owner = Task::parked(gate.drained());
    vacate(a);
    vacate(b);
    owner.assert_pending();
    gate.replace(&seat(&gate, "#0")).unwrap().leave();
    owner.assert_pending();
    gate.evict(&seat(&gate, "#1")).unwrap();
    owner.released().unwrap();
}

#[test]
fn a_close_ends_the_wait_for_vacant_seats_with_the_cause_of_the_first() {
    let (gate, [a, b]) = group();
    vacate(b);
    a.with_drop_policy(DropPolicy::Vacate).finish(Err::<(), _>(Oops(1))).unwrap_err();
    let owner = Task::parked(gate.drained());
    gate.close();
    assert_eq!(oops(&owner.released().unwrap_err()), Some(1));
    assert_eq!(now(gate.closed()).kind(), CloseKind::Requested);
}

#[test]
fn after_a_close_the_last_holder_ends_it_though_vacant_seats_remain() {
    for go in [Party::leave, vacate] {
        let (gate, [a, b, c]) = group();
        vacate(a);
        gate.close_with(Oops(1));
        let owner = Task::parked(gate.drained());
        go(b);
        assert_eq!(owner.wakes(), 0);
        go(c);
        assert_eq!(oops(&owner.released().unwrap_err()), Some(1));
    }
}

#[test]
fn it_never_waits_for_a_fenced_handle() {
    let (gate, [_replaced, _evicted]) = group();
    let owner = Task::parked(gate.drained());
    gate.replace(&seat(&gate, "#0")).unwrap().leave();
    assert_eq!(owner.wakes(), 0);
    gate.evict(&seat(&gate, "#1")).unwrap();
    owner.released().unwrap();
}

#[test]
fn it_waits_for_whoever_is_ending_a_sealed_phase() {
    let (gate, a, end) = unfinished();
    a.leave();
    let mut owner = Task::parked(gate.drained());
    let runner = end();
    owner.assert_pending();
    runner.leave();
    owner.released().unwrap();
}
