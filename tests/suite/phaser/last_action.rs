//! An action can outlast every participant. Nobody may report that the job has ended before it has.

use phase_barrier::{CloseKind, DropPolicy};

use super::common::action::Paused;
use super::kind::join;
use crate::support::{Task, now};
use crate::{Oops, oops};

#[test]
fn the_supervisor_and_the_owner_wait_for_it_to_succeed() {
    let (paused, phaser, [a, b]) = Paused::group();
    let mut supervisor = Task::parked(phaser.wait_for_vacancy());
    let mut owner = Task::parked(phaser.drained());
    a.arrive_and_leave().unwrap();
    let end_action = paused.seal_without(b);
    assert_eq!(phaser.participants(), 0);
    supervisor.assert_pending();
    owner.assert_pending();

    end_action(Ok(()));
    assert!(supervisor.released().unwrap().is_none());
    owner.released().unwrap();
}

#[test]
fn both_hear_of_its_failure() {
    let (paused, phaser, [a, b]) = Paused::group();
    a.arrive_and_leave().unwrap();
    let end_action = paused.seal_without(b);
    let (supervisor, owner) =
        (Task::parked(phaser.wait_for_vacancy()), Task::parked(phaser.drained()));

    end_action(Err(Oops(1).into()));
    assert_eq!(oops(&supervisor.released().unwrap_err()), Some(1));
    assert_eq!(oops(&owner.released().unwrap_err()), Some(1));
}

#[test]
fn both_are_woken_if_the_last_participant_left_while_it_ran() {
    let (paused, phaser, [mut a, b]) = Paused::group();
    a.arrive().unwrap();
    let end_action = paused.seal_without(b);
    let mut supervisor = Task::parked(phaser.wait_for_vacancy());
    let mut owner = Task::parked(phaser.drained());
    a.leave();
    supervisor.assert_pending();
    owner.assert_pending();

    end_action(Ok(()));
    assert!(supervisor.released().unwrap().is_none());
    owner.released().unwrap();
}

#[test]
fn both_wait_for_the_action_that_its_end_starts() {
    let (paused, phaser, [a, b]) = Paused::group();
    a.arrive_and_leave().unwrap();
    let end_actions = paused.seal_without(b);
    assert_eq!(join(&phaser).arrive_and_leave().unwrap(), 1);
    paused.go_on_to_the_next();
    let (supervisor, owner) =
        (Task::parked(phaser.wait_for_vacancy()), Task::parked(phaser.drained()));

    end_actions(Ok(()));
    assert!(supervisor.released().unwrap().is_none());
    owner.released().unwrap();
    assert_eq!(phaser.status().completed(), 2);
}

#[test]
fn a_close_releases_the_supervisor_but_not_the_owner() {
    for leaves_a_vacancy in [false, true] {
        let (paused, phaser, [a, b]) = Paused::group();
        a.arrive_and_leave().unwrap();
        let end_action = paused.seal_without(b);
        if leaves_a_vacancy {
            drop(join(&phaser).with_drop_policy(DropPolicy::Vacate));
        }
        let mut owner = Task::parked(phaser.drained());
        phaser.close();
        assert_eq!(now(phaser.wait_for_vacancy()).unwrap_err().kind(), CloseKind::Requested);
        owner.assert_pending();

        end_action(Ok(()));
        assert_eq!(owner.released().is_err(), leaves_a_vacancy);
    }
}

#[test]
fn an_action_that_leaves_participants_behind_wakes_neither() {
    let (paused, phaser, [mut a, b]) = Paused::group();
    let (supervisor, owner) =
        (Task::parked(phaser.wait_for_vacancy()), Task::parked(phaser.drained()));
    a.arrive().unwrap();
    paused.seal_without(b)(Ok(()));
    assert_eq!((supervisor.wakes(), owner.wakes()), (0, 0));
}

#[test]
fn wait_until_empty_waits_for_it_and_no_departure_meanwhile_wakes_an_observer() {
    for error in [None, Some(1)] {
        let (paused, phaser, [a, b]) = Paused::group();
        let supervisor = Task::parked(phaser.wait_for_vacancy());
        let owners = [Task::parked(phaser.wait_until_empty()), Task::parked(phaser.drained())];
        a.arrive_and_leave().unwrap();
        let end_action = paused.seal_without(b);
        join(&phaser).leave();
        assert_eq!((supervisor.wakes(), owners.each_ref().map(Task::wakes)), (0, [0, 0]));
        Task::parked(phaser.wait_until_empty());
        end_action(error.map_or(Ok(()), |number| Err(Oops(number).into())));
        for owner in owners {
            assert_eq!(owner.released().err().map(|closed| oops(&closed).unwrap()), error);
        }
    }
}

#[test]
fn a_close_ends_wait_until_empty_while_it_still_runs() {
    let (paused, phaser, [a, b]) = Paused::group();
    a.arrive_and_leave().unwrap();
    let end_action = paused.seal_without(b);
    let (fails_fast, owner) =
        (Task::parked(phaser.wait_until_empty()), Task::parked(phaser.drained()));
    phaser.close();
    assert_eq!(
        (fails_fast.released().unwrap_err().kind(), owner.wakes()),
        (CloseKind::Requested, 0)
    );
    end_action(Err(Oops(1).into()));
    assert_eq!(oops(&owner.released().unwrap_err()), Some(1));
}
