//! A round that a departure seals, so that no member is running to take its step.

use std::cell::Cell;
use std::rc::Rc;

use loom::thread::spawn;
use phase_barrier::{CloseKind, Collective, Member};

use super::rounds::{add, join};
use crate::explore;
use crate::task::{Task, block_on};

/// Gives `value`, and counts the step in `steps` if this member runs it.
async fn sum(me: &mut Member<u64, u64>, value: u64, steps: &Cell<u32>) -> Option<u64> {
    let step = |values| {
        steps.set(steps.get() + 1);
        add(values)
    };
    me.reduce(value, step).await.ok()
}

/// Whether the collective has closed, which it may do only because a round was abandoned.
fn is_abandoned(collective: &Collective<u64, u64>) -> bool {
    if collective.is_closed() {
        assert_eq!(block_on(collective.closed()).kind(), CloseKind::Abandoned);
    }
    collective.is_closed()
}

#[test]
fn exactly_one_of_the_members_that_a_departure_wakes_runs_the_step() {
    let endings = explore(2, || {
        let ([mut a, mut b, c], steps) = (join(&Collective::new()), Rc::new(Cell::new(0)));
        let theirs = steps.clone();
        let member = spawn(move || (block_on(sum(&mut b, 10, &theirs)), b));
        let leaver = spawn(|| c.leave());
        let own = block_on(sum(&mut a, 1, &steps));
        leaver.join().unwrap();
        (own, member.join().unwrap().0, steps.get())
    });
    assert_eq!(endings, [(Some(11), Some(11), 1)]);
}

#[test]
fn a_member_that_lets_go_leaves_the_step_to_the_one_that_stays() {
    let endings = explore(3, || {
        let (collective, steps) = (Collective::new(), Cell::new(0));
        let [mut a, mut b, c] = join(&collective);
        let mut going = Task::parked(sum(&mut a, 1, &steps));
        let mut staying = Task::parked(sum(&mut b, 10, &steps));
        let leaver = spawn(|| c.leave());
        going.abort();
        drop(going);
        a.leave();
        leaver.join().unwrap();
        (*staying.run().expect("it was woken"), steps.get(), is_abandoned(&collective))
    });
    assert_eq!(endings, [(Some(10), 1, false), (Some(11), 1, false)]);
}

/// The member is polled once more before it lets go, and runs the step if it finds the seal then.
#[test]
fn a_sealed_round_gets_its_step_or_is_abandoned() {
    let endings = explore(4, || {
        let (collective, steps) = (Collective::new(), Cell::new(0));
        let [mut a, b] = join(&collective);
        let mut observer = Task::parked(async { collective.wait_for_round(0).await.is_ok() });
        let mut member = Task::parked(sum(&mut a, 1, &steps));
        let leaver = spawn(|| b.leave());
        member.poll();
        member.abort();
        leaver.join().unwrap();
        let is_over = observer.run().copied();
        (collective.status().phase(), steps.get(), is_abandoned(&collective), is_over)
    });
    let expected = [(0, 0, false, None), (1, 0, true, Some(false)), (1, 1, false, Some(true))];
    assert_eq!(endings, expected);
}

#[test]
fn two_members_that_let_go_as_a_third_leaves_abandon_the_round_only_if_it_was_sealed() {
    let endings = explore(2, || {
        let (collective, steps) = (Collective::new(), Rc::new(Cell::new(0)));
        let ([mut a, mut b, c], theirs) = (join(&collective), steps.clone());
        let mut own = Task::parked(sum(&mut a, 1, &steps));
        let member = spawn(move || {
            Task::new(sum(&mut b, 10, &theirs)).poll();
            b
        });
        let leaver = spawn(|| c.leave());
        own.abort();
        leaver.join().unwrap();
        let _b = member.join().unwrap();
        (collective.status().phase(), steps.get(), is_abandoned(&collective))
    });
    assert_eq!(endings, [(0, 0, false), (1, 0, true), (1, 1, false)]);
}

#[test]
fn a_collective_whose_last_members_leave_is_empty_only_if_no_value_was_lost() {
    let endings = explore(2, || {
        let collective = Collective::new();
        let [mut a, b] = join(&collective);
        let member = spawn(move || {
            Task::new(a.reduce(1, add)).poll();
            a.leave();
        });
        let leaver = spawn(|| b.leave());
        let is_empty = block_on(collective.wait_until_empty()).is_ok();
        let status = collective.status();
        member.join().unwrap();
        leaver.join().unwrap();
        (status.phase(), status.completed(), is_empty)
    });
    assert_eq!(endings, [(0, 0, true), (1, 0, false), (1, 1, true)]);
}
