//! Evicting and replacing, where a `Phaser` has more to it than `seats` covers: its other waits,
//! its leader and its action.

use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::{Arc, OnceLock, mpsc};
use std::task::Context;
use std::time::Duration;

use phase_barrier::{CloseKind, Closed, Participant, Phaser, Seat, SeatError};

use super::kind::{group, group_with};
use crate::support::{Task, now, on_wake};
use crate::{Oops, blamed, closed, counts, oops};

fn seat_of(me: &Participant) -> Seat {
    me.phaser().roll_call().seats().find(|seat| seat.id() == me.id()).unwrap().clone()
}

#[test]
fn every_kind_of_wait_and_arrival_is_fenced() {
    let calls: &[fn(Participant) -> Closed] = &[
        |mut me| now(poll_fn(|cx| me.poll_wait(cx))).unwrap_err(),
        |mut me| closed(now(me.wait_or_cancel(async {}))),
        |mut me| me.wait_blocking().unwrap_err(),
        |mut me| closed(me.wait_blocking_timeout(Duration::ZERO)),
        #[cfg(feature = "timer")]
        |mut me| closed(now(me.wait_timeout(Duration::ZERO))),
        |mut me| me.arrive().unwrap_err(),
        |me| me.arrive_and_leave().unwrap_err(),
    ];
    for call in calls {
        for (uncollected, closes) in [(false, false), (false, true), (true, false), (true, true)] {
            let (phaser, [mut old]) = group();
            if uncollected {
                old.arrive().unwrap();
            }
            let new = phaser.replace(&seat_of(&old)).unwrap();
            if closes {
                phaser.close();
            }
            assert_eq!(call(old).kind(), CloseKind::Replaced);

            // Had the old handle's call counted as attending, this would seal the phase.
            new.leave();
            assert_eq!(counts(phaser.status()), (uncollected.into(), 0, 0));
        }
    }
}

#[test]
fn one_who_arrived_without_waiting_is_present() {
    let (phaser, [mut a, _b]) = group();
    let slow = seat_of(&a);
    a.arrive().unwrap();
    a.wait_blocking_timeout(Duration::ZERO).unwrap_err();
    assert!(matches!(phaser.evict(&slow), Err(SeatError::Present(_))));
}

#[test]
fn a_leader_that_is_fenced_before_it_collects_leaves_its_phase_without_one() {
    let (phaser, [mut a, b]) = group();
    let (id, wait) = (a.id(), Task::parked(a.wait()));
    b.leave();
    phaser.evict(phaser.roll_call().seats().next().unwrap()).unwrap();
    assert_eq!(wait.released().unwrap_err().participant(), Some(id));
    assert_eq!((a.phase(), phaser.status().completed()), (0, 1));
}

#[test]
fn an_eviction_that_seals_runs_the_action_which_may_call_the_roll() {
    let evictions: [fn(&Phaser, &Participant); 2] = [
        |phaser, me| phaser.evict(&seat_of(me)).unwrap(),
        |phaser, _| assert_eq!(phaser.evict_missing(0, 1).unwrap().len(), 1),
    ];
    for evict in evictions {
        let (own, (log, logged)) = (Arc::new(OnceLock::<Phaser>::new()), mpsc::channel());
        let seen = own.clone();
        let (phaser, [mut a, b]) = group_with(move |context| {
            let call = seen.get().unwrap().roll_call();
            Ok(log.send((context.participants(), call.is_sealed(), call.to_string()))?)
        });
        let (phaser, wait) = (own.get_or_init(|| phaser), Task::parked(a.wait()));
        evict(phaser, &b);

        assert_eq!(logged.try_recv(), Ok((1, true, "phase 0: nobody missing".into())));
        assert!(wait.released().unwrap().is_leader());
    }
}

#[test]
fn an_actions_error_goes_to_the_waiters_and_not_to_the_evictor_and_blames_nobody() {
    let (phaser, [mut a, b]) = group_with(|_| Err(Oops(1).into()));
    let wait = Task::parked(a.wait());
    phaser.evict(&seat_of(&b)).unwrap();
    let closed = wait.released().unwrap_err();
    assert_eq!((oops(&closed), blamed(&closed)), (Some(1), None));
    assert!(!phaser.roll_call().is_sealed());
}

#[test]
fn those_who_arrived_and_left_do_not_count_towards_a_quorum() {
    let (phaser, [gone, _missing]) = group();
    gone.arrive_and_leave().unwrap();
    let error = phaser.evict_missing(0, 1).unwrap_err();
    assert!(matches!(error, SeatError::NoQuorum { reached: 0, quorum: 1, .. }), "{error:?}");
}

#[test]
fn the_old_holders_waker_is_woken_and_let_go_of_under_no_lock() {
    let fences: [fn(&Phaser, &Participant); 3] = [
        |phaser, me| phaser.evict(&seat_of(me)).unwrap(),
        |phaser, me| phaser.replace(&seat_of(me)).unwrap().leave(),
        |phaser, _| assert_eq!(phaser.evict_missing(1, 1).unwrap().len(), 1),
    ];
    for fence in fences {
        let (phaser, [mut a, mut old]) = group();
        let (seen, (report, reported)) = (phaser.clone(), mpsc::channel());
        let waker = on_wake(move || report.send(seen.roll_call().phase()).unwrap());
        // Under `Spin` it yields until its time is up.
        while {
            assert!(old.poll_wait(&mut Context::from_waker(&waker)).is_pending());
            reported.try_recv().is_ok()
        } {}
        now(a.wait()).unwrap();
        assert_eq!(reported.try_recv(), Ok(1));

        // The sealer may not have got to it yet, so the supervisor wakes it too.
        a.wait_blocking_timeout(Duration::ZERO).unwrap_err();
        fence(&phaser, &old);
        assert_eq!(reported.try_recv(), Ok(1));
        drop((old, waker));
        assert_eq!(reported.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    }
}

#[test]
fn evicted_work_is_woken_before_the_action_that_its_eviction_starts() {
    let evictions: [fn(&Phaser, &Seat); 2] = [
        |phaser, seat| phaser.evict(seat).unwrap(),
        |phaser, _| assert_eq!(phaser.evict_missing(0, 1).unwrap().len(), 1),
    ];
    for evict in evictions {
        let (log, logged) = mpsc::channel();
        let woken = log.clone();
        let (phaser, [mut a, stuck]) = group_with(move |_| Ok(log.send("action")?));
        let seat = seat_of(&stuck);
        let mut work = pin!(stuck.run(async |_| pending::<Result<(), Oops>>().await));
        let waker = on_wake(move || woken.send("woken").unwrap());
        assert!(work.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
        a.arrive().unwrap();

        evict(&phaser, &seat);
        assert_eq!(Vec::from_iter(logged.try_iter()), ["woken", "action"]);
    }
}
