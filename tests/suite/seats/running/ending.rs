//! How the work's end reaches the others, and what `run` returns.

use std::sync::mpsc;
use std::{mem, panic};

use futures::FutureExt;
use phase_barrier::DropPolicy::{Close, Leave, Vacate};
use phase_barrier::{Attendance, BoxError, CloseKind, Closed, ParticipantId};

use super::super::{attendance, group, pass_together};
use super::adapter::{Party, pass, pass_or_cancel};
use super::{Failure, hang, panic_of};
use crate::support::{Signal, Task, now};
use crate::{OnDrop, Oops, blamed, counts, oops, while_panicking};

const CLOSED_BECAUSE: &str = "the barrier was closed because ";

#[track_caller]
fn check_cause(cause: &Closed, preamble: &str, failure: Failure, bob: ParticipantId) {
    let (kind, text, source) = failure.cause();
    assert_eq!((cause.kind(), cause.to_string()), (kind, format!("{preamble}{text}")));
    assert_eq!((oops(cause), blamed(cause)), (source, Some((bob, "bob"))));
}

fn fail(me: Party, error: impl Into<BoxError> + Send) -> Closed {
    now(me.run(async move |_| Err::<(), _>(error))).unwrap_err()
}

#[test]
fn the_work_starts_on_the_first_poll_with_the_handle() {
    let (gate, [mut a, bob]) = group();
    let mut worker = Task::new(bob.with_name("bob").run(async |me| {
        let phases = [pass(me).await?, pass(me).await?];
        Ok::<_, Closed>((me.name(), phases))
    }));
    assert_eq!(counts(gate.status()), (0, 0, 2));
    for phase in 0..2 {
        worker.assert_pending();
        assert_eq!(now(pass(&mut a)).unwrap(), phase);
    }
    assert_eq!(worker.released().unwrap(), ("bob".to_owned(), [0, 1]));
    assert_eq!((counts(gate.status()), gate.is_closed()), ((2, 0, 1), false));
}

#[test]
fn success_leaves_under_every_policy() {
    for policy in [Leave, Close, Vacate] {
        let (gate, [mut a, b]) = group();
        let wait = Task::parked(pass(&mut a));
        assert_eq!(now(b.with_drop_policy(policy).run(async |_| Ok::<_, Oops>(7))).unwrap(), 7);
        assert_eq!(wait.released().unwrap(), 0);
        assert_eq!((counts(gate.status()), gate.is_closed()), ((1, 0, 1), false));
    }
}

#[test]
fn a_close_neither_wakes_nor_stops_the_work_and_its_success_is_returned() {
    let ((gate, [a]), go) = (group(), Signal::default());
    let mut worker = Task::parked(a.run(async |_| {
        go.clone().await;
        Ok::<_, Oops>("done")
    }));
    let drained = Task::parked(gate.drained());
    gate.close_with(Oops(1));
    assert_eq!(worker.wakes(), 0);
    worker.assert_pending();

    go.fire();
    assert_eq!(worker.released().unwrap(), "done");
    assert_eq!(oops(&drained.released().unwrap_err()), Some(1));
}

#[test]
fn a_failure_closes_by_default_and_under_close() {
    for failure in Failure::ALL {
        for policy in [None, Some(Close)] {
            let (gate, [mut a, bob]) = group();
            let (id, wait) = (bob.id(), Task::parked(pass(&mut a)));
            let bob = policy.into_iter().fold(bob.with_name("bob"), Party::with_drop_policy);
            let own = failure.befall(bob, ());

            for cause in own.into_iter().chain([wait.released().unwrap_err(), now(gate.closed())]) {
                check_cause(&cause, CLOSED_BECAUSE, failure, id);
            }
            assert_eq!((gate.status().phase(), gate.status().participants()), (0, 1));
        }
    }
}

#[test]
fn a_failure_under_leave_leaves() {
    for failure in Failure::ALL {
        let (gate, [mut a, bob]) = group();
        let (id, wait) = (bob.id(), Task::parked(pass(&mut a)));
        if let Some(own) = failure.befall(bob.with_name("bob").with_drop_policy(Leave), ()) {
            check_cause(&own, "", failure, id);
        }
        assert_eq!(wait.released().unwrap(), 0);
        assert_eq!((counts(gate.status()), gate.is_closed()), ((1, 0, 1), false));
    }
}

