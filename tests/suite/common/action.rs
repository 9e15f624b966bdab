use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;
use std::{panic, thread};

use futures::StreamExt;
use phase_barrier::{BoxError, CloseKind};

use super::kind::{Gate, Party, group_with, join, leave};
use crate::support::{Signal, Task, now};
use crate::wrappers::{WRAPPERS, requested};
use crate::{Oops, counts, oops};

#[test]
fn it_runs_once_per_phase_on_the_sealing_thread() {
    let (log, logged) = mpsc::channel();
    let (_gate, [mut a, mut b, c]) = group_with(move |context| {
        assert!(format!("{context:?}").contains("participants"));
        Ok(log.send((context.phase(), context.participants(), thread::current().id()))?)
    });
    let waits = [Task::parked(a.wait()), Task::parked(b.wait())];
    let remover = thread::spawn(|| leave(c));
    let elsewhere = remover.thread().id();
    remover.join().unwrap();
    assert_eq!(waits.map(|wait| wait.released().unwrap().is_leader()), [true, false]);

    let wait = Task::parked(a.wait());
    assert!(now(b.wait()).unwrap().is_leader());
    assert!(!wait.released().unwrap().is_leader());
    leave(a);
    leave(b);
    let expected = [(0, 2, elsewhere), (1, 2, thread::current().id())];
    assert_eq!(Vec::from_iter(logged.try_iter()), expected);
}

#[test]
fn closing_from_the_action_lets_its_own_phase_succeed() {
    let (gate, [mut a, mut b]) = group_with(|context| {
        context.close();
        Ok(())
    });
    let phases = gate.phases();
    let wait = Task::parked(a.wait());
    now(b.wait()).unwrap();
    wait.released().unwrap();

    assert_eq!(now(a.wait()).unwrap_err().kind(), CloseKind::Requested);
    assert_eq!(now(phases.collect::<Vec<_>>()), [0]);
}

#[test]
fn closing_from_the_action_releases_nobody_until_it_ends() {
    let (send_observer, observer) = mpsc::channel::<Task<'_, _>>();
    let (hand_back, handed_back) = mpsc::channel();
    let (gate, [mut a]) = group_with(move |context| {
        context.close();
        let mut observer = observer.recv()?;
        observer.assert_pending();
        hand_back.send(observer).unwrap();
        Ok(())
    });
    send_observer.send(Task::parked(async move { gate.closed().await })).unwrap();
    now(a.wait()).unwrap();
    assert_eq!(handed_back.recv().unwrap().released().kind(), CloseKind::Requested);
}

#[test]
fn closing_from_the_action_and_then_failing_gives_everyone_the_failure() {
    for kind in [CloseKind::Failed, CloseKind::Panicked] {
        let (gate, [mut a, mut b]) = group_with(move |context| {
            context.close();
            assert_ne!(kind, CloseKind::Panicked, "a bug in the action");
            Err(Oops(1).into())
        });
        let (wait, observer) = (Task::parked(a.wait()), Task::parked(gate.closed()));
        let own = now(b.wait()).unwrap_err();
        let causes = [own, wait.released().unwrap_err(), observer.released()];
        assert_eq!(causes.map(|cause| cause.kind()), [kind; 3]);
    }
}

#[test]
fn an_action_that_only_passes_on_a_close_fails_its_phase_but_is_no_failure() {
    for wrap in WRAPPERS {
        for (closes, kind) in [(true, CloseKind::Requested), (false, CloseKind::Failed)] {
            let (gate, [mut a]) = group_with(move |context| {
                if closes {
                    context.close();
                }
                Err(wrap(requested()))
            });
            assert_eq!(now(a.wait()).unwrap_err().kind(), kind);
            assert_eq!((now(gate.closed()).kind(), gate.status().completed()), (kind, 0));
        }
    }
}

#[test]
fn an_error_goes_to_the_waiter_and_not_to_the_removal_that_sealed() {
    let (gate, [mut a, b]) = group_with(|_| Err(Oops(7).into()));
    let wait = Task::parked(a.wait());
    let (phase, closed) = (Task::parked(gate.wait_for_phase(0)), Task::parked(gate.closed()));
    leave(b);

    for closed in [wait.released().unwrap_err(), phase.released().unwrap_err(), closed.released()] {
        assert_eq!((closed.kind(), oops(&closed)), (CloseKind::Failed, Some(7)));
        let text = "the barrier was closed because the action of phase 0 failed: oops 7";
        assert_eq!(closed.to_string(), text);
    }
    let status = gate.status();
    assert_eq!((status.phase(), status.completed(), status.is_closed()), (1, 0, true));
}

#[test]
fn a_panic_fails_the_phase_and_goes_no_further() {
    struct PanicsOnDrop;
    impl Drop for PanicsOnDrop {
        fn drop(&mut self) {
            panic::panic_any(Self);
        }
    }
    let cases: [(fn() -> !, &str); 3] = [
        (|| panic!("literal"), "phase 0 panicked: literal"),
        (|| panic::panic_any(String::from("owned")), "phase 0 panicked: owned"),
        (|| panic::panic_any(PanicsOnDrop), "phase 0 panicked"),
    ];
    for (explode, text) in cases {
        let (_gate, [mut a, mut b]) = group_with(move |_| explode());
        let wait = Task::parked(a.wait());
        for closed in [now(b.wait()).unwrap_err(), wait.released().unwrap_err()] {
            assert_eq!(closed.kind(), CloseKind::Panicked);
            assert!(closed.to_string().ends_with(text), "{closed}");
        }
    }
}

