//! `drained`, where a round can outlast its members.

use phase_barrier::{CloseKind, Collective};

use super::{gather_after, group, never};
use crate::support::{Signal, Task, now};
use crate::{Oops, oops};

#[test]
fn it_reports_a_sealed_round_whose_members_all_let_go() {
    let (collective, [mut a, b]) = group();
    let owner = Task::parked(collective.drained());
    let call = Task::parked(a.reduce(1, never));
    b.leave();
    drop(call);
    a.leave();
    assert_eq!(owner.released().unwrap_err().kind(), CloseKind::Abandoned);
    assert_eq!(collective.status().completed(), 0);
}

#[test]
fn after_a_close_it_waits_for_the_member_whose_step_is_running() {
    let (collective, [mut a]) = group();
    let go = Signal::default();
    let runner = Task::parked(a.reduce(1, |values| gather_after(&go, values)));
    collective.close_with(Oops(1));
    let owner = Task::parked(collective.drained());
    go.fire();
    runner.released().unwrap_err();
    assert_eq!(owner.wakes(), 0);
    a.leave();
    assert_eq!(oops(&owner.released().unwrap_err()), Some(1));
}

#[test]
fn it_waits_until_a_coordinator_has_published_or_a_close_has_failed_the_round() {
    for published in [true, false] {
        let (collective, mut coordinator) = Collective::coordinated();
        let mut member = collective.join().unwrap();
        drop(Task::parked(member.contribute(1)));
        member.leave();
        let mut owner = Task::parked(collective.drained());
        let (round, _) = now(coordinator.next_round()).unwrap().unwrap();
        owner.assert_pending();

        if published {
            round.publish(2).unwrap();
            owner.released().unwrap();
        } else {
            drop(round);
            assert_eq!(owner.released().unwrap_err().kind(), CloseKind::Abandoned);
        }
    }
}
