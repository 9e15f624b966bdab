//! A timeout is a warning inside its wait's span, and says who was missing.

use std::sync::mpsc;
use std::time::Duration;

use allocation_counter::measure;
use futures::executor::block_on;
use phase_barrier::{ActionContext, Barrier, DropPolicy, Participant, Phaser};
use tracing::Level;

use crate::support::{Task, now};
use crate::{participants, seat};

const TIMEOUTS: [(Duration, &str); 2] =
    [(Duration::ZERO, "0ns"), (Duration::from_millis(2), "2ms")];

#[test]
fn a_barrier_gives_its_counts() {
    let (log, barrier) = logged!(Barrier::new(1));
    now(barrier.wait()).unwrap();
    barrier.add_participants(4).unwrap();
    let _waiting = Task::parked(barrier.wait());
    log.skip();
    for (timeout, shown) in TIMEOUTS {
        let warning = format!(
            "in wait: WARN wait timed out: phase=1 timeout={shown} arrived=2 participants=5"
        );
        let lines = ["open DEBUG wait: phase=1", &warning, "close DEBUG wait: phase=1"];
        block_on(barrier.wait_timeout(timeout)).unwrap_err();
        log.expect(lines);
        barrier.wait_blocking_timeout(timeout).unwrap_err();
        log.expect(lines);
    }
}

#[test]
fn a_participant_gives_the_roll_call() {
    let (log, phaser) = logged!(Phaser::new());
    let [mut a] = participants(&phaser, ["a"]);
    now(a.wait()).unwrap();
    let [mut b, _c, _d] = participants(&phaser, ["b", "c", "d"]);
    b.arrive().unwrap();
    log.skip();
    for (timeout, shown) in TIMEOUTS {
        let warning = format!(
            "in wait: WARN wait timed out: phase=1 participant=a timeout={shown} \
             roll_call=phase 1: 2 missing (c, d), 1 withdrawn (a)"
        );
        let span = "DEBUG wait: phase=1 participant=a";
        let lines = [&*format!("open {span}"), &warning, &format!("close {span}")];
        block_on(a.wait_timeout(timeout)).unwrap_err();
        log.expect(lines);
        a.wait_blocking_timeout(timeout).unwrap_err();
        log.expect(lines);
    }
}

#[test]
fn warnings_alone_say_who_is_missing_with_at_most_32_names() {
    let (log, phaser) = logged!(Phaser::new());
    log.set_max_level(Level::WARN);
    let mut crowd = phaser.join_many(41).unwrap();
    crowd[40].wait_blocking_timeout(Duration::ZERO).unwrap_err();
    let names = Vec::from_iter((0..32).map(|id| format!("#{id}"))).join(", ");
    log.expect([&format!(
        "WARN wait timed out: phase=0 participant=#40 timeout=0ns \
         roll_call=phase 0: 40 missing ({names} and 8 more), 1 withdrawn (#40)"
    )]);
}

#[test]
fn a_timeout_that_comes_after_the_seal_is_not_reported() {
    let (log, barrier) = logged!(Barrier::new(2));
    let waiting = Task::parked(barrier.wait_timeout(Duration::from_nanos(1)));
    while waiting.wakes() == 0 {
        std::thread::yield_now();
    }
    now(barrier.wait_timeout(Duration::ZERO)).unwrap();
    waiting.released().unwrap();
    log.expect([
        "open DEBUG wait: phase=0",
        "TRACE phase complete: phase=0",
        "close DEBUG wait: phase=0",
    ]);
}