#[test]
fn a_failure_under_vacate_is_the_vacancys_cause() {
    for failure in Failure::ALL {
        let (gate, [mut a, bob]) = group();
        let (id, supervisor) = (bob.id(), Task::parked(gate.wait_for_vacancy()));
        let own = failure.befall(bob.with_name("bob").with_drop_policy(Vacate), ());
        let vacancy = supervisor.released().unwrap().unwrap();

        for cause in own.iter().chain([vacancy.cause().unwrap()]) {
            check_cause(cause, "", failure, id);
        }
        pass_together(0, [&mut a, &mut gate.replace(&vacancy).unwrap()]);
    }
}

#[test]
fn the_work_is_dropped_before_anyone_hears_of_its_failure() {
    for failure in Failure::ALL {
        for policy in [Leave, Close, Vacate] {
            let ((gate, [a]), (report, seen)) = (group(), mpsc::channel());
            let held = OnDrop(|| report.send((gate.is_closed(), attendance(&gate))).unwrap());
            failure.befall(a.with_drop_policy(policy), held);
            assert_eq!(Vec::from_iter(seen.try_iter()), [(false, vec![Attendance::Missing])]);
        }
    }
}

#[test]
fn a_panic_has_its_message_if_that_is_text_and_keeps_its_payload() {
    let (gate, [a]) = group();
    let work = async |me: &mut Party| -> Result<(), Oops> { panic!("a bug in {}", me.name()) };
    let payload = now(panic::AssertUnwindSafe(a.run(work)).catch_unwind()).unwrap_err();
    assert_eq!(payload.downcast_ref::<String>().unwrap(), "a bug in #0");
    let text = format!("{CLOSED_BECAUSE}participant #0 panicked: a bug in #0");
    assert_eq!(now(gate.closed()).to_string(), text);

    let (gate, [a]) = group();
    let work = async |_: &mut Party| -> Result<(), Oops> { panic::panic_any(Oops(3)) };
    let payload = now(panic::AssertUnwindSafe(a.run(work)).catch_unwind()).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&Oops(3)));
    assert_eq!(now(gate.closed()).to_string(), format!("{CLOSED_BECAUSE}participant #0 panicked"));
}

#[test]
fn a_panic_before_the_work_has_made_its_future_is_its_failure() {
    let (gate, [bob]) = group();
    let id = bob.id();
    let work = |_: &mut Party| -> std::future::Ready<Result<(), Oops>> { panic!("a bug") };
    let mut worker = Task::new(bob.with_name("bob").run(work));
    assert_eq!(panic_of(|| worker.poll()), "a bug");
    check_cause(&now(gate.closed()), CLOSED_BECAUSE, Failure::Panic, id);
}

#[test]
fn an_abort_is_reported_even_if_the_works_destructor_panics() {
    for started in [false, true] {
        let (gate, [bob]) = group();
        let (id, held) = (bob.id(), OnDrop(|| panic!("a bad destructor")));
        let mut worker = Task::new(bob.with_name("bob").run(async move |me| {
            let _held = held;
            hang(me).await
        }));
        if started {
            worker.assert_pending();
        }
        let _ = panic::catch_unwind(panic::AssertUnwindSafe(|| drop(worker)));
        check_cause(&now(gate.closed()), CLOSED_BECAUSE, Failure::Abort, id);
    }
}

#[test]
fn it_is_the_same_on_a_thread_that_is_unwinding() {
    for failure in [Failure::Error, Failure::Abort, Failure::AbortUnstarted] {
        let (gate, [bob]) = group();
        let id = bob.id();
        while_panicking(|| drop(failure.befall(bob.with_name("bob"), ())));
        check_cause(&now(gate.closed()), CLOSED_BECAUSE, failure, id);
    }

    let (gate, [a]) = group();
    while_panicking(|| drop(now(a.run(async |_| Ok::<_, Oops>(())))));
    assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, 0), false));
}

