//! Longer races, with threads that really park, and data that only the barrier orders.

use std::pin::pin;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::task::{Context, Waker};

use loom::future::block_on;
use loom::sync::atomic::AtomicU64;
use loom::thread::spawn;
use phase_barrier::{Barrier, BoxError, Collective, Member, Phaser};

use crate::explore;
use crate::gate::{Gate, Kind, Party, Passed};
use crate::support::yield_now;

/// A `Relaxed` cell. loom lets a read miss any write that does not happen before it.
#[derive(Clone, Default)]
struct Data(Arc<AtomicU64>);

impl Data {
    fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

fn on_both(preemptions: usize, model: impl Fn(Kind) + Copy + Send + Sync + 'static) {
    for kind in [Kind::Barrier, Kind::Phaser] {
        explore(preemptions, move || model(kind));
    }
}

/// Returns whether it led.
#[track_caller]
fn pass(me: &mut Party, phase: u64) -> bool {
    match block_on(me.wait()) {
        Ok(Passed::Phase(passed, led)) if passed == phase => led,
        other => panic!("expected phase {phase}, got {other:?}"),
    }
}

#[test]
fn data_crosses_two_phases_in_both_directions() {
    on_both(3, |kind| {
        let [a, b] = Gate::plain(kind).parties();
        let data: [[Data; 2]; 2] = Default::default();
        let run = |mut me: Party, side: usize, data: [[Data; 2]; 2]| {
            let led = [0, 1].map(|phase| {
                data[phase][side].set(1);
                let led = pass(&mut me, phase as u64);
                assert_eq!(data[phase][1 - side].get(), 1);
                led
            });
            (led, me)
        };
        let theirs = data.clone();
        let thread = spawn(move || run(b, 1, theirs));
        let (led, _a) = run(a, 0, data);
        assert_eq!(thread.join().unwrap().0, led.map(|led| !led));
    });
}

#[test]
fn three_threads_pass_with_one_leader() {
    on_both(2, |kind| {
        let [mut a, b, c] = Gate::plain(kind).parties();
        let threads = [b, c].map(|mut me| spawn(move || (pass(&mut me, 0), me)));
        let led = pass(&mut a, 0);
        let others = threads.map(|thread| thread.join().unwrap());
        assert_eq!([led, others[0].0, others[1].0].iter().filter(|led| **led).count(), 1);
    });
}

#[test]
fn two_waiters_race_for_a_vacant_lead() {
    on_both(2, |kind| {
        let [mut a, mut b, c] = Gate::plain(kind).parties();
        let waiter = spawn(move || (pass(&mut b, 0), b));
        let leaver = spawn(|| c.leave().unwrap());
        let led = pass(&mut a, 0);
        assert_ne!(waiter.join().unwrap().0, led);
        leaver.join().unwrap();
    });
}

#[test]
fn the_action_sees_a_leavers_work_and_the_waiter_sees_the_actions() {
    on_both(4, |kind| {
        let [before, waiters, during]: [Data; 3] = Default::default();
        let seen = [before.clone(), waiters.clone(), during.clone()];
        let [mut a, b] = Gate::with_action(kind, move |_| {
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
    on_both(4, |kind| {
        let [work, seen]: [Data; 2] = Default::default();
        let (to_see, has_seen) = (work.clone(), seen.clone());
        let gate = Gate::with_action(kind, move |_| {
            has_seen.set(to_see.get());
            Ok(())
        });
        let [mut a] = gate.parties();
        let thread = spawn(move || (pass(&mut a, 0), a));
        let visitor = gate.join().unwrap();
        let joined_in = gate.status().unwrap().phase();
        work.set(1);
        visitor.leave().unwrap();
        thread.join().unwrap();
        assert!(joined_in == 1 || seen.get() == 1);
    });
}

#[test]
fn an_observer_sees_the_work_of_the_phase_it_waited_for() {
    on_both(4, |kind| {
        let (gate, data) = (Gate::plain(kind), Data::default());
        let ([mut a], written) = (gate.parties(), data.clone());
        let thread = spawn(move || {
            for phase in 0..2 {
                written.set(phase + 1);
                pass(&mut a, phase);
            }
            a
        });
        for phase in 0..2 {
            block_on(gate.wait_for_phase(phase)).unwrap();
            assert!(data.get() > phase);
        }
        thread.join().unwrap();
    });
}

#[test]
fn a_refused_wait_sees_what_came_before_the_close() {
    on_both(4, |kind| {
        let (gate, data) = (Gate::plain(kind), Data::default());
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
fn one_phase_only(kind: Kind, succeeds: bool) -> Gate {
    Gate::with_action(kind, move |context| {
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
        on_both(4, move |kind| {
            let gate = one_phase_only(kind, succeeds);
            let [mut a] = gate.parties();
            let thread = spawn(move || (block_on(a.wait()).is_ok(), a));
            if let Ok(mut b) = gate.join() {
                let in_time = gate.status().unwrap().phase() == 0;
                assert_eq!(block_on(b.wait()).is_ok(), succeeds && in_time);
            }
            assert_eq!(thread.join().unwrap().0, succeeds);
            assert_eq!(gate.status().unwrap().completed(), u64::from(succeeds));
        });
    }
}

#[test]
fn a_removal_and_a_spare_waiter_race_to_seal_the_last_phase() {
    for succeeds in [false, true] {
        explore(3, move || {
            let gate = one_phase_only(Kind::Barrier, succeeds);
            let ([mut a, b], Gate::Barrier(barrier)) = (gate.parties(), gate) else {
                unreachable!()
            };
            let mut first = pin!(a.wait());
            assert!(first.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());

            let remover = spawn(|| b.leave().is_ok());
            let spare = block_on(barrier.wait());
            let removed = remover.join().unwrap();
            assert_eq!(block_on(first).is_ok(), succeeds);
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

#[test]
fn the_roll_call_never_blames_one_who_is_counted_or_gave_up() {
    explore(4, || {
        let phaser = Phaser::new();
        let [mut a, _b] = phaser.join_many(2).unwrap().try_into().unwrap();
        let thread = spawn(move || {
            block_on(a.wait_or_cancel(yield_now(1))).unwrap_err();
            a
        });
        if phaser.status().arrived() == 1 {
            assert_eq!(Vec::from_iter(phaser.roll_call().missing()), ["#1"]);
        }
        drop(thread.join().unwrap());
    });
}

fn sum(me: &mut Member<u64, u64>, value: u64) -> Option<u64> {
    let step = |values: Vec<u64>| async move { Ok::<_, BoxError>(values.iter().sum()) };
    block_on(me.reduce(value, step)).ok()
}

#[test]
fn two_rounds_keep_their_values_apart() {
    explore(3, || {
        let [mut a, mut b] = Collective::new().join_many(2).unwrap().try_into().unwrap();
        let thread = spawn(move || ([sum(&mut b, 1), sum(&mut b, 10)], b));
        let sums = [sum(&mut a, 2), sum(&mut a, 20)];
        assert_eq!([sums, thread.join().unwrap().0], [[Some(3), Some(30)]; 2]);
    });
}

#[test]
fn a_roll_call_overtaken_by_later_rounds_does_not_report_a_finished_one() {
    explore(3, || {
        let collective = Collective::new();
        let mut a = collective.join().unwrap();
        sum(&mut a, 0);
        let member = spawn(move || ([sum(&mut a, 1), sum(&mut a, 2)], a));
        assert_ne!(collective.roll_call().phase(), 0);
        member.join().unwrap().1.leave();
    });
}

#[test]
fn members_agree_on_whether_the_close_beat_the_result() {
    explore(2, || {
        let collective = Collective::new();
        let [mut a, mut b] = collective.join_many(2).unwrap().try_into().unwrap();
        let member = spawn(move || (sum(&mut b, 1), b));
        let closer = spawn(move || collective.close());
        let own = sum(&mut a, 2);
        assert_eq!(own, member.join().unwrap().0);
        closer.join().unwrap();
    });
}
