//! A waker can panic, as when its executor's queue is closed. Nobody may hang for that.

use std::future::pending;
use std::pin::Pin;
use std::task::Context;

use phase_barrier::{BarrierWaitResult, WaitError, WaitPolicy};

use super::kind::{Gate, Party, group, group_with, leave};
use crate::counts;
use crate::support::faulty::{Fault, Faulty};
use crate::support::{Group, Setup, Task, now, panics_on_wake};

/// Parks `future` on a waker that panics.
fn doomed<F: Future>(future: F) -> Pin<Box<F>> {
    let (mut future, waker) = (Box::pin(future), panics_on_wake(|| ()));
    assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    future
}

#[test]
fn a_waiters_waker_costs_nobody_a_wake_up_then_or_later() {
    let (_gate, [mut a, mut b, mut c]) = group();
    let faulty = doomed(a.wait());
    let other = Task::parked(b.wait());
    now(c.wait()).unwrap();
    other.released().unwrap();
    drop(faulty);

    leave(a);
    for phase in 1..5 {
        let other = Task::parked(b.wait());
        now(c.wait()).unwrap();
        assert_eq!(other.released().unwrap().phase(), phase);
    }
}

#[test]
fn an_observers_waker_leaves_the_count_and_the_other_observers_alone() {
    for (gate, [mut a, mut b]) in [group(), group_with(|_| Ok(()))] {
        let faulty = (doomed(gate.wait_for_phase(0)), doomed(gate.closed()));
        let (next, end) = (Task::parked(gate.wait_for_phase(0)), Task::parked(gate.closed()));
        let other = Task::parked(b.wait());
        now(a.wait()).unwrap();
        other.released().unwrap();
        next.released().unwrap();

        let _again = Task::parked(a.wait());
        assert_eq!(counts(gate.status()), (1, 1, 2));
        gate.close();
        end.released();
        drop(faulty);
    }
}

#[cfg(feature = "timer")]
#[test]
fn a_timed_waits_waker_leaves_the_timer_running() {
    let (_gate, [mut a, _b]) = group();
    let moment = std::time::Duration::from_millis(20);
    let (woken, was_woken) = std::sync::mpsc::channel();
    let waker = panics_on_wake(move || woken.send(()).unwrap());
    // On a stalled machine the time can run out before the first poll returns.
    loop {
        let mut wait = Box::pin(a.wait_timeout(moment));
        if wait.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
            break was_woken.recv().unwrap();
        }
    }
    crate::timed_out(futures::executor::block_on(a.wait_timeout(moment)));
}

#[derive(Clone, Copy, Debug)]
enum Wait {
    Plain,
    Cancellable,
    #[cfg(feature = "timer")]
    Timed,
}

impl Wait {
    async fn on(self, me: &mut Party) -> Result<BarrierWaitResult, WaitError> {
        match self {
            Self::Plain => Ok(me.wait().await?),
            Self::Cancellable => me.wait_or_cancel(pending()).await,
            #[cfg(feature = "timer")]
            Self::Timed => me.wait_timeout(std::time::Duration::from_secs(3600)).await,
        }
    }
}

/// Runs `test` for each fault and each kind of wait, with an action and without.
fn for_each_wait<const N: usize>(
    faults: impl Iterator<Item = Fault>,
    test: impl Fn(&Faulty, Wait, Gate, [Party; N]),
) {
    let waits = [
        Wait::Plain,
        Wait::Cancellable,
        #[cfg(feature = "timer")]
        Wait::Timed,
    ];
    for fault in faults {
        for (wait, action) in waits.into_iter().flat_map(|wait| [(wait, false), (wait, true)]) {
            fault.check(|faulty| {
                println!("{wait:?}, action: {action}");
                let (gate, parties) = if action { group_with(|_| Ok(())) } else { group() };
                test(faulty, wait, gate, parties);
            });
        }
    }
}

/// Checks that `parties` are all there are, and that each of the next phases needs them all.
fn assert_in_step(gate: &Gate, parties: &mut [Party]) {
    let (first, size) = (gate.phase(), parties.len());
    let (last, others) = parties.split_last_mut().unwrap();
    for phase in first..first + 4 {
        let parked = Vec::from_iter(others.iter_mut().map(|me| Task::parked(me.wait())));
        assert_eq!(counts(gate.status()), (phase, size - 1, size));
        assert!(now(last.wait()).unwrap().is_leader());
        for wait in parked {
            assert_eq!(wait.released().unwrap().phase(), phase);
        }
    }
}

