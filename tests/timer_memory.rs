//! What timed waits allocate and keep. It stalls the timer, which the whole process shares, so this
//! file has only one test.
#![cfg(all(not(loom), feature = "timer"))]

mod support;

use std::sync::{Arc, mpsc};
use std::time::Duration;

use allocation_counter::AllocationInfo;
use phase_barrier::{Barrier, Phaser};
use support::arc_task::OnWake;
use support::{Group, Setup, Task, now};

const HOUR: Duration = Duration::from_secs(3600);

/// Runs `round` to warm up, then measures `rounds` more. Only this thread is counted, since the
/// test harness allocates on others at times of its own.
fn measure(rounds: usize, mut round: impl FnMut()) -> AllocationInfo {
    (0..4).for_each(|_| round());
    allocation_counter::measure(|| (0..rounds).for_each(|_| round()))
}

#[track_caller]
fn assert_nothing_kept(heap: AllocationInfo) {
    assert_eq!(heap.bytes_current, 0, "{heap:?}");
}

/// Keeps the timer's thread inside a waker until the sender is dropped. That stands for a load it
/// cannot keep up with: whatever is left for that thread to free stays on the heap.
fn stall_the_timer() -> mpsc::Sender<()> {
    let ((stalled, has_stalled), (resume, may_resume)) = (mpsc::channel(), mpsc::channel());
    let test = std::thread::current().id();
    OnWake::Poll.spawn(async move {
        while std::thread::current().id() == test {
            Barrier::new(2).wait_timeout(Duration::from_millis(1)).await.unwrap_err();
        }
        stalled.send(()).unwrap();
        may_resume.recv().unwrap_err();
    });
    has_stalled.recv().unwrap();
    resume
}

macro_rules! check {
    ($kind:ty) => {
        let (gate, [mut a, mut b]) = <$kind>::of(Setup::default());

        assert_nothing_kept(measure(10_000, || {
            let wait = Task::parked(a.wait_timeout(HOUR));
            now(b.wait_timeout(HOUR)).unwrap();
            wait.released().unwrap();
        }));
        assert_nothing_kept(measure(10_000, || drop(Task::parked(a.wait_timeout(HOUR)))));

        // The queue shrinks again after a crowd.
        assert_nothing_kept(measure(1, || {
            let (_gate, mut crowd) = <$kind>::create(2_000, Setup::default());
            let waits = crowd.iter_mut().skip(1).map(|me| Task::parked(me.wait_timeout(HOUR)));
            drop(Vec::from_iter(waits));
        }));

        let mut parked = Task::parked(a.wait_timeout(HOUR));
        assert_eq!(measure(1_000, || parked.assert_pending()).count_total, 0);
        drop(parked);

        let first = gate.phase();
        let mut pair = [a, b].map(|mut me| {
            Task::<()>::new(async move {
                loop {
                    me.wait_timeout(HOUR).await.unwrap();
                }
            })
        });
        let steady = measure(1_000, || pair.iter_mut().for_each(Task::assert_pending));
        assert_eq!(steady.count_total, 0);
        assert!(gate.phase() >= first + 1_000);
    };
}

#[test]
#[allow(unused_mut, reason = "only a `Participant` needs it")]
fn timed_waits_keep_nothing_once_over_and_allocate_nothing_as_they_go() {
    let _stalled = stall_the_timer();
    check!(Arc<Barrier>);
    check!(Phaser);
}
