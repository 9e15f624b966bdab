//! A participant's waker runs under no lock, so it can do anything.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Poll, Wake, Waker};

use phase_barrier::{DropPolicy, Participant, Phaser, WaitPolicy};

use super::kind::group;
use crate::support::arc_task::OnWake;
use crate::support::{Task, now, on_wake};

fn park(me: &mut Participant, waker: &Waker) {
    assert!(me.poll_wait(&mut Context::from_waker(waker)).is_pending());
}

#[test]
fn an_executor_may_drop_the_task_from_inside_wake() {
    let releases: [fn(Participant); 3] =
        [|mut me| drop(me.wait_blocking()), Participant::leave, |me| me.phaser().close()];
    for release in releases {
        let (phaser, [a, b, last]) = group();
        for mut me in [a, b].map(|me| me.with_wait_policy(WaitPolicy::Park)) {
            // A closed queue: scheduling drops the runnable, and with it the future.
            let (runnable, task) = async_task::spawn(async move { me.wait().await }, drop);
            task.detach();
            runnable.run();
        }
        assert_eq!(phaser.remaining(), 1);
        release(last);
        assert_eq!(phaser.participants(), 0);
    }
}

#[test]
fn a_waker_may_poll_its_task_inline() {
    let (phaser, [a, mut b]) = group();
    let a = Arc::new(Mutex::new(a.with_wait_policy(WaitPolicy::Park)));
    let (inner, (report, reported)) = (a.clone(), mpsc::channel());
    let waker = on_wake(move || {
        let mut a = inner.lock().unwrap();
        let cx = &mut Context::from_waker(Waker::noop());
        report.send([a.poll_wait(cx), a.poll_wait(cx)]).unwrap();
    });
    park(&mut a.lock().unwrap(), &waker);
    now(b.wait()).unwrap();
    let polls = Vec::from_iter(reported.try_iter());
    assert!(matches!(polls[..], [[Poll::Ready(Ok(_)), Poll::Pending]]), "{polls:?}");
    assert_eq!((phaser.phase(), phaser.remaining()), (1, 1));
}

#[test]
fn a_sealer_that_does_not_yield_leads_even_if_a_waiter_that_is_polled_inline_collects_first() {
    let (_phaser, handles) = group();
    let [a, mut b] = handles.map(|me| me.with_wait_policy(WaitPolicy::Park));
    let early = OnWake::Poll.spawn(a.run(async |a| a.wait().await));
    assert!(now(b.wait()).unwrap().is_leader());
    assert!(!early.try_recv().unwrap().unwrap().is_leader());
}

#[test]
fn a_steady_wait_does_not_clone_its_waker() {
    struct Counted;
    impl Wake for Counted {
        fn wake(self: Arc<Self>) {}
    }
    let (_phaser, [mut a, mut b]) = group();
    let counted = Arc::new(Counted);
    let waker = Waker::from(counted.clone());
    let mut one_phase = || {
        park(&mut a, &waker);
        let while_parked = Arc::strong_count(&counted);
        now(b.wait()).unwrap();
        let once_woken = Arc::strong_count(&counted);
        assert!(a.poll_wait(&mut Context::from_waker(&waker)).is_ready());
        [while_parked, once_woken, Arc::strong_count(&counted)]
    };
    let [.., kept] = one_phase();
    assert_eq!([one_phase(), one_phase()], [[kept; 3]; 2]);
}

/// A waker that owns a participant, which leaves when the last clone goes. Each wake reports that
/// participant's phase.
fn owning_waker(phaser: &Phaser, report: mpsc::Sender<u64>) -> Waker {
    let owned = phaser.join().unwrap().with_drop_policy(DropPolicy::Leave);
    on_wake(move || report.send(owned.phase()).unwrap())
}

#[test]
fn dropping_a_stale_waker_may_drop_a_participant() {
    let (phaser, [mut a, _b]) = group();
    let (report, reported) = mpsc::channel();
    park(&mut a, &owning_waker(&phaser, report.clone()));
    park(&mut a, &owning_waker(&phaser, report));
    assert_eq!(phaser.participants(), 3);

    // Closing copies the wakers, and the copy must not outlast the participant either.
    phaser.close();
    assert_eq!(Vec::from_iter(reported.try_iter()), [0]);
    a.leave();
    assert_eq!(phaser.participants(), 1);
}

#[test]
fn a_new_waker_in_a_later_phase_replaces_the_old() {
    let (_phaser, [mut a, mut b]) = group();
    for _ in 0..3 {
        let wait = Task::parked(a.wait());
        now(b.wait()).unwrap();
        wait.released().unwrap();
    }
}

#[test]
fn the_sealer_does_not_wake_itself() {
    let (_phaser, [mut a, mut b]) = group();
    let mut task = Task::parked(async {
        a.wait().await.unwrap();
        a.wait().await.unwrap();
        poll_fn(|_| Poll::<()>::Pending).await;
    });
    now(b.wait()).unwrap();
    b.arrive().unwrap();
    task.assert_pending();
    assert_eq!(task.wakes(), 0);
}

#[test]
fn an_observer_of_arrivals_that_ends_the_phase_inline_does_not_wake_the_arriving_task() {
    let (phaser, [me, mut gate]) = group();
    let mut me = me.with_wait_policy(WaitPolicy::Park);
    let mut worker = Task::parked(async { (me.wait().await.is_ok(), me.wait().await.is_ok()) });
    gate.arrive().unwrap();
    let observed = OnWake::Poll.spawn(async move {
        phaser.wait_for_arrivals(1, 1).await.unwrap();
        gate.arrive_and_leave().unwrap()
    });
    assert_eq!((worker.poll_once(), worker.wakes()), (Poll::Ready((true, true)), 0));
    assert_eq!(observed.try_recv(), Ok(1));
}
