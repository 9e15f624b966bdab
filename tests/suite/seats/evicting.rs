//! Removing one seat.

use super::adapter::{end_of, pass};
use super::{group, join, names, pass_together, seat, vacate, withdraw};
use crate::counts;
use crate::support::{Task, now};

#[test]
fn evicting_the_last_absentee_passes_the_phase() {
    let (gate, [mut a, _missing, mut withdrawn, vacant]) = group();
    withdraw(&mut withdrawn);
    vacate(vacant);
    let (wait, observer) = (Task::parked(pass(&mut a)), Task::parked(end_of(&gate, 0)));
    for (name, left) in [("#1", 4), ("#2", 3), ("#3", 2)] {
        assert_eq!((counts(gate.status()), wait.wakes()), ((0, 1, left), 0));
        gate.evict(&seat(&gate, name)).unwrap();
    }

    assert_eq!(wait.released().unwrap(), 0);
    observer.released().unwrap();
    assert_eq!(names(gate.roll_call().seats()), ["#0"]);
    pass_together(1, [&mut a]);
}

#[test]
fn evicting_everyone_seals_nothing_and_it_can_be_used_again() {
    let (gate, [_a, b]) = group();
    vacate(b);
    let empty = Task::parked(gate.wait_until_empty());
    for seat in gate.roll_call().seats() {
        assert_eq!(empty.wakes(), 0);
        gate.evict(seat).unwrap();
    }
    empty.released().unwrap();
    assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, 0), false));
    pass_together(0, [&mut join(&gate)]);
}

#[test]
fn ids_sort_in_join_order_and_are_never_reused() {
    let (gate, parties) = group::<11>();
    let mut ids = Vec::from_iter(parties.iter().map(|me| me.id()));
    gate.evict(&seat(&gate, "#10")).unwrap();
    let visitor = join(&gate);
    ids.push(visitor.id());
    visitor.leave();
    ids.push(join(&gate).id());

    assert!(ids.is_sorted_by(|earlier, later| earlier < later));
    assert!(ids.iter().zip(0..).all(|(id, number)| id.to_string() == format!("#{number}")));
    assert_eq!(format!("[{:>4}]", ids[3]), "[  #3]");
}

/// Anything quadratic would take this far past the watchdog.
#[test]
fn half_a_crowd_is_evicted_one_vacancy_at_a_time() {
    let (gate, []) = group();
    let mut stay = gate.join_many(200_000).unwrap();
    // The later half, so that a search from the front would have far to go.
    stay.drain(100_000..).for_each(vacate);
    for number in 100_000..200_000 {
        let vacancy = now(gate.wait_for_vacancy()).unwrap().unwrap();
        assert_eq!(vacancy.name(), format!("#{number}"));
        gate.evict(&vacancy).unwrap();
    }
    assert_eq!(counts(gate.status()), (0, 0, 100_000));
}
