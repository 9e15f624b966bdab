//! Seats: the roll call, evicting and replacing, and arriving without waiting.

use std::future::ready;

use loom::thread::spawn;
use phase_barrier::{
    Attendance, CloseKind, Closed, DropPolicy, Participant, Phaser, Seat, WaitError,
};

use super::{Data, POLICIES};
use crate::explore;
use crate::support::yield_now;
use crate::task::{Task, block_on};

fn join<const N: usize>(phaser: &Phaser) -> [Participant; N] {
    phaser.join_many(N).unwrap().try_into().unwrap()
}

fn first_seat(phaser: &Phaser) -> Seat {
    phaser.roll_call().seats().next().unwrap().clone()
}

#[test]
fn the_roll_call_never_blames_one_who_is_counted_or_gave_up() {
    explore(4, || {
        let phaser = Phaser::new();
        let [mut a, _b] = join(&phaser);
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

/// Giving up on entry does not write to the word, so the mark or the roster's lock must order the work.
#[test]
fn a_replacement_sees_what_the_holder_did_before_it_gave_up() {
    let endings = explore(3, || {
        let (phaser, data) = (Phaser::new(), Data::default());
        let ([mut a], written) = (join(&phaser), data.clone());
        let seat = first_seat(&phaser);
        let supervisor = spawn(move || (phaser.replace(&seat).unwrap(), data.get()));
        written.set(1);
        let error = block_on(a.wait_or_cancel(ready(()))).unwrap_err();
        let gave_up = matches!(error, WaitError::Cancelled(_));
        let (_new, seen) = supervisor.join().unwrap();
        assert!(!gave_up || seen == 1);
        gave_up
    });
    assert_eq!(endings, [false, true]);
}

/// The close refuses the later arrival, which has to put the mark back as it was.
#[test]
fn a_roll_call_that_shows_a_withdrawal_sees_what_came_before_it() {
    let endings = explore(3, || {
        let (phaser, data) = (Phaser::new(), Data::default());
        let ([mut a, _b], written) = (join(&phaser), data.clone());
        let holder = spawn(move || {
            written.set(1);
            block_on(a.wait_or_cancel(ready(()))).unwrap_err();
            (a.arrive().is_ok(), a)
        });
        phaser.close();
        let withdrew = first_seat(&phaser).attendance() == Attendance::Withdrawn;
        assert!(!withdrew || data.get() == 1);
        drop(holder.join().unwrap());
        withdrew
    });
    assert_eq!(endings, [false, true]);
}

/// Replacing does not write to the word, so only the mark can order the work.
#[test]
fn a_fenced_holder_sees_what_the_supervisor_did_before() {
    let ways: [fn(&mut Participant) -> bool; 2] = [|me| me.is_fenced(), |me| me.arrive().is_err()];
    for finds_it_is_fenced in ways {
        let endings = explore(3, move || {
            let (phaser, data) = (Phaser::new(), Data::default());
            let ([mut a], written) = (join(&phaser), data.clone());
            let seat = first_seat(&phaser);
            let holder = spawn(move || {
                let fenced = finds_it_is_fenced(&mut a);
                assert!(!fenced || data.get() == 1);
                (fenced, a)
            });
            written.set(1);
            let _new = phaser.replace(&seat);
            holder.join().unwrap().0
        });
        assert_eq!(endings, [false, true]);
    }
}

/// The sealer looks in the roster for whom to wake, and by then the holder may have left it.
#[test]
fn a_holder_that_is_replaced_before_the_sealer_wakes_it_is_still_woken() {
    let endings = explore(3, || {
        let phaser = Phaser::new();
        let [mut a, mut b] = join(&phaser);
        let mut holder = Task::parked(a.wait());
        let sealer = spawn(move || (b.arrive().unwrap(), b));
        let _new = phaser.replace(&first_seat(&phaser));
        let _b = sealer.join().unwrap();
        holder.run().expect("it was woken").as_ref().is_err_and(|e| e.kind() == CloseKind::Replaced)
    });
    assert_eq!(endings, [false, true]);
}

#[test]
fn an_old_snapshot_does_not_hit_a_worker_that_has_passed_the_phase() {
    let endings = explore(4, || {
        let phaser = Phaser::new();
        let [mut a] = join(&phaser);
        let seat = first_seat(&phaser);
        let worker = spawn(move || {
            let passed = block_on(a.wait()).is_ok();
            block_on(a.wait_or_cancel(ready(()))).unwrap_err();
            (passed, a)
        });
        (phaser.evict(&seat).is_ok(), worker.join().unwrap().0)
    });
    assert_eq!(endings, [(false, true), (true, false)]);
}

#[test]
fn a_fence_goes_before_a_later_close() {
    let ways: [fn(&mut Participant) -> Option<Closed>; 3] = [
        |me| me.arrive().err(),
        |me| block_on(me.wait()).err(),
        |me| match block_on(me.wait_or_cancel(ready(()))) {
            Err(WaitError::Closed(closed)) => Some(closed),
            _ => None,
        },
    ];
    for (way, refusal) in ways.into_iter().enumerate() {
        explore(3, move || {
            let phaser = Phaser::new();
            let [mut a] = join(&phaser);
            let seat = first_seat(&phaser);
            let holder = spawn(move || (refusal(&mut a), a));
            let evicted = phaser.evict(&seat).is_ok();
            phaser.close();
            if let (Some(closed), true) = (holder.join().unwrap().0, evicted) {
                assert_eq!(closed.kind(), CloseKind::Evicted, "way {way}");
            }
        });
    }
}

#[test]
fn a_supervisor_refills_a_seat_and_the_phase_waits_for_its_new_holder() {
    for policy in POLICIES {
        explore(2, move || {
            let (phaser, data) = (Phaser::new(), Data::default());
            let [a, mut b] = join(&phaser).map(|me| me.with_wait_policy(policy));
            let (written, seen) = (data.clone(), data.clone());
            let worker = spawn(move || {
                written.set(1);
                drop(a.with_drop_policy(DropPolicy::Vacate));
            });
            let peer = spawn(move || (block_on(b.wait()).map(|_| seen.get()).unwrap(), b));

            let seat = block_on(phaser.wait_for_vacancy()).unwrap().unwrap();
            let mut new = phaser.replace(&seat).unwrap();
            data.set(data.get() + 1);
            assert_eq!(block_on(new.wait()).unwrap().phase(), 0);
            assert_eq!(peer.join().unwrap().0, 2);
            worker.join().unwrap();
            new.leave();
        });
    }
}

#[test]
fn a_deadline_either_evicts_or_counts_each_latecomer() {
    let endings = explore(2, || {
        let phaser = Phaser::new();
        let [mut a, b, c] = join(&phaser);
        a.arrive().unwrap();
        let threads = [b, c].map(|mut me| spawn(move || (me.arrive().is_ok(), me)));
        let evicted = phaser.evict_missing(0, 1).unwrap();
        let late = threads.map(|thread| thread.join().unwrap());
        for (counted, me) in &late {
            assert_ne!(*counted, evicted.iter().any(|seat| seat.id() == me.id()));
        }
        let status = phaser.status();
        assert_eq!((status.completed(), status.arrived()), (1, 0));
        assert_eq!(status.participants(), 3 - evicted.len());
        late.map(|(counted, _)| counted)
    });
    assert_eq!(endings.len(), 4, "either of them can come in time, or both, or neither");
}

#[test]
fn the_action_runs_once_and_sees_the_work_of_all_who_arrived_and_left() {
    explore(3, || {
        let ([left, right], total): ([Data; 2], Data) = Default::default();
        let seen = [left.clone(), right.clone(), total.clone()];
        let phaser = Phaser::with_action(move |_| {
            seen[2].set(seen[0].get() + seen[1].get() + seen[2].get());
            Ok(())
        });
        let [a, b, c] = join(&phaser);
        let threads = [(a, left), (b, right)].map(|(me, work)| {
            spawn(move || {
                work.set(1);
                me.arrive_and_leave().unwrap()
            })
        });
        c.leave();
        assert_eq!(threads.map(|thread| thread.join().unwrap()), [0, 0]);
        assert_eq!((total.get(), phaser.status().completed()), (2, 1));
    });
}

#[test]
fn arriving_and_then_observing_keeps_two_threads_in_step() {
    explore(2, || {
        let [a, b] = join(&Phaser::new());
        let data: [Data; 2] = Default::default();
        let run = |mut me: Participant, side: usize, data: [Data; 2]| {
            for phase in 0..2 {
                data[side].set(phase + 1);
                assert_eq!(me.arrive().unwrap(), phase);
                block_on(me.phaser().wait_for_phase(phase)).unwrap();
                assert!(data[1 - side].get() > phase);
            }
            me
        };
        let theirs = data.clone();
        let thread = spawn(move || run(b, 1, theirs));
        let _both = (run(a, 0, data), thread.join().unwrap());
    });
}
