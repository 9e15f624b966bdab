//! Work stops when its seat is taken.

use std::mem;
use std::sync::mpsc;

use phase_barrier::DropPolicy::{Close, Vacate};
use phase_barrier::{CloseKind, Closed};

use super::super::{group, join, names, pass_together};
use super::adapter::{Party, pass};
use super::{Failure, Fence, hang, panic_of};
use crate::support::{Signal, Task, now};
use crate::{OnDrop, Oops, counts};

#[test]
fn stuck_work_is_woken_and_dropped_without_another_poll() {
    for fence in Fence::ALL {
        let ((gate, [_a, bob]), (report, dropped)) = (group(), mpsc::channel());
        let go = Signal::default();
        let worker = Task::parked(bob.with_name("bob").run(async |_| {
            let _held = OnDrop(|| report.send(()).unwrap());
            go.clone().await;
            Ok::<_, Oops>(())
        }));
        let heir = fence.apply(&gate);
        assert_eq!((worker.wakes(), dropped.try_iter().count()), (1, 0));

        go.fire();
        fence.check(worker.released());
        assert_eq!((go.was_consumed(), dropped.try_iter().count()), (false, 1));
        let seats = 1 + heir.iter().count();
        assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, seats), false));
    }
}

#[test]
fn a_deadline_stops_only_the_work_of_those_who_are_missing() {
    let (gate, [a, bob, c]) = group();
    let on_time = Task::parked(a.run(pass));
    let stuck = [bob.with_name("bob"), c].map(|me| Task::parked(me.run(hang)));
    assert_eq!(names(&gate.evict_missing(0, 1).unwrap()), ["bob", "#2"]);

    let [bob, c] = stuck.map(Task::released);
    Fence::Evict.check(bob);
    assert_eq!(c.unwrap_err().to_string(), "participant #2 was evicted");
    assert_eq!(on_time.released().unwrap(), 0);
}

#[test]
fn it_wakes_no_other_work_and_a_replacement_is_watched_in_its_turn() {
    let (gate, [a, bob]) = group();
    let bystander = Task::parked(a.run(hang));
    let first = Task::parked(bob.with_name("bob").run(hang));
    let second = Task::parked(Fence::Replace.apply(&gate).unwrap().run(hang));
    Fence::Replace.check(first.released());
    assert_eq!(second.wakes(), 0);

    Fence::Evict.apply(&gate);
    Fence::Evict.check(second.released());
    assert_eq!(bystander.wakes(), 0);
}

#[test]
fn work_whose_seat_is_taken_before_the_first_poll_never_starts() {
    async fn never(_: &mut Party) -> Result<(), Oops> {
        unreachable!("the work was started")
    }
    for fence in Fence::ALL {
        let (gate, [bob]) = group();
        let worker = bob.with_name("bob").run(never);
        let _heir = fence.apply(&gate);
        fence.check(now(worker));

        let (gate, [bob]) = group();
        let bob = bob.with_name("bob");
        let _heir = fence.apply(&gate);
        fence.check(now(bob.run(never)));
    }
}

#[test]
fn a_poll_under_way_finishes_and_whatever_it_gave_is_discarded() {
    for fence in Fence::ALL {
        for gives in [Some(Ok(())), Some(Err(Oops(3))), None] {
            let ((gate, [bob]), mut heir) = (group(), None);
            let worker = bob.with_name("bob").run(async |me| {
                heir = Some(fence.apply(&gate));
                match gives {
                    Some(result) => result,
                    None => hang(me).await,
                }
            });
            let std::task::Poll::Ready(result) = Task::new(worker).poll_once() else {
                panic!("it outlived the poll in which its seat was taken")
            };
            fence.check(result);
            assert!(heir.is_some() && !gate.is_closed());
        }
    }
}

#[test]
fn a_panic_in_that_poll_goes_on_and_closes_nothing() {
    let (gate, [_a, bob]) = group();
    let mut worker = Task::new(bob.with_name("bob").run(async |_| -> Result<(), Oops> {
        Fence::Evict.apply(&gate);
        panic!("a bug")
    }));
    assert_eq!(panic_of(|| worker.poll()), "a bug");
    assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, 1), false));
}