#[test]
fn an_abort_in_a_wait_takes_the_arrival_along() {
    for (policy, seats) in [(Leave, 1), (Vacate, 2)] {
        let (gate, [_a, b]) = group();
        let worker = Task::parked(b.with_drop_policy(policy).run(pass));
        assert_eq!(counts(gate.status()), (0, 1, 2));
        drop(worker);
        assert_eq!((counts(gate.status()), gate.is_closed()), ((0, 0, seats), false));
    }
}

#[test]
fn the_arrival_of_a_wait_that_the_work_leaked_is_taken_along() {
    for (result, seats) in [(Ok(()), 1), (Err(Oops(3)), 2)] {
        let ((gate, [_a, b]), succeeds) = (group(), result.is_ok());
        let worker = b.with_drop_policy(Vacate).run(async move |me| {
            mem::forget(Task::parked(pass(me)));
            result
        });
        assert_eq!(now(worker).is_ok(), succeeds);
        assert_eq!(counts(gate.status()), (0, 0, seats));
    }
}

#[test]
fn an_error_gives_way_to_an_earlier_failure_under_every_policy() {
    for policy in [Leave, Close, Vacate] {
        let (gate, [a]) = group();
        gate.close_with(Oops(1));
        let error = fail(a.with_drop_policy(policy), Oops(2));
        assert_eq!((oops(&error), blamed(&error)), (Some(1), None));
    }
}

#[test]
fn a_requested_close_hides_no_failure() {
    for failure in Failure::ALL {
        for (policy, preamble) in [(Leave, ""), (Close, CLOSED_BECAUSE), (Vacate, "")] {
            let (gate, [mut bob]) = group();
            let id = bob.id();
            gate.close();
            // Having heard of the close excuses a plain drop, but no failure of a `run`.
            now(pass(&mut bob)).unwrap_err();
            if let Some(own) = failure.befall(bob.with_name("bob").with_drop_policy(policy), ()) {
                check_cause(&own, preamble, failure, id);
            }
            match now(gate.drained()) {
                Ok(()) => assert_eq!(policy, Leave),
                Err(cause) => check_cause(&cause, preamble, failure, id),
            }
            assert_eq!(now(gate.closed()).kind() == CloseKind::Requested, policy != Close);
        }
    }
}

#[test]
fn work_that_only_passes_on_a_requested_close_returns_that() {
    for policy in [Leave, Close, Vacate] {
        let (gate, parties) = group();
        let [a, b, c, _late] = parties.map(|me| me.with_drop_policy(policy));
        let workers = [
            Task::parked(a.run(pass)),
            Task::parked(b.run(async |me| pass_or_cancel(me, Signal::default()).await)),
            Task::parked(c.run(async |me| Ok::<_, BoxError>(pass(me).await?))),
        ];
        gate.close();
        for worker in workers {
            let error = worker.released().unwrap_err();
            assert_eq!((error.kind(), blamed(&error)), (CloseKind::Requested, None));
        }
    }
}

#[test]
fn another_barriers_requested_close_is_a_failure_on_one_that_is_open() {
    for (policy, preamble) in [(Leave, ""), (Vacate, ""), (Close, CLOSED_BECAUSE)] {
        let ((other, []), (_gate, [a])) = (group(), group());
        other.close();
        let own = fail(a.with_drop_policy(policy), now(other.closed()));
        let text = format!("{preamble}participant #0 failed: the barrier was closed on request");
        assert_eq!((own.kind(), own.to_string()), (CloseKind::Failed, text));
    }
}

#[test]
fn the_handle_that_the_work_ends_with_is_the_one_that_departs() {
    let ((first, [a]), (second, [bob])) = (group(), group());
    let id = bob.id();
    let worker = a.run(async move |me| {
        mem::replace(me, bob.with_name("bob")).leave();
        Err::<(), _>(Oops(3))
    });
    check_cause(&now(worker).unwrap_err(), CLOSED_BECAUSE, Failure::Error, id);
    assert_eq!((first.is_closed(), second.is_closed()), (false, true));
}
