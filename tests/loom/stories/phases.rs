//! Passing phases, leading, and the action.

use std::rc::Rc;
use std::sync::{Arc, Weak};

use loom::thread::spawn;
use phase_barrier::{Barrier, Phaser, WaitPolicy};

use super::{Data, on_both, pass, pass_two_phases};
use crate::explore;
use crate::gate::{Gate, Inner, Kind, Plan};
use crate::task::{Task, block_on};

#[test]
fn data_crosses_two_phases_in_both_directions() {
    on_both([3, 3], |plan| pass_two_phases(plan.plain().parties(), 0));
}

#[test]
fn three_threads_pass_with_one_leader() {
    on_both([2, 2], |plan| {
        let [mut a, b, c] = plan.plain().parties();
        let threads = [b, c].map(|mut me| spawn(move || (pass(&mut me, 0), me)));
        let led = pass(&mut a, 0);
        let others = threads.map(|thread| thread.join().unwrap());
        assert_eq!([led, others[0].0, others[1].0].iter().filter(|led| **led).count(), 1);
    });
}

/// A barrier for a crowd spreads its waiters over several events.
#[test]
fn a_waiter_is_woken_whichever_event_it_listens_to() {
    explore(3, || {
        let barrier = Arc::new(Barrier::new(0));
        barrier.add_participants(3).unwrap();
        let (mut first, theirs) = (Task::parked(barrier.wait()), barrier.clone());
        let thread = spawn(move || block_on(theirs.wait()).unwrap().is_leader());
        assert_ne!(block_on(barrier.wait()).unwrap().is_leader(), thread.join().unwrap());
        assert!(matches!(first.run(), Some(Ok(_))));
    });
}

#[test]
fn two_waiters_race_for_a_vacant_lead() {
    on_both([2, 2], |plan| {
        let [mut a, mut b, c] = plan.plain().parties();
        let waiter = spawn(move || (pass(&mut b, 0), b));
        let leaver = spawn(|| c.leave().unwrap());
        let led = pass(&mut a, 0);
        assert_ne!(waiter.join().unwrap().0, led);
        leaver.join().unwrap();
    });
}

#[test]
fn the_action_sees_a_leavers_work_and_the_waiter_sees_the_actions() {
    on_both([4, 4], |plan| {
        let [before, waiters, during]: [Data; 3] = Default::default();
        let seen = [before.clone(), waiters.clone(), during.clone()];
        let [mut a, b] = plan
            .with_action(move |_| {
                seen[2].set(seen[0].get() + seen[1].get());
                Ok(())
            })
            .parties();
        let thread = spawn(move || {
            before.set(1);
            b.leave().unwrap();
        });
        waiters.set(1);
        assert!(pass(&mut a, 0));
        assert_eq!(during.get(), 2);
        thread.join().unwrap();
    });
}

/// The visit can leave the word just as the sealer read it, so only its swap can see the work.
#[test]
fn the_action_sees_the_work_of_one_who_came_and_went() {
    on_both([4, 4], |plan| {
        let [work, seen]: [Data; 2] = Default::default();
        let (to_see, has_seen) = (work.clone(), seen.clone());
        let gate = plan.with_action(move |_| {
            has_seen.set(to_see.get());
            Ok(())
        });
        let [mut a] = gate.parties();
        let thread = spawn(move || (pass(&mut a, 0), a));
        let visitor = gate.join().unwrap();
        let joined_in = gate.status().phase();
        work.set(1);
        visitor.leave().unwrap();
        thread.join().unwrap();
        assert!(joined_in == 1 || seen.get() == 1);
    });
}

#[test]
fn a_refused_wait_sees_what_came_before_the_close() {
    on_both([4, 4], |plan| {
        let (gate, data) = (plan.plain(), Data::default());
        let ([mut a, _b], written) = (gate.parties(), data.clone());
        let thread = spawn(move || {
            written.set(1);
            gate.stop();
        });
        block_on(a.wait()).unwrap_err();
        assert_eq!(data.get(), 1);
        thread.join().unwrap();
    });
}

/// A gate that closes as its first action ends, with that phase complete or failed.
fn one_phase_only(plan: Plan, succeeds: bool) -> Gate {
    plan.with_action(move |context| {
        if !succeeds {
            return Err("failed".into());
        }
        context.close();
        Ok(())
    })
}

#[test]
fn a_newcomer_during_the_last_action_is_released() {
    for succeeds in [false, true] {
        on_both([4, 4], move |plan| {
            let gate = one_phase_only(plan, succeeds);
            let [mut a] = gate.parties();
            let thread = spawn(move || (block_on(a.wait()).is_ok(), a));
            if let Ok(mut b) = gate.join() {
                let in_time = gate.status().phase() == 0;
                assert_eq!(block_on(b.wait()).is_ok(), succeeds && in_time);
            }
            assert_eq!(thread.join().unwrap().0, succeeds);
            assert_eq!(gate.status().completed(), u64::from(succeeds));
        });
    }
}

#[test]
fn a_removal_and_a_spare_waiter_race_to_seal_the_last_phase() {
    for succeeds in [false, true] {
        explore(3, move || {
            let gate = one_phase_only(Plan(Kind::Barrier, WaitPolicy::Park), succeeds);
            let ([mut a, b], Inner::Barrier(barrier)) = (gate.parties(), &*gate) else {
                unreachable!()
            };
            let mut first = Task::parked(a.wait());

            let remover = spawn(|| b.leave().is_ok());
            let spare = block_on(barrier.wait());
            let removed = remover.join().unwrap();
            assert_eq!(first.run().unwrap().is_ok(), succeeds);
            assert!(spare.is_ok() || removed || !succeeds);
            let status = barrier.status();
            assert_eq!((status.phase(), status.participants()), (1, 2 - usize::from(removed)));
        });
    }
}

#[test]
fn a_wait_behind_a_running_action_is_released_by_a_close_alone() {
    explore(3, || {
        // The action does not end until the second wait has, so only the close can release that.
        let (done, is_done) = loom::sync::mpsc::channel();
        let barrier = Arc::new_cyclic(|barrier: &Weak<Barrier>| {
            let barrier = barrier.clone();
            Barrier::with_action(1, move |_| {
                barrier.upgrade().unwrap().close();
                Ok(is_done.recv()?)
            })
        });
        let done = Rc::new(done);
        let wait = move || {
            let passed = block_on(barrier.wait()).is_ok();
            if !passed {
                done.send(()).unwrap();
            }
            passed
        };
        let thread = spawn(wait.clone());
        assert_ne!(wait(), thread.join().unwrap());
    });
}

#[test]
fn a_phase_that_fills_during_an_action_gets_its_own_action_once() {
    explore(3, || {
        let runs = Data::default();
        let seen = runs.clone();
        let phaser = Phaser::with_action(move |context| {
            assert_eq!(seen.get(), context.phase());
            seen.set(context.phase() + 1);
            Ok(())
        });
        let [mut a, b] = phaser.join_many(2).unwrap().try_into().unwrap();
        a.arrive().unwrap();
        let thread = spawn(|| b.leave());
        let mut c = phaser.join().unwrap();
        a.leave();
        let result = block_on(c.wait()).unwrap();
        assert!(result.is_leader());
        assert_eq!(runs.get(), result.phase() + 1);
        thread.join().unwrap();
    });
}
