//! The seats that a roll call lists, and how it is displayed.

use phase_barrier::Attendance::{Arrived, Missing, Stepping, Vacant, Withdrawn};

use super::adapter::{RUNNER, pass, unfinished};
use super::{attendance, group, join, names, seat, vacate, withdraw};
use crate::support::Task;

#[test]
fn an_open_phase_lists_every_seat_in_join_order() {
    let (gate, [vacant, mut withdrawn, mut arrived, missing]) = group();
    let ids = [&vacant, &withdrawn, &arrived, &missing].map(|me| me.id());
    let missing = missing.with_name("ann");
    assert_eq!([arrived.name(), missing.name()], ["#2", "ann"]);
    let _wait = Task::parked(pass(&mut arrived));
    withdraw(&mut withdrawn);
    vacate(vacant);

    let call = gate.roll_call();
    assert_eq!((call.phase(), call.is_sealed(), call.seats().len()), (0, false, 4));
    assert!(call.seats().map(|seat| seat.id()).eq(ids));
    assert_eq!(names(call.seats()), ["#0", "#1", "#2", "ann"]);
    assert_eq!(attendance(&gate), [Vacant, Withdrawn, Arrived, Missing]);
    assert_eq!(call.to_string(), "phase 0: 2 missing (#0, ann), 1 withdrawn (#1)");
}

#[test]
fn a_sealed_phase_blames_no_waiter_and_lists_no_newcomer() {
    let (gate, _a, end) = unfinished();
    let (mut withdrawn, _missing) = (join(&gate), join(&gate));
    withdraw(&mut withdrawn);

    let call = gate.roll_call();
    assert_eq!((call.phase(), call.is_sealed(), call.withdrawn().len()), (0, true, 0));
    assert_eq!(names(call.seats()), ["#0", "#1"]);
    assert_eq!(attendance(&gate), [Arrived, RUNNER]);
    assert!(call.missing().eq((RUNNER == Stepping).then_some("#1")));

    let _b = end();
    let call = gate.roll_call();
    assert_eq!((call.phase(), call.is_sealed()), (1, false));
    assert_eq!(attendance(&gate), [Missing, Missing, Withdrawn, Missing]);
}

#[test]
fn a_sealed_phase_lists_only_the_seats_that_remain() {
    let (gate, a, end) = unfinished();
    a.leave();
    assert_eq!(names(gate.roll_call().seats()), ["#1"]);
    end().leave();
}

#[test]
fn a_sealed_phase_still_has_a_seat_that_was_vacated_since() {
    let (gate, a, end) = unfinished();
    vacate(a);
    assert_eq!(attendance(&gate), [Arrived, RUNNER]);
    assert!(seat(&gate, "#0").cause().is_none());

    end().leave();
    assert_eq!(attendance(&gate), [Vacant]);
}

#[test]
fn a_precision_limits_the_names_of_each_kind() {
    let (gate, mut parties) = group::<5>();
    parties[3..].iter_mut().for_each(withdraw);
    let call = gate.roll_call();
    for (limit, text) in [
        (0, "3 missing (3 more), 2 withdrawn (2 more)"),
        (1, "3 missing (#0 and 2 more), 2 withdrawn (#3 and 1 more)"),
        (2, "3 missing (#0, #1 and 1 more), 2 withdrawn (#3, #4)"),
        (3, "3 missing (#0, #1, #2), 2 withdrawn (#3, #4)"),
        (32, "3 missing (#0, #1, #2), 2 withdrawn (#3, #4)"),
    ] {
        assert_eq!(format!("{call:.limit$}"), format!("phase 0: {text}"));
    }
}

#[test]
fn without_a_precision_all_are_listed() {
    let (gate, _parties) = group::<100>();
    let first = |count| Vec::from_iter((0..count).map(|number| format!("#{number}"))).join(", ");
    let call = gate.roll_call();
    assert_eq!(format!("{call}"), format!("phase 0: 100 missing ({})", first(100)));
    assert_eq!(format!("{call:.32}"), format!("phase 0: 100 missing ({} and 68 more)", first(32)));
}

#[test]
fn a_seats_debug_output_has_all_that_it_can_tell() {
    let (gate, [a]) = group();
    let _a = a.with_name("ann");
    assert_eq!(
        format!("{:?}", seat(&gate, "ann")),
        r#"Seat { id: ParticipantId(0), name: "ann", attendance: Missing, cause: None, .. }"#
    );
}
