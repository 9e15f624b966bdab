//! Every event but the timeout's, with its level and fields.

use std::future::pending;

use phase_barrier::{ActionContext, Barrier, DropPolicy, Phaser};

use crate::support::{Signal, Task, now};
use crate::{Adder, members, participants, seat, sum};

#[test]
fn each_phase_is_reported_once() {
    for (log, barrier) in [logged!(Barrier::new(1)), logged!(Barrier::with_action(1, |_| Ok(())))] {
        now(barrier.wait()).unwrap();
        barrier.wait_blocking().unwrap();
        log.expect(["TRACE phase complete: phase=0", "TRACE phase complete: phase=1"]);
    }

    let (log, phaser) = logged!(Phaser::new());
    let [mut a] = participants(&phaser, ["a"]);
    log.skip();
    now(a.wait()).unwrap();
    a.arrive().unwrap();
    log.expect(["TRACE phase complete: phase=0", "TRACE phase complete: phase=1"]);
}

#[test]
fn a_round_is_complete_only_after_its_step() {
    let (log, collective) = logged!(Adder::new());
    let [mut a] = members(&collective, ["a"]);
    log.skip();
    now(a.reduce(1, sum)).unwrap();
    log.expect(["TRACE phase complete: phase=0"]);

    let finish = Signal::default();
    let stepping = Task::parked(a.reduce_scatter(1, async |values| {
        finish.clone().await;
        Ok(values)
    }));
    log.expect([]);
    finish.fire();
    stepping.released().unwrap();
    log.expect(["TRACE phase complete: phase=1"]);
}

#[test]
fn a_sealed_round_that_nobody_awaits_is_a_close() {
    let (log, collective) = logged!(Adder::new());
    let [mut a, b] = members(&collective, ["a", "b"]);
    let waiting = Task::parked(a.reduce(1, sum));
    b.leave();
    log.skip();
    drop(waiting);
    let cause = now(collective.closed());
    log.expect([
        "close DEBUG wait: phase=0 participant=a",
        &format!("WARN barrier closed: cause={cause}"),
    ]);
}

#[test]
fn a_change_of_count_gives_the_new_count() {
    let (log, barrier) = logged!(Barrier::new(1));
    now(barrier.wait()).unwrap();
    log.skip();
    barrier.add_participants(7).unwrap();
    barrier.remove_participants(3).unwrap();
    log.expect([
        "DEBUG participants joined: phase=1 count=7 participants=8",
        "DEBUG participants removed: phase=1 count=3 participants=5",
    ]);
}

#[test]
fn a_removal_is_reported_before_the_phase_that_it_ends() {
    let (log, barrier) = logged!(Barrier::new(2));
    let _waiting = Task::parked(barrier.wait());
    log.skip();
    barrier.remove_participants(1).unwrap();
    log.expect([
        "DEBUG participants removed: phase=0 count=1 participants=1",
        "TRACE phase complete: phase=0",
    ]);
}

#[test]
fn a_call_that_changes_nothing_reports_nothing() {
    let (log, barrier) = logged!(Barrier::new(1));
    barrier.add_participants(0).unwrap();
    barrier.remove_participants(0).unwrap();
    barrier.add_participants(usize::MAX).unwrap_err();
    barrier.remove_participants(2).unwrap_err();
    Phaser::new().join_many(0).unwrap();
    log.expect([]);
}

#[test]
fn every_way_of_leaving_a_phaser_is_a_departure() {
    let (log, phaser) = logged!(Phaser::new());
    let [a] = participants(&phaser, ["a"]);
    let [b, c, d] = phaser.join_many(3).unwrap().try_into().unwrap();
    log.expect([
        "DEBUG participants joined: phase=0 count=1 participants=1",
        "DEBUG participants joined: phase=0 count=3 participants=4",
    ]);
    a.leave();
    drop(b.with_drop_policy(DropPolicy::Leave));
    c.finish(Ok::<_, &str>(())).unwrap();
    d.arrive_and_leave().unwrap();
    log.expect([
        "DEBUG participant left: phase=0 participant=a",
        "DEBUG participant left: phase=0 participant=#1",
        "DEBUG participant left: phase=0 participant=#2",
        "DEBUG participant left: phase=0 participant=#3",
        "TRACE phase complete: phase=0",
    ]);
}

/// Compiles a test of the seats for a phaser and for a collective. Both are then in phase 1.
macro_rules! on_both {
    ($name:ident, |$log:ident, $group:ident, $join:ident| $body:block) => {
        #[test]
        fn $name() {
            let ($log, $group) = logged!(Phaser::new());
            let $join = |name: &str| $group.join().unwrap().with_name(name);
            now($join("first").with_drop_policy(DropPolicy::Leave).wait()).unwrap();
            $log.skip();
            $body

            let ($log, $group) = logged!(Adder::new());
            let $join = |name: &str| $group.join().unwrap().with_name(name);
            now($join("first").with_drop_policy(DropPolicy::Leave).reduce(1, sum)).unwrap();
            $log.skip();
            $body
        }
    };
}

on_both!(a_join_and_a_departure_give_the_open_phase, |log, group, join| {
    join("a").leave();
    log.expect([
        "DEBUG participants joined: phase=1 count=1 participants=1",
        "DEBUG participant left: phase=1 participant=a",
    ]);
});

