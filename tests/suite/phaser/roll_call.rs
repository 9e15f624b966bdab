use std::time::Duration;

use phase_barrier::Phaser;

use super::kind::group;
use crate::support::{Task, now};

fn roll(phaser: &Phaser) -> String {
    phaser.roll_call().to_string()
}

#[test]
fn it_lists_by_name_or_number_in_join_order() {
    let (phaser, [_a, b, c, mut d]) = group();
    let _c = c.with_name("carol");
    b.leave();
    let _e = phaser.join().unwrap();
    d.arrive().unwrap();

    let call = phaser.roll_call();
    assert_eq!((call.phase(), call.missing().len(), call.withdrawn().len()), (0, 3, 0));
    assert_eq!(call.to_string(), "phase 0: 3 missing (#0, carol, #4)");
}

#[test]
fn every_way_of_giving_up_is_withdrawn_rather_than_missing() {
    let (phaser, [mut dropped, mut on_entry, mut timed, mut unpolled, mut stays]) = group();
    drop(Task::parked(dropped.wait()));
    now(on_entry.wait_or_cancel(async {})).unwrap_err();
    timed.wait_blocking_timeout(Duration::ZERO).unwrap_err();
    drop(unpolled.wait());
    stays.arrive().unwrap();
    stays.wait_blocking_timeout(Duration::ZERO).unwrap_err();
    assert_eq!(roll(&phaser), "phase 0: 1 missing (#3), 3 withdrawn (#0, #1, #2)");

    let _again = Task::parked(dropped.wait());
    unpolled.leave();
    assert_eq!(roll(&phaser), "phase 0: nobody missing, 2 withdrawn (#1, #2)");
}

#[test]
fn a_wait_refused_by_a_close_does_not_clear_anyones_name() {
    let (phaser, [mut a, mut b]) = group();
    drop(Task::parked(a.wait()));
    phaser.close();
    now(a.wait()).unwrap_err();
    b.arrive().unwrap_err();
    assert_eq!(roll(&phaser), "phase 0: 1 missing (#1), 1 withdrawn (#0)");
}

#[test]
fn each_phase_starts_afresh() {
    let (phaser, [mut a, mut b]) = group();
    for phase in 0..3 {
        assert_eq!(roll(&phaser), format!("phase {phase}: 2 missing (#0, #1)"));
        drop(Task::parked(a.wait()));
        assert_eq!(roll(&phaser), format!("phase {phase}: 1 missing (#1), 1 withdrawn (#0)"));
        let late = Task::parked(a.wait());
        now(b.wait()).unwrap();
        drop(late);
        assert_eq!(phaser.roll_call().phase(), phase + 1);
        assert_eq!(phaser.roll_call().missing().len(), 2);
        now(a.wait()).unwrap();
    }
}

#[test]
fn debug_output_says_who_and_where() {
    let (phaser, [a]) = group();
    let mut a = a.with_name("ann");
    assert_eq!(
        format!("{a:?}"),
        r#"Participant { name: "ann", phase: 0, arrived: false, policy: Close }"#
    );
    assert_eq!(format!("{:?}", a.wait()), "ParticipantWait { phase: 0, finished: false, .. }");
    assert_eq!(format!("{phaser:?}"), format!("Phaser({:?})", phaser.status()));
}
