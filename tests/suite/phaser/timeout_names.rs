//! Whom a `Participant`'s `wait_or_close` names, and that a fenced one closes nothing.

use std::panic;
use std::time::Duration;

use phase_barrier::{CloseKind, DropPolicy, Participant, Phaser, Seat};

use super::kind::{group, join};
use crate::support::{Task, now};

/// Has `me` run out of time, and returns the text that follows the counts.
#[track_caller]
fn absentees(me: &mut Participant) -> String {
    let text = now(me.wait_or_close(Duration::ZERO)).unwrap_err().to_string();
    text.split_once(" participants had arrived; ").unwrap().1.to_owned()
}

fn first_seat(phaser: &Phaser) -> Seat {
    phaser.roll_call().seats().next().unwrap().clone()
}

#[test]
fn the_panic_of_an_unwrap_names_who_is_missing() {
    let (phaser, []) = group();
    let [mut client, _server] = ["client", "server"].map(|name| join(&phaser).with_name(name));
    let result = futures::executor::block_on(client.wait_or_close(Duration::from_millis(1)));
    let panic = panic::catch_unwind(|| result.unwrap()).unwrap_err();
    assert_eq!(
        panic.downcast_ref::<String>().unwrap(),
        "called `Result::unwrap()` on an `Err` value: Closed { kind: TimedOut, message: \
         \"the barrier was closed because a wait timed out after 1ms in phase 0: \
         1 of 2 participants had arrived; 1 missing (server)\" }"
    );
}

#[test]
fn a_vacant_seat_is_missing_and_those_who_withdrew_are_listed_apart() {
    let (_phaser, [vacant, mut withdrawn, mut arrived, mut me, _missing]) = group();
    drop(vacant.with_name("gone").with_drop_policy(DropPolicy::Vacate));
    drop(Task::parked(withdrawn.wait()));
    arrived.arrive().unwrap();
    assert_eq!(absentees(&mut me), "2 missing (gone, #4), 1 withdrawn (#1)");
}

#[test]
fn if_all_the_others_withdrew_nobody_is_missing() {
    let (_phaser, [mut me, mut other]) = group();
    drop(Task::parked(me.wait()));
    drop(Task::parked(other.wait()));
    assert_eq!(absentees(&mut me), "nobody missing, 1 withdrawn (#1)");
}

#[test]
fn it_names_at_most_32_of_each_kind() {
    let names = |first: usize| Vec::from_iter((first..first + 32).map(|id| format!("#{id}")));
    for (each, more) in [(32, ""), (33, " and 1 more")] {
        let (phaser, [mut me]) = group();
        let mut others = phaser.join_many(2 * each).unwrap();
        for other in &mut others[each..] {
            drop(Task::parked(other.wait()));
        }
        let (missing, withdrawn) = (names(1).join(", "), names(1 + each).join(", "));
        assert_eq!(
            absentees(&mut me),
            format!("{each} missing ({missing}{more}), {each} withdrawn ({withdrawn}{more})")
        );
    }
}

#[test]
fn it_closes_after_an_arrival_that_no_timeout_could_withdraw() {
    let (phaser, [mut me, mut late]) = group();
    me.arrive().unwrap();
    assert_eq!(absentees(&mut me), "1 missing (#1)");
    assert_eq!(late.arrive().unwrap_err().kind(), CloseKind::TimedOut);
    assert_eq!(phaser.phase(), 0);
}

#[test]
fn a_phase_that_it_has_yet_to_collect_goes_before_the_timeout() {
    let (phaser, [mut me, mut other]) = group();
    me.arrive().unwrap();
    now(other.wait()).unwrap();
    assert_eq!(now(me.wait_or_close(Duration::ZERO)).unwrap().phase(), 0);
    assert!(!phaser.is_closed());
}

#[test]
fn a_handle_that_was_fenced_before_the_call_closes_nothing() {
    let (phaser, [mut old, _b]) = group();
    let mut new = phaser.replace(&first_seat(&phaser)).unwrap();
    assert_eq!(now(old.wait_or_close(Duration::ZERO)).unwrap_err().kind(), CloseKind::Replaced);
    assert!(!phaser.is_closed());

    assert_eq!(absentees(&mut new), "1 missing (#1)");
    assert_eq!(now(old.wait_or_close(Duration::ZERO)).unwrap_err().kind(), CloseKind::Replaced);
}

#[test]
fn a_handle_that_is_fenced_while_its_time_runs_out_closes_nothing() {
    let (phaser, [mut asleep, mut b, _c]) = group();
    let timeout = Duration::from_millis(1);
    let wait = Task::started(asleep.wait_or_close(timeout));
    b.arrive().unwrap();
    phaser.evict_missing(0, 1).unwrap();
    phaser.evict(&first_seat(&phaser)).unwrap();

    std::thread::sleep(timeout);
    assert_eq!(wait.released().unwrap_err().kind(), CloseKind::Evicted);
    assert!(!phaser.is_closed());
}