on_both!(a_vacancy_gives_its_cause, |log, group, join| {
    let [a, b] = ["a", "b"].map(|name| join(name).with_drop_policy(DropPolicy::Vacate));
    log.skip();
    drop(a);
    b.finish(Err::<(), _>("disk full")).unwrap_err();
    log.expect([
        "WARN seat left vacant: phase=1 participant=a \
         cause=participant a was dropped without leaving; \
         if its work had in fact finished, call `leave`",
        "WARN seat left vacant: phase=1 participant=b cause=participant b failed: disk full",
    ]);
});

on_both!(a_supervisor_is_reported_and_a_fenced_handle_is_not, |log, group, join| {
    let fenced = ["a", "b"].map(join);
    let [a, b] = ["a", "b"].map(|name| seat(group.roll_call(), name));
    log.skip();
    group.evict(&a).unwrap();
    let _new = group.replace(&b).unwrap();
    log.expect([
        "WARN participant evicted: phase=1 participant=a",
        "WARN participant replaced: phase=1 participant=b",
    ]);

    group.evict(&b).unwrap_err();
    group.replace(&a).unwrap_err();
    drop(fenced);
    log.expect([]);
});

on_both!(a_handle_that_closes_is_named_in_the_cause, |log, group, join| {
    let a = join("a").with_drop_policy(DropPolicy::Close);
    log.skip();
    drop(a);
    log.expect([
        "DEBUG participant left: phase=1 participant=a",
        "WARN barrier closed: \
         cause=the barrier was closed because participant a was dropped without leaving; \
         if its work had in fact finished, call `leave`",
    ]);
});

on_both!(the_first_failure_after_a_close_on_request_is_reported_too, |log, group, join| {
    let [answers, fails, fails_later] = ["a", "b", "c"].map(join);
    log.skip();
    group.close();
    answers.finish(Err::<(), _>(now(group.closed()))).unwrap_err();
    fails.finish(Err::<(), _>("disk full")).unwrap_err();
    drop(fails_later);
    log.expect([
        "DEBUG barrier closed: cause=the barrier was closed on request",
        "DEBUG participant left: phase=1 participant=a",
        "DEBUG participant left: phase=1 participant=b",
        "WARN barrier closed: cause=the barrier was closed because participant b failed: disk full",
        "DEBUG participant left: phase=1 participant=c",
    ]);
});

#[test]
fn evicting_the_missing_names_each() {
    let (log, phaser) = logged!(Phaser::new());
    let [mut a, _b, _c] = participants(&phaser, ["a", "b", "c"]);
    a.arrive().unwrap();
    log.skip();
    phaser.evict_missing(0, 1).unwrap();
    log.expect([
        "WARN participant evicted: phase=0 participant=b",
        "WARN participant evicted: phase=0 participant=c",
        "TRACE phase complete: phase=0",
    ]);
}

#[test]
fn only_the_first_request_and_the_first_failure_are_reported() {
    macro_rules! check {
        ($($new:expr),*) => {$(
            let (log, barrier) = $new;
            barrier.close();
            barrier.close();
            barrier.close_with("disk full");
            barrier.close();
            barrier.close_with("too late");
            log.expect([
                "DEBUG barrier closed: cause=the barrier was closed on request",
                "WARN barrier closed: cause=the barrier was closed because of an error: disk full",
            ]);
        )*};
    }
    check!(logged!(Barrier::new(1)), logged!(Phaser::new()), logged!(Adder::new()));
}

#[test]
fn an_action_that_closes_completes_its_phase() {
    let last = |context: &ActionContext<'_>| {
        context.close();
        Ok(())
    };
    let (log, barrier) = logged!(Barrier::with_action(1, last));
    now(barrier.wait()).unwrap();
    log.expect([
        "TRACE phase complete: phase=0",
        "DEBUG barrier closed: cause=the barrier was closed on request",
    ]);
}

#[test]
fn a_failed_action_completes_no_phase() {
    let (log, barrier) = logged!(Barrier::with_action(1, |_| Err("disk full".into())));
    now(barrier.wait()).unwrap_err();
    log.expect(["WARN barrier closed: \
         cause=the barrier was closed because the action of phase 0 failed: disk full"]);

    let (log, barrier) = logged!(Barrier::with_action(1, |_| panic!("a bug")));
    now(barrier.wait()).unwrap_err();
    log.expect(["WARN barrier closed: \
         cause=the barrier was closed because the action of phase 0 panicked: a bug"]);
}

#[test]
fn a_failed_or_dropped_step_completes_no_round() {
    let (log, collective) = logged!(Adder::new());
    let [mut a] = members(&collective, ["a"]);
    log.skip();
    now(a.reduce(1, async |_| Err("disk full".into()))).unwrap_err();
    log.expect(["WARN barrier closed: \
         cause=the barrier was closed because the step of round 0, run by a, failed: disk full"]);

    let (log, collective) = logged!(Adder::new());
    let [mut a] = members(&collective, ["a"]);
    log.skip();
    drop(Task::parked(a.reduce(1, |_| pending())));
    log.expect(["WARN barrier closed: \
         cause=the barrier was closed because the step of round 0, run by a, was dropped"]);
}
