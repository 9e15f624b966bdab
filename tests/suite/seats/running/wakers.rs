//! A worker's waker may poll or drop its task on the spot, or panic.

use std::sync::mpsc::TryRecvError;
use std::sync::{Arc, Mutex};
use std::task::Context;

use futures::FutureExt;
use phase_barrier::DropPolicy::Vacate;
use phase_barrier::WaitPolicy::Park;

use super::super::{group, pass_together};
use super::adapter::pass;
use super::{Fence, hang};
use crate::Oops;
use crate::support::arc_task::OnWake;
use crate::support::faulty::Fault;
use crate::support::{Signal, Task, now, on_wake};

#[test]
fn a_fence_can_poll_or_drop_the_worker_on_the_spot() {
    for fence in Fence::ALL {
        for on_wake in [OnWake::Poll, OnWake::Drop] {
            let (gate, [_a, bob]) = group();
            let worker = on_wake.spawn(bob.with_name("bob").run(hang));
            let _heir = fence.apply(&gate);
            match on_wake {
                OnWake::Poll => fence.check(worker.try_recv().unwrap()),
                _ => assert_eq!(worker.try_recv().unwrap_err(), TryRecvError::Disconnected),
            }
            assert!(!gate.is_closed());
        }
    }
}

#[test]
fn a_worker_that_is_polled_on_the_spot_passes_its_phases_and_leaves() {
    let (gate, [mut a, b]) = group();
    let worker = OnWake::Poll.spawn(b.with_wait_policy(Park).run(async |me| {
        pass(me).await?;
        pass(me).await
    }));
    for phase in 0..3 {
        assert_eq!(now(pass(&mut a)).unwrap(), phase);
    }
    assert_eq!((worker.try_recv().unwrap().unwrap(), gate.status().participants()), (1, 1));
}

#[test]
fn a_failing_worker_is_not_woken_by_a_supervisor_that_replaces_it_on_the_spot() {
    for aborted in [false, true] {
        let ((gate, [mut a, b]), go) = (group(), Signal::default());
        let supervised = gate.clone();
        let heir = OnWake::Poll.spawn(async move {
            supervised.replace(&supervised.wait_for_vacancy().await.unwrap().unwrap()).unwrap()
        });
        let mut worker = Box::pin(b.with_drop_policy(Vacate).run(async |_| {
            go.clone().await;
            Err::<(), _>(Oops(3))
        }));
        let wakes = Arc::new(Mutex::new(0));
        let counted = wakes.clone();
        let waker = on_wake(move || *counted.lock().unwrap() += 1);
        let cx = &mut Context::from_waker(&waker);
        assert!(worker.poll_unpin(cx).is_pending());

        if !aborted {
            go.fire();
            assert!(worker.poll_unpin(cx).is_ready());
        }
        drop(worker);
        // Only the signal has woken it.
        assert_eq!(*wakes.lock().unwrap(), u32::from(!aborted));
        pass_together(0, [&mut a, &mut heir.try_recv().unwrap()]);
    }
}

#[test]
fn no_waker_is_kept_once_the_run_is_over() {
    let ((_gate, [_a, b]), witness) = (group(), Arc::new(()));
    let held = witness.clone();
    let waker = on_wake(move || drop(held.clone()));
    let mut worker = Box::pin(b.with_drop_policy(Vacate).run(pass));
    assert!(worker.poll_unpin(&mut Context::from_waker(&waker)).is_pending());
    drop((worker, waker));
    assert_eq!(Arc::strong_count(&witness), 1);
}

#[test]
fn a_waker_that_panics_as_it_is_woken_or_dropped_spoils_no_fence() {
    for fault in [Fault::Wake, Fault::Drop { polls: 1 }, Fault::Drop { polls: 2 }] {
        fault.check(|faulty| {
            let (gate, [mut a, bob, c]) = group();
            let mut bob = Some(bob.with_name("bob"));
            let doomed = faulty.park(async move || bob.take().unwrap().run(hang).await);
            let (wait, other) = (Task::parked(pass(&mut a)), Task::parked(c.run(hang)));
            assert_eq!(gate.evict_missing(0, 1).unwrap().len(), 2);

            Fence::Evict.check(doomed.released());
            other.released().unwrap_err();
            assert_eq!(wait.released().unwrap(), 0);
        });
    }
}

#[test]
fn a_waker_that_cannot_be_cloned_fails_only_its_own_worker() {
    for nth in 1..=3 {
        Fault::OneClone(nth).check(|faulty| {
            let (gate, [mut a, b]) = group();
            let (supervised, mut first) = (gate.clone(), Some(b.with_drop_policy(Vacate)));
            // The panic ends the first call, and the second takes over the seat.
            let doomed = faulty.park(async move || match first.take() {
                Some(me) => me.run(pass).await,
                None => {
                    let vacancy = now(supervised.wait_for_vacancy()).unwrap().unwrap();
                    let kind = vacancy.cause().unwrap().kind();
                    assert_eq!(kind, phase_barrier::CloseKind::Panicked);
                    supervised.replace(&vacancy).unwrap().run(pass).await
                }
            });
            assert_eq!(now(pass(&mut a)).unwrap(), 0);
            assert_eq!(doomed.released().unwrap(), 0);
        });
    }
}
