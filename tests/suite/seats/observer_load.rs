//! Those who watch the seats are woken only by a change that can resolve them.

use phase_barrier::CloseKind;

use super::adapter::unfinished;
use super::{group, join, seat, vacate};
use crate::Oops;
use crate::support::Task;

#[test]
fn no_departure_beside_a_vacant_seat_wakes_an_owner() {
    let (gate, [a]) = group();
    let owners = [Task::parked(gate.drained()), Task::parked(gate.wait_until_empty())];
    vacate(a);
    for _ in 0..10 {
        join(&gate).leave();
        vacate(gate.replace(&seat(&gate, "#0")).unwrap());
    }
    assert_eq!(owners.each_ref().map(Task::wakes), [0, 0]);
    gate.evict(&seat(&gate, "#0")).unwrap();
    for owner in owners {
        assert_eq!(owner.wakes(), 1);
        owner.released().unwrap();
    }
}

#[test]
fn no_departure_from_an_unfinished_phase_wakes_a_supervisor() {
    let (gate, a, end) = unfinished();
    let supervisor = Task::parked(gate.wait_for_vacancy());
    vacate(a);
    for _ in 0..10 {
        join(&gate).leave();
        vacate(join(&gate));
    }
    assert_eq!(supervisor.wakes(), 0);
    let _b = end();
    assert_eq!(supervisor.wakes(), 1);
    assert_eq!(supervisor.released().unwrap().unwrap().name(), "#0");
}

#[test]
fn neither_a_close_nor_a_failure_wakes_drained_while_a_seat_is_held() {
    let (gate, [a, b]) = group();
    let owner = Task::parked(gate.drained());
    gate.close();
    a.finish(Err::<(), _>(Oops(1))).unwrap_err();
    assert_eq!(owner.wakes(), 0);
    b.leave();
    assert_eq!(owner.released().unwrap_err().kind(), CloseKind::Failed);
}
