use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};

use futures::FutureExt;
use phase_barrier::{CloseKind, Collective};

use super::{gather, gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::{OnDrop, cancelled, never_holding};

#[test]
fn one_step_sees_the_values_in_join_order_and_everyone_gets_its_result() {
    let (_collective, [mut a, mut b, mut c]) = group();
    for round in 0..3 {
        assert_eq!(a.round(), round);
        let early = [Task::parked(c.reduce('c', never)), Task::parked(a.reduce('a', never))];
        assert_eq!(now(b.reduce('b', gather)).unwrap(), ['a', 'b', 'c']);
        for task in early {
            assert_eq!(task.released().unwrap(), ['a', 'b', 'c']);
        }
    }
}

#[test]
fn nobody_returns_before_the_step_and_the_roll_call_follows_it() {
    let (collective, [mut a, b, c]) = group();
    let mut b = b.with_name("bob");
    let roll = || collective.roll_call().to_string();
    let go = Signal::default();
    let mut other = Task::parked(a.reduce(1, never));
    let mut runner = Task::parked(b.reduce(2, |values| gather_after(&go, values)));
    assert_eq!(roll(), "phase 0: 1 missing (#2)");

    c.leave();
    assert_eq!(roll(), "phase 0: nobody missing");
    runner.assert_pending();
    other.assert_pending();
    assert_eq!(roll(), "phase 0: 1 missing (bob)");

    other.change_waker();
    other.assert_pending();
    go.fire();
    assert_eq!(runner.released().unwrap(), [1, 2]);
    assert_eq!(roll(), "phase 1: 2 missing (#0, bob)");
    assert_eq!(other.released().unwrap(), [1, 2]);
    assert_eq!(roll(), "phase 1: 2 missing (#0, bob)");
}

#[test]
fn a_quick_step_wakes_each_member_once() {
    let (_collective, [mut a, mut b]) = group();
    let other = Task::parked(a.reduce(1, never));
    now(b.reduce(2, gather)).unwrap();
    assert_eq!(other.wakes(), 1);
}

#[test]
fn a_step_that_awaits_wakes_each_member_once_and_only_with_its_result() {
    let (_collective, [mut a, mut b, mut c]) = group();
    for _ in 0..3 {
        let go = Signal::default();
        let others = [&mut a, &mut b].map(|me| Task::parked(me.reduce(1, never)));
        let runner = Task::parked(c.reduce(2, |values| gather_after(&go, values)));
        assert_eq!(others.each_ref().map(Task::wakes), [0, 0]);
        go.fire();
        runner.released().unwrap();
        assert_eq!(others.each_ref().map(Task::wakes), [1, 1]);
        assert_eq!(others.map(|call| call.released().unwrap()), [[1, 1, 2]; 2]);
    }
}

#[test]
fn newcomers_contribute_from_the_round_they_were_told() {
    let (collective, [mut a]) = group();
    now(a.reduce('a', gather)).unwrap();
    let mut between = a.collective().join().unwrap();
    assert_eq!(between.round(), 1);

    let go = Signal::default();
    let waiting = Task::parked(between.reduce('b', never));
    let runner = Task::parked(a.reduce('a', |values| gather_after(&go, values)));
    let mut during = collective.join().unwrap();
    assert_eq!(during.round(), 2);
    let mut ahead = Task::parked(during.reduce('c', never));

    go.fire();
    assert_eq!(runner.released().unwrap(), ['a', 'b']);
    assert_eq!(waiting.released().unwrap(), ['a', 'b']);
    ahead.assert_pending();
    between.leave();
    assert_eq!(now(a.reduce('a', gather)).unwrap(), ['a', 'c']);
    assert_eq!(ahead.released().unwrap(), ['a', 'c']);
}

#[test]
fn giving_up_before_the_seal_withdraws_the_value() {
    let (collective, [mut a, mut b, mut c]) = group();
    let (value, signal) = (Arc::new(0), Signal::default());
    let other = Task::parked(b.reduce(Arc::new(2), never));

    drop(a.reduce(value.clone(), never));
    drop(Task::parked(a.reduce(value.clone(), never)));
    assert_eq!(cancelled(now(a.reduce_or_cancel(value.clone(), async {}, never))), (0, 1, 3));
    let call = Task::parked(a.reduce_or_cancel(value.clone(), signal.clone(), never));
    signal.fire();
    assert_eq!(cancelled(call.released()), (0, 2, 3));

    assert_eq!((Arc::strong_count(&value), a.round()), (1, 0));
    assert_eq!(collective.roll_call().to_string(), "phase 0: 1 missing (#2), 1 withdrawn (#0)");
    a.leave();
    assert_eq!(now(c.reduce(Arc::new(3), gather)).unwrap(), [2, 3].map(Arc::new));
    other.released().unwrap();
}

#[test]
fn a_drop_after_the_seal_counts_the_value_and_forgoes_the_result() {
    let (_collective, [mut a, mut b, c]) = group();
    let dropped = Task::parked(a.reduce("a0", never));
    let stays = Task::parked(b.reduce("b0", gather));
    c.leave();
    drop(dropped);

    assert_eq!(a.round(), 1);
    let next = Task::parked(a.reduce("a1", never));
    assert_eq!(stays.released().unwrap(), ["a0", "b0"]);
    assert_eq!(now(b.reduce("b1", gather)).unwrap(), ["a1", "b1"]);
    next.released().unwrap();
}

#[test]
fn a_round_that_nobody_awaits_runs_no_step_and_keeps_nothing() {
    let (collective, [mut a, b]) = group();
    let value = Arc::new(0);
    let dropped = Task::parked(a.reduce(value.clone(), never));
    b.leave();
    drop(dropped);

    assert_eq!(Arc::strong_count(&value), 1);
    assert_eq!(now(a.reduce(value, never)).unwrap_err().kind(), CloseKind::Abandoned);
    assert_eq!(collective.status().completed(), 0);
}

#[test]
fn the_result_is_dropped_once_everyone_has_it() {
    let (_collective, [mut a, mut b]) = group();
    let value = Arc::new(0);
    let other = Task::parked(a.reduce(value.clone(), never));
    now(b.reduce(value.clone(), gather)).unwrap();
    assert_eq!(Arc::strong_count(&value), 3);
    other.released().unwrap();
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_signal_after_the_seal_is_not_polled() {
    let (_collective, [mut a, mut b]) = group();
    let (signal, go) = (Signal::default(), Signal::default());
    let mut other = Task::parked(a.reduce_or_cancel(1, signal.clone(), never));
    let runner = Task::parked(b.reduce(2, |values| gather_after(&go, values)));
    signal.fire();
    other.assert_pending();
    go.fire();
    runner.released().unwrap();
    assert_eq!((other.released().unwrap(), signal.was_consumed()), (vec![1, 2], false));
}

#[test]
fn a_signal_that_loses_the_race_to_the_seal_gives_the_result() {
    let (_collective, [mut a, b]) = group();
    let signal = Signal::default();
    let racing = async {
        signal.clone().await;
        b.leave();
    };
    let call = Task::parked(a.reduce_or_cancel(1, racing, gather));
    signal.fire();
    assert_eq!(call.released().unwrap(), [1]);
}

#[test]
fn a_dropped_call_withdraws_before_its_signal_is_dropped() {
    let (collective, [mut a, _b]) = group();
    let (report, arrived) = mpsc::channel();
    let held = OnDrop(|| report.send(collective.status().arrived()).unwrap());
    drop(Task::parked(a.reduce_or_cancel(1, never_holding(held), never)));
    assert_eq!(arrived.try_recv(), Ok(0));
}

#[test]
fn a_signal_that_panics_as_it_is_dropped_fails_nobody_else_unless_its_member_has_the_step() {
    let bomb = || never_holding(OnDrop(|| panic::resume_unwind(Box::new(()))));
    let (collective, [mut a, mut b]) = group();

    let early = Task::parked(AssertUnwindSafe(a.reduce_or_cancel(1, bomb(), never)).catch_unwind());
    assert_eq!(now(b.reduce(2, gather)).unwrap(), [1, 2]);
    assert!(early.released().is_err() && !collective.is_closed());

    let early = Task::parked(a.reduce(3, never));
    assert!(now(AssertUnwindSafe(b.reduce_or_cancel(4, bomb(), never)).catch_unwind()).is_err());
    assert_eq!(early.released().unwrap_err().kind(), CloseKind::Abandoned);
}

#[test]
fn a_leaked_call_is_undone_by_the_next_call_or_by_leaving() {
    let (_collective, [mut a, mut b, mut c]) = group();
    std::mem::forget(Task::parked(a.reduce("leaked", never)));
    std::mem::forget(Task::parked(b.reduce("leaked", never)));
    b.leave();
    for _ in 0..3 {
        let again = Task::parked(a.reduce("a", never));
        assert_eq!(now(c.reduce("c", gather)).unwrap(), ["a", "c"]);
        again.released().unwrap();
    }
}

#[test]
fn a_leaked_call_leaves_no_arrival_once_the_next_is_withdrawn() {
    let (_collective, [mut a, mut b]) = group();
    std::mem::forget(Task::parked(a.reduce(1, never)));
    drop(Task::parked(a.reduce(1, never)));
    let _alone = Task::parked(b.reduce(2, never));
    assert_eq!(a.round(), 0);
}

#[test]
fn a_leaked_call_that_is_sealed_still_counts() {
    let (_collective, [mut a, mut b]) = group();
    std::mem::forget(Task::parked(a.reduce(1, never)));
    assert_eq!(now(b.reduce(2, gather)).unwrap(), [1, 2]);
    assert_eq!(a.round(), 1);
}

#[test]
fn cloning_and_dropping_the_users_values_may_use_the_collective() {
    #[derive(Debug)]
    struct Nosy(Collective<Nosy, Nosy>);
    impl Clone for Nosy {
        fn clone(&self) -> Self {
            self.0.roll_call();
            Self(self.0.clone())
        }
    }
    impl Drop for Nosy {
        fn drop(&mut self) {
            self.0.roll_call();
        }
    }

    let (collective, [mut a, mut b]) = group();
    let nosy = || Nosy(collective.clone());
    for closes in [false, false, true] {
        let step = |_| async {
            if closes {
                collective.close();
            }
            Ok(nosy())
        };
        drop(Task::parked(a.reduce(nosy(), step)));
        let other = Task::parked(a.reduce(nosy(), step));
        assert_eq!(now(b.reduce(nosy(), step)).is_err(), closes);
        assert_eq!(other.released().is_err(), closes);
    }
}

#[test]
fn debug_output_needs_nothing_of_the_values() {
    struct Opaque;
    let (collective, [a]) = group::<Opaque, (), 1>();
    assert!(format!("{collective:?}").starts_with("Collective(Status { phase: 0,"));
    assert!(format!("{a:?}").starts_with(r##"Member { name: "#0","##));
}