#[test]
fn any_fault_leaves_a_phase_to_pass_once_for_everyone() {
    // `event-listener` trips over its count at whoever collects last.
    for faulty_collects_first in [true, false] {
        for_each_wait(Fault::all(), |faulty, wait, gate, mut parties: [_; 4]| {
            let [a, b, c, d] = &mut parties;
            let before = Task::parked(wait.on(a));
            let mut doomed = Some(faulty.park(async || wait.on(b).await));
            let after = Task::parked(wait.on(c));
            assert_eq!(counts(gate.status()), (0, 3, 4));

            let mut results = vec![now(wait.on(d))];
            results.extend(doomed.take_if(|_| faulty_collects_first).map(|it| it.released()));
            results.extend([before.released(), after.released()]);
            results.extend(doomed.map(|it| it.released()));
            let phases = Vec::from_iter(results.into_iter().map(|result| result.unwrap().phase()));
            assert_eq!(phases, [0; 4]);
            assert_in_step(&gate, &mut parties);
        });
    }
}

#[test]
fn any_fault_lets_a_departure_release_the_others() {
    for_each_wait(Fault::all(), |faulty, wait, gate, [mut a, mut b, c]| {
        let doomed = faulty.park(async || wait.on(&mut a).await);
        let other = Task::parked(wait.on(&mut b));
        leave(c);
        other.released().unwrap();
        doomed.released().unwrap();
        assert_in_step(&gate, &mut [a, b]);
    });
}

#[test]
fn any_fault_lets_a_close_reach_everyone() {
    for_each_wait(Fault::all(), |faulty, wait, gate, [mut a, mut b, _c]| {
        let doomed = faulty.park(async || wait.on(&mut a).await);
        let (other, end) = (Task::parked(wait.on(&mut b)), Task::parked(gate.closed()));
        gate.close();
        for result in [doomed.released(), other.released()] {
            assert!(matches!(result, Err(WaitError::Closed(_))), "{result:?}");
        }
        end.released();
    });
}

#[test]
fn any_fault_lets_its_owner_withdraw_and_leave() {
    let faults = Fault::all().filter(|&fault| fault != Fault::Wake);
    for_each_wait(faults, |faulty, wait, gate, [mut a, mut b, mut c]| {
        let other = Task::parked(wait.on(&mut b));
        drop(faulty.park(async || wait.on(&mut a).await));
        assert_eq!(counts(gate.status()), (0, 1, 3));
        leave(a);
        assert_eq!(counts(gate.status()), (0, 1, 2));

        now(c.wait()).unwrap();
        other.released().unwrap();
        assert_in_step(&gate, &mut [b, c]);
    });
}

#[test]
fn a_spinning_wait_whose_waker_panics_parks_or_passes_instead() {
    Fault::Wake.check(|faulty| {
        let forever = WaitPolicy::Spin(std::time::Duration::MAX);
        let (gate, [mut a, mut b]) = Gate::of(Setup::default().with_wait_policy(forever));
        let doomed = faulty.park(async || a.wait().await);
        // Finding its peer parked, the sealer would yield once.
        assert!(faulty.try_park(async || b.wait().await.unwrap()).is_none());
        assert_eq!(doomed.released().unwrap().phase(), 0);
        assert_eq!(counts(gate.status()), (1, 0, 2));
    });
}

#[cfg(feature = "timer")]
#[test]
fn a_fault_on_the_timers_thread_costs_no_timeout() {
    use crate::support::arc_task::OnWake;

    let moment = std::time::Duration::from_millis(2);
    for fault in [Fault::Wake, Fault::Drop { polls: 1 }] {
        fault.check(|faulty| {
            let (gate, [mut a, mut b, _c]) = group();
            // On a stalled machine the time can run out before the first poll returns.
            loop {
                let Some(doomed) = faulty.try_park(async || a.wait_timeout(moment).await) else {
                    continue;
                };
                while !doomed.was_woken() {
                    std::thread::yield_now();
                }
                assert_eq!(crate::timed_out(doomed.released()), (0, 1, 3));
                break;
            }
            let later = OnWake::Poll.spawn(async move { b.wait_timeout(moment).await });
            assert_eq!(crate::timed_out(later.recv().unwrap()), (0, 1, 3));
            assert_eq!(gate.status().arrived(), 0);
        });
    }
}
