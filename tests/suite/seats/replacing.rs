//! Handing a seat to a new holder.

use phase_barrier::Attendance::{Arrived, Missing};
use phase_barrier::{CloseKind, DropPolicy};

use super::adapter::{Party, pass, phase_of};
use super::{attendance, group, join, names, pass_together, seat, vacate, withdraw};
use crate::counts;
use crate::support::{Task, now};

#[test]
fn the_new_handle_has_the_seats_id_name_and_place_and_is_missing() {
    let ways: [fn(Party) -> Option<Party>; 3] = [
        Some,
        |mut old| {
            withdraw(&mut old);
            Some(old)
        },
        |old| {
            vacate(old);
            None
        },
    ];
    for go in ways {
        let (gate, [mut a, bob, _c]) = group();
        let (id, mut wait) = (bob.id(), Task::parked(pass(&mut a)));
        let _old = go(bob.with_name("bob"));
        let new = gate.replace(&seat(&gate, "bob")).unwrap();

        assert_eq!((new.id(), &*new.name(), new.is_fenced()), (id, "bob", false));
        assert_eq!(names(gate.roll_call().seats()), ["#0", "bob", "#2"]);
        assert_eq!(attendance(&gate), [Arrived, Missing, Missing]);
        assert!(seat(&gate, "bob").cause().is_none());
        assert_eq!((counts(gate.status()), wait.wakes()), ((0, 1, 3), 0));
        wait.assert_pending();
    }
}

#[test]
fn no_phase_passes_without_the_seat() {
    let (gate, [mut a, mut b]) = group();
    for phase in 0..3 {
        let wait = Task::parked(pass(&mut a));
        b = gate.replace(&seat(&gate, "#1")).unwrap();
        assert_eq!((phase_of(&b), wait.wakes()), (phase, 0));
        assert_eq!(now(pass(&mut b)).unwrap(), phase);
        assert_eq!(wait.released().unwrap(), phase);
    }
    assert!(!b.is_fenced());
}

#[test]
fn the_new_handle_starts_after_a_phase_that_the_old_had_yet_to_collect() {
    let (gate, [mut a, mut old]) = group();
    let _uncollected = Task::parked(pass(&mut old));
    now(pass(&mut a)).unwrap();
    let mut new = gate.replace(&seat(&gate, "#1")).unwrap();
    assert_eq!(phase_of(&new), 1);
    pass_together(1, [&mut new, &mut a]);
}

#[test]
fn the_seat_keeps_its_drop_policy() {
    let replacement = |policy| {
        let (gate, [old]) = group();
        let _old = old.with_drop_policy(policy);
        drop(gate.replace(&seat(&gate, "#0")).unwrap());
        let vacancy = now(gate.wait_for_vacancy());
        vacancy.map(|seat| seat.is_some()).map_err(|closed| closed.kind())
    };
    assert_eq!(replacement(DropPolicy::Leave), Ok(false));
    assert_eq!(replacement(DropPolicy::Vacate), Ok(true));
    assert_eq!(replacement(DropPolicy::Close), Err(CloseKind::Abandoned));
}

#[test]
fn a_new_holder_may_rename_the_seat_and_the_old_keeps_the_name_it_had() {
    let (gate, [old]) = group();
    let mut old = old.with_name("first");
    let _new = gate.replace(&seat(&gate, "first")).unwrap().with_name("second");
    let third = gate.replace(&seat(&gate, "second")).unwrap();

    assert_eq!([old.name(), third.name()], ["first", "second"]);
    assert_eq!(now(pass(&mut old)).unwrap_err().to_string(), "participant first was replaced");
}

#[test]
fn replacing_uses_up_no_id() {
    let (gate, [_a]) = group();
    let _new = gate.replace(&seat(&gate, "#0")).unwrap();
    assert_eq!(join(&gate).id().to_string(), "#1");
}