#[test]
fn a_blocking_wait_from_the_action_panics_saying_why() {
    let waits: [fn(&mut Party); 2] = [
        |party| drop(party.wait_blocking()),
        |party| drop(party.wait_blocking_timeout(Duration::ZERO)),
    ];
    for wait in waits {
        let own: Arc<OnceLock<Gate>> = Arc::default();
        // Kept outside the call, or the panic would drop it and that would be the first cause.
        let (seen, mut party) = (own.clone(), None);
        let (gate, [mut a]) = group_with(move |_| {
            wait(party.insert(join(seen.get().unwrap())));
            Ok(())
        });
        own.set(gate).unwrap();
        let closed = now(a.wait()).unwrap_err();
        assert_eq!(closed.kind(), CloseKind::Panicked);
        assert!(closed.to_string().contains("blocking wait on its own barrier"), "{closed}");
    }
}

/// Holds each action until the test says how it ends.
pub struct Paused {
    started: Mutex<mpsc::Receiver<u64>>,
    verdict: mpsc::Sender<Result<(), BoxError>>,
}

impl Paused {
    pub fn group<const N: usize>() -> (Self, Gate, [Party; N]) {
        let (start, started) = mpsc::channel();
        let (verdict, verdicts) = mpsc::channel();
        let (gate, parties) = group_with(move |context| {
            start.send(context.phase())?;
            verdicts.recv()?
        });
        (Self { started: Mutex::new(started), verdict }, gate, parties)
    }

    /// Has `absentee` leave on another thread, and returns once the action that this starts is
    /// running. Calling the result ends that action, and joins the thread.
    pub fn seal_without(&self, absentee: Party) -> impl FnOnce(Result<(), BoxError>) {
        let sealer = thread::spawn(|| leave(absentee));
        self.started.lock().unwrap().recv().unwrap();
        move |verdict| {
            self.verdict.send(verdict).unwrap();
            sealer.join().unwrap();
        }
    }

    /// Lets the running action succeed, and returns once the one that this starts is running.
    #[allow(dead_code, reason = "only on a `Phaser` can the end of one action start the next")]
    pub fn go_on_to_the_next(&self) {
        self.verdict.send(Ok(())).unwrap();
        self.started.lock().unwrap().recv().unwrap();
    }
}

#[test]
fn nobody_is_released_while_it_runs_and_changes_go_to_the_next_phase() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let mut wait = Task::parked(a.wait());
    let mut observer = Task::parked(gate.wait_for_phase(0));
    let end_action = paused.seal_without(b);

    assert_eq!((wait.wakes(), observer.wakes()), (0, 0));
    wait.assert_pending();
    observer.assert_pending();
    let mut phases = gate.phases();
    let (_c, d) = (join(&gate), join(&gate));
    leave(d);
    assert_eq!((counts(gate.status()), gate.status().completed()), ((1, 0, 2), 0));

    end_action(Ok(()));
    assert_eq!(wait.released().unwrap().phase(), 0);
    observer.released().unwrap();
    assert_eq!(now(phases.next()), Some(0));
}

#[test]
fn closing_while_it_runs_fails_only_the_next_phase() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let mut wait = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    let mut c = join(&gate);
    let next = Task::parked(c.wait());
    let mut observer = Task::parked(gate.wait_for_phase(0));

    gate.close();
    next.released().unwrap_err();
    wait.assert_pending();
    observer.assert_pending();
    end_action(Ok(()));
    wait.released().unwrap();
    observer.released().unwrap();
}

#[test]
fn a_failure_after_a_close_on_request_becomes_the_cause() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let wait = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    gate.close();
    assert_eq!(now(gate.closed()).kind(), CloseKind::Requested);
    end_action(Err(Oops(2).into()));
    for closed in [wait.released().unwrap_err(), now(gate.closed())] {
        assert_eq!(oops(&closed), Some(2));
    }
}

#[test]
fn a_failure_after_another_fails_the_phase_with_the_first() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let mut wait = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    gate.close_with(Oops(1));
    wait.assert_pending();
    end_action(Err(Oops(2).into()));
    assert_eq!(oops(&wait.released().unwrap_err()), Some(1));
}

#[test]
fn a_failure_releases_those_who_wait_for_the_next_phase() {
    let (paused, gate, [mut a, b]) = Paused::group();
    let _wait = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    let mut c = join(&gate);
    let next = Task::parked(c.wait());
    end_action(Err(Oops(3).into()));
    assert_eq!(oops(&next.released().unwrap_err()), Some(3));
}

#[test]
fn a_signal_consumed_too_late_waits_for_the_action_and_is_not_polled_again() {
    let (paused, _gate, [mut a, b]) = Paused::group();
    let (signal, (send_end, end_action)) = (Signal::default(), mpsc::channel());
    let mut wait = Task::parked(a.wait_or_cancel(async {
        signal.clone().await;
        send_end.send(paused.seal_without(b)).unwrap();
    }));
    signal.fire();
    wait.assert_pending();
    wait.assert_pending();

    end_action.recv().unwrap()(Ok(()));
    assert!(wait.released().unwrap().signal_fired());
}