#[test]
fn aborting_it_afterwards_leaves_the_replacement_alone() {
    for policy in [Close, Vacate] {
        let (gate, [mut a, bob]) = group();
        let bob = bob.with_name("bob").with_drop_policy(policy);
        let mut heir = Fence::Replace.apply(&gate).unwrap();
        Failure::AbortUnstarted.befall(bob, ());
        pass_together(0, [&mut a, &mut heir]);

        let worker = Task::parked(heir.run(hang));
        let mut heir = Fence::Replace.apply(&gate).unwrap();
        drop(worker);
        pass_together(1, [&mut a, &mut heir]);
    }
}

#[test]
fn it_goes_before_a_result_that_was_not_collected_and_before_a_close() {
    for fence in Fence::ALL {
        let (gate, [mut a, bob]) = group();
        let worker = Task::parked(bob.with_name("bob").run(pass));
        now(pass(&mut a)).unwrap();
        let _heir = fence.apply(&gate);
        gate.close_with(Oops(1));
        fence.check(worker.released());
    }
}

#[test]
fn the_waker_of_the_latest_poll_is_woken() {
    let (gate, [bob]) = group();
    let mut worker = Task::parked(bob.with_name("bob").run(hang));
    for _ in 0..2 {
        worker.change_waker();
        worker.assert_pending();
        worker.assert_pending();
    }
    Fence::Evict.apply(&gate);
    assert_eq!(worker.wakes(), 1);
    Fence::Evict.check(worker.released());
}

#[test]
fn its_task_is_woken_even_if_the_work_last_waited_from_another() {
    let (gate, [_a, bob]) = group();
    let worker = Task::parked(bob.with_name("bob").run(async |me| {
        drop(Task::parked(pass(me)));
        hang(me).await
    }));
    Fence::Evict.apply(&gate);
    Fence::Evict.check(worker.released());
}

#[test]
fn a_handle_that_the_work_swapped_in_leaves_whatever_its_policy() {
    for policy in [Close, Vacate] {
        let (gate, [mut a, bob]) = group();
        let worker = bob.with_name("bob").run(async |me| {
            Fence::Evict.apply(&gate);
            *me = join(&gate).with_drop_policy(policy);
            pass(me).await
        });
        Fence::Evict.check(now(worker));
        pass_together(0, [&mut a]);
    }
}

#[test]
fn it_watches_the_seat_that_it_began_with_whether_that_is_held_or_vacant() {
    for fence in Fence::ALL {
        for keeps_it in [true, false] {
            let ((first, [bob]), (second, [other])) = (group(), group());
            let bob = bob.with_name("bob").with_drop_policy(Vacate);
            let worker = Task::parked(bob.run(async move |me| {
                let mut old = Some(mem::replace(me, other.with_drop_policy(Close)));
                if !keeps_it {
                    drop(old.take());
                }
                hang(me).await
            }));
            let _heir = fence.apply(&first);
            fence.check(worker.released());
            assert_eq!((counts(second.status()), second.is_closed()), ((0, 0, 0), false));
        }
    }
}

#[test]
fn the_fencing_of_a_handle_that_was_swapped_in_does_not_stop_the_work() {
    let ((_first, [a]), (second, [bob]), go) = (group(), group(), Signal::default());
    let mut worker = Task::parked(a.run(async |me| {
        let first = mem::replace(me, bob.with_name("bob"));
        go.clone().await;
        let error = pass(me).await.unwrap_err();
        *me = first;
        Ok::<_, Closed>(error.kind())
    }));
    Fence::Evict.apply(&second);
    worker.assert_pending();
    go.fire();
    assert_eq!(worker.released().unwrap(), CloseKind::Evicted);
}

#[test]
fn a_run_that_was_leaked_keeps_its_seat_until_that_is_taken() {
    let (gate, [mut a, bob]) = group();
    mem::forget(Task::parked(bob.with_name("bob").run(hang)));
    assert!(gate.roll_call().missing().eq(["#0", "bob"]));
    pass_together(0, [&mut a, &mut Fence::Replace.apply(&gate).unwrap()]);
}

#[test]
fn drained_does_not_wait_for_work_whose_seat_was_taken() {
    let (gate, [bob]) = group();
    let worker = Task::parked(bob.with_name("bob").run(hang));
    let drained = Task::parked(gate.drained());
    Fence::Evict.apply(&gate);
    drained.released().unwrap();
    Fence::Evict.check(worker.released());
}