#[test]
fn each_warning_has_the_roll_call_of_its_moment() {
    let (log, phaser) = logged!(Phaser::new());
    log.set_max_level(Level::WARN);
    let [mut a, mut b, mut c, d] = participants(&phaser, ["a", "b", "c", "d"]);
    let expect = |me: &mut Participant, roll_call: &str| {
        log.skip();
        me.wait_blocking_timeout(Duration::ZERO).unwrap_err();
        assert_eq!(phaser.roll_call().to_string(), roll_call);
        log.expect([&format!(
            "WARN wait timed out: phase={} participant=a timeout=0ns roll_call={roll_call}",
            phaser.phase()
        )]);
    };
    expect(&mut a, "phase 0: 3 missing (b, c, d), 1 withdrawn (a)");
    b.arrive().unwrap();
    drop(Task::parked(c.wait()));
    expect(&mut a, "phase 0: 1 missing (d), 2 withdrawn (a, c)");
    drop(b.with_drop_policy(DropPolicy::Vacate));
    let mut c = phaser.replace(&seat(phaser.roll_call(), "c")).unwrap();
    d.leave();
    let [mut e] = participants(&phaser, ["e"]);
    expect(&mut a, "phase 0: 3 missing (b, c, e), 1 withdrawn (a)");

    phaser.evict(&seat(phaser.roll_call(), "b")).unwrap();
    assert_eq!([c.arrive().unwrap(), e.arrive().unwrap()], [0, 0]);
    now(a.wait()).unwrap();
    expect(&mut a, "phase 1: 2 missing (c, e), 1 withdrawn (a)");
}

#[test]
fn a_warning_allocates_no_more_in_a_larger_group() {
    let cost = |size| {
        let (log, phaser) = logged!(Phaser::new());
        log.set_max_level(Level::WARN);
        let mut crowd = phaser.join_many(size).unwrap();
        let mut time_out = || crowd[0].wait_blocking_timeout(Duration::ZERO).unwrap_err();
        // The first of a phase may look at every seat.
        time_out();
        measure(|| drop(time_out())).bytes_total
    };
    cost(1100);
    assert_eq!(cost(1100), cost(9000));
}

#[test]
fn running_out_in_wait_or_close_is_a_timeout_and_then_a_close() {
    let cause = "cause=the barrier was closed because a wait timed out after 0ns in phase 0: \
                 1 of 2 participants had arrived";
    let (log, barrier) = logged!(Barrier::new(2));
    log.set_max_level(Level::WARN);
    now(barrier.wait_or_close(Duration::ZERO)).unwrap_err();
    now(barrier.wait_or_close(Duration::ZERO)).unwrap_err();
    log.expect([
        "WARN wait timed out: phase=0 timeout=0ns arrived=1 participants=2",
        &format!("WARN barrier closed: {cause}"),
    ]);

    let (log, phaser) = logged!(Phaser::new());
    let [mut a, mut b] = participants(&phaser, ["a", "b"]);
    now(a.wait_or_close(Duration::ZERO)).unwrap_err();
    now(b.wait_or_close(Duration::ZERO)).unwrap_err();
    log.expect([
        "WARN wait timed out: phase=0 participant=a timeout=0ns roll_call=phase 0: 1 missing (b)",
        &format!("WARN barrier closed: {cause}; 1 missing (b)"),
    ]);
}

#[test]
fn a_timeout_behind_an_action_finds_nobody_missing() {
    let ((start, started), (hold, held)) = (mpsc::channel(), mpsc::channel());
    let action = move |_: &ActionContext<'_>| Ok(start.send(()).map(|()| held.recv())??);
    let (log, phaser) = logged!(Phaser::with_action(action));
    log.set_max_level(Level::WARN);
    let [mut runner] = participants(&phaser, ["runner"]);
    let thread = std::thread::spawn(move || runner.arrive());
    started.recv().unwrap();

    let [mut a] = participants(&phaser, ["a"]);
    a.wait_blocking_timeout(Duration::ZERO).unwrap_err();
    log.expect([
        "WARN wait timed out: phase=1 participant=a timeout=0ns roll_call=phase 0: nobody missing",
    ]);
    hold.send(()).unwrap();
    thread.join().unwrap().unwrap();
}
