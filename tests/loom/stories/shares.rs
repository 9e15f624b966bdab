//! Fencing a member that has yet to take its share of a result.

use std::rc::Rc;

use loom::sync::Mutex;
use loom::thread::{spawn, yield_now};
use phase_barrier::{Collective, Coordinator, Member, Seat};

use crate::explore;
use crate::task::{Task, block_on};

/// A result whose copies are counted through the `Rc`, and whose `clone` waits for the lock.
struct Share(Rc<Mutex<()>>);

impl Clone for Share {
    fn clone(&self) -> Self {
        let copy = Self(self.0.clone());
        drop(self.0.lock().unwrap());
        copy
    }
}

/// A member's call, which keeps the member and says whether it got its share.
type Call = Task<'static, (bool, Member<(), Share>)>;

/// A collective of two members, which are not polled again once they have given their values.
struct Job {
    collective: Collective<(), Share>,
    coordinator: Coordinator<(), Share>,
    lock: Rc<Mutex<()>>,
}

impl Job {
    fn sealed() -> (Self, [Call; 2]) {
        let (collective, coordinator) = Collective::coordinated();
        let members = [(); 2].map(|()| collective.join().unwrap());
        let calls = members
            .map(|mut me| Task::parked(async move { (me.contribute(()).await.is_ok(), me) }));
        (Self { collective, coordinator, lock: Rc::default() }, calls)
    }

    /// Also returns snapshots that can be used to fence the members.
    fn published(scatters: bool) -> (Self, [Call; 2], Vec<Seat>) {
        let (mut job, calls) = Self::sealed();
        job.publish(scatters);
        let seats = job.collective.roll_call().seats().cloned().collect();
        (job, calls, seats)
    }

    fn publish(&mut self, scatters: bool) {
        let (round, _) = block_on(self.coordinator.next_round()).unwrap().unwrap();
        let share = || Share(self.lock.clone());
        if scatters {
            round.scatter(vec![share(), share()]).unwrap();
        } else {
            round.publish(share()).unwrap();
        }
    }

    fn shares_kept(&self) -> usize {
        Rc::strong_count(&self.lock) - 1
    }
}

/// Polls on another thread, and hands the call back so that nothing is freed by its drop.
fn take(mut call: Call) -> loom::thread::JoinHandle<(bool, Call)> {
    spawn(move || (call.run().unwrap().0, call))
}

/// The supervisor holds the lock that the clone needs, so waiting for it would deadlock.
#[test]
fn a_fence_does_not_wait_for_a_clone_and_the_result_goes_when_that_ends() {
    let endings = explore(3, || {
        let (job, [cloning, _stuck], seats) = Job::published(false);
        let holds_up_clones = job.lock.lock().unwrap();
        let member = take(cloning);
        for seat in &seats {
            job.collective.evict(seat).unwrap();
        }
        drop(holds_up_clones);
        let (got_its_share, _call) = member.join().unwrap();
        (got_its_share, job.shares_kept())
    });
    assert_eq!(endings, [(false, 0), (true, 0)]);
}

#[test]
fn a_share_is_taken_by_its_member_or_dropped_by_its_fence_and_the_other_is_spared() {
    for scatters in [false, true] {
        let endings = explore(3, move || {
            let (job, [racing, mut other], seats) = Job::published(scatters);
            let member = take(racing);
            let _heir = job.collective.replace(&seats[0]).unwrap();
            let (got_its_share, _call) = member.join().unwrap();
            assert_eq!(job.shares_kept(), 1);
            assert!(other.run().unwrap().0);
            (got_its_share, job.shares_kept())
        });
        assert_eq!(endings, [(false, 0), (true, 0)]);
    }
}

#[test]
fn the_last_two_shares_go_when_one_is_forgone_as_the_other_is_fenced() {
    for scatters in [false, true] {
        let endings = explore(3, move || {
            let (job, [mut forgoing, _stuck], seats) = Job::published(scatters);
            let member = spawn(move || forgoing.abort());
            // The aborted member's drop closes the collective, which may come first.
            let is_evicted = job.collective.evict(&seats[1]).is_ok();
            member.join().unwrap();
            (is_evicted, job.shares_kept())
        });
        assert_eq!(endings, [(false, 1), (true, 0)]);
    }
}

#[test]
fn members_can_be_fenced_only_once_the_results_are_out_and_then_their_shares_go() {
    for scatters in [false, true] {
        let endings = explore(3, move || {
            let (mut job, _stuck) = Job::sealed();
            let collective = job.collective.clone();
            let coordinator = spawn(move || {
                job.publish(scatters);
                job
            });
            let roll = collective.roll_call();
            let evicted = roll.seats().filter(|seat| collective.evict(seat).is_ok()).count();
            (evicted, coordinator.join().unwrap().shares_kept())
        });
        assert_eq!(endings, [(0, if scatters { 2 } else { 1 }), (2, 0)]);
    }
}

/// Unlike `evict`, this needs no roll call from after the round, which would wait for the rounds' lock.
#[test]
fn a_deadline_for_the_next_round_drops_the_shares_of_one_that_has_only_just_ended() {
    for scatters in [false, true] {
        let endings = explore(3, move || {
            let (mut job, _stuck) = Job::sealed();
            let collective = job.collective.clone();
            let mut newcomer = collective.join().unwrap();
            let _quorum = Task::parked(newcomer.contribute(()));
            let coordinator = spawn(move || {
                job.publish(scatters);
                job
            });
            let evicted = collective.evict_missing(1, 1).unwrap().len();
            (evicted, coordinator.join().unwrap().shares_kept())
        });
        assert_eq!(endings, [(0, if scatters { 2 } else { 1 }), (2, 0)]);
    }
}

/// A round gets a new outbox if a fenced member is still cloning from the old one. A deadline that is
/// called before that round is sealed must not go on to drop shares from the old outbox.
#[test]
fn a_deadline_that_comes_a_round_early_leaves_no_share_behind() {
    let endings = explore(2, || {
        let (mut job, [cloning, _stuck], seats) = Job::published(false);
        // Later shares get a lock of their own, so that only the first round's clone is held up.
        let first_lock = std::mem::take(&mut job.lock);
        let holds_up_the_clone = first_lock.lock().unwrap();
        let member = take(cloning);
        // Wait until the member is inside the clone. If the member took the outbox's lock while another
        // thread was about to try that lock, loom would wrongly block the other thread.
        while Rc::strong_count(&first_lock) < 3 {
            yield_now();
        }
        for seat in &seats {
            job.collective.evict(seat).unwrap();
        }
        let mut slow = job.collective.join().unwrap();
        drop(Task::parked(slow.contribute(())));
        job.publish(false);

        let collective = job.collective.clone();
        let supervisor = spawn(move || collective.evict_missing(3, 1).unwrap().len());
        let _second_round = Task::parked(slow.contribute(()));
        let mut newcomer = job.collective.join().unwrap();
        let _quorum = Task::parked(newcomer.contribute(()));
        job.publish(false);
        let ending = (supervisor.join().unwrap(), job.shares_kept());
        drop(holds_up_the_clone);
        member.join().unwrap();
        ending
    });
    assert_eq!(endings, [(0, 1), (1, 0)]);
}
