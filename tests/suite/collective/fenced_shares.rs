//! A member that is stuck never reads its result, so whoever fences it drops its share.
//!
//! Each result is a clone of an `Arc`, whose count says how many are alive.

use std::fmt::Debug;
use std::future::ready;
use std::sync::{Arc, Mutex, mpsc};
use std::task::Poll;
use std::{iter, mem, thread};

use phase_barrier::{CloseKind, Closed, Collective, Coordinator, DropPolicy, Member};

use super::group;
use crate::cancelled;
use crate::support::faulty::{Bomb, without_panic};
use crate::support::{Group, Task, now};

type Share = Arc<()>;
type Call<'a> = Task<'a, Result<Share, Closed>>;

#[derive(Clone, Copy, Debug)]
enum Fence {
    Evict,
    Replace,
    EvictMissing,
}

impl Fence {
    const ALL: [Self; 3] = [Self::Evict, Self::Replace, Self::EvictMissing];
    const OF_ONE_SEAT: [Self; 2] = [Self::Evict, Self::Replace];

    /// Fences the holders of the first `count` seats. For `EvictMissing` they must be the only ones
    /// who have not reached the open round.
    fn first<R>(self, count: usize, collective: &Collective<(), R>) -> CloseKind {
        let roll_call = collective.roll_call();
        let mut seats = roll_call.seats().take(count);
        match self {
            Self::Evict => seats.try_for_each(|seat| collective.evict(seat)).unwrap(),
            Self::Replace => {
                seats.for_each(|seat| collective.replace(seat).unwrap().leave());
                return CloseKind::Replaced;
            }
            Self::EvictMissing => {
                assert_eq!(collective.evict_missing(roll_call.phase(), 1).unwrap().len(), count);
            }
        }
        CloseKind::Evicted
    }
}

/// Adds a member that has reached the open round, as `evict_missing` needs one.
fn add_quorum<R: Clone + Send + Debug>(
    collective: &Collective<(), R>,
    coordinated: bool,
) -> Member<(), R> {
    let mut me = collective.join().unwrap();
    let result = if coordinated {
        now(me.contribute_or_cancel((), async {}))
    } else {
        now(me.reduce_or_cancel((), async {}, |_| async { unreachable!() }))
    };
    cancelled(result);
    me
}

/// One of the four ways for a round to give out results.
struct Job {
    collective: Collective<(), Share>,
    coordinator: Option<Coordinator<(), Share>>,
    scatters: bool,
    original: Share,
}

impl Job {
    /// Runs `test` for each of those ways and each of the `fences`.
    fn each(fences: &[Fence], test: impl Fn(Self, Fence)) {
        for (coordinated, scatters) in [(false, false), (false, true), (true, false), (true, true)]
        {
            for &fence in fences {
                // Shown if the test fails.
                println!("coordinated: {coordinated}, scatters: {scatters}, {fence:?}");
                let (collective, coordinator) = if coordinated {
                    let (collective, coordinator) = Collective::coordinated();
                    (collective, Some(coordinator))
                } else {
                    (Collective::new(), None)
                };
                test(Self { collective, coordinator, scatters, original: Share::default() }, fence);
            }
        }
    }

    fn join<const N: usize>(&self) -> [Member<(), Share>; N] {
        [(); N].map(|()| self.collective.admit().unwrap().1)
    }

    fn call<'a>(&self, me: &'a mut Member<(), Share>) -> Call<'a> {
        // Weak, so that a step that never runs is not counted.
        let original = Arc::downgrade(&self.original);
        let make = move || original.upgrade().unwrap();
        match (&self.coordinator, self.scatters) {
            (Some(_), _) => Task::new(me.contribute(())),
            (None, false) => Task::new(me.reduce((), move |_| ready(Ok(make())))),
            (None, true) => Task::new(
                me.reduce_scatter((), move |values| ready(Ok(vec![make(); values.len()]))),
            ),
        }
    }

    fn parked<'a>(&self, me: &'a mut Member<(), Share>) -> Call<'a> {
        let mut call = self.call(me);
        call.assert_pending();
        call
    }

    /// Passes a round whose result is left unread by the calls that `park` makes, and returns those.
    fn round<Calls>(&mut self, park: impl FnOnce(&Self) -> Calls) -> Calls {
        let [mut last] = self.join();
        let calls = park(self);

        let mut sealer = self.call(&mut last);
        if let Some(coordinator) = &mut self.coordinator {
            sealer.assert_pending();
            let (round, values) = now(coordinator.next_round()).unwrap().unwrap();
            let result = self.original.clone();
            if self.scatters {
                round.scatter(vec![result; values.len()]).unwrap();
            } else {
                round.publish(result).unwrap();
            }
        }
        assert!(matches!(sealer.poll(), Poll::Ready(Ok(_))));
        drop(sealer);
        last.leave();
        calls
    }

    fn add_quorum(&self) -> Member<(), Share> {
        add_quorum(&self.collective, self.coordinator.is_some())
    }

    /// How many results are alive.
    fn kept(&self) -> usize {
        Arc::strong_count(&self.original) - 1
    }
}

#[test]
fn nothing_is_kept_once_the_fencing_call_returns() {
    Job::each(&Fence::ALL, |mut job, fence| {
        let mut stuck = job.join::<3>();
        let calls = job.round(|job| stuck.each_mut().map(|me| job.parked(me)));
        let _quorum = job.add_quorum();
        assert_eq!(job.kept(), if job.scatters { 3 } else { 1 });

        let kind = fence.first(3, &job.collective);
        assert_eq!(job.kept(), 0);
        assert_eq!(calls.map(|call| call.released().unwrap_err().kind()), [kind; 3]);
    });
}

#[test]
fn a_share_is_dropped_once_whatever_its_member_does_later() {
    let ways: [fn(Call<'_>); 3] =
        [|call| drop(call), |call| drop(call.released().unwrap_err()), |call| mem::forget(call)];
    Job::each(&Fence::OF_ONE_SEAT, |mut job, fence| {
        for wake_up in ways {
            let [mut stuck, mut slow] = job.join();
            let (fenced, unread) = job.round(|job| (job.parked(&mut stuck), job.parked(&mut slow)));
            fence.first(1, &job.collective);
            wake_up(fenced);
            drop(stuck);

            assert_eq!(job.kept(), 1);
            unread.released().unwrap();
            assert_eq!(job.kept(), 0);
            slow.leave();
        }
    });
}

#[test]
fn fencing_a_member_with_no_share_left_takes_nobody_elses() {
    Job::each(&Fence::OF_ONE_SEAT, |mut job, fence| {
        let [mut has_read, mut let_go, mut slow] = job.join();
        let [read, dropped, unread] =
            job.round(|job| [&mut has_read, &mut let_go, &mut slow].map(|me| job.parked(me)));
        read.released().unwrap();
        drop(dropped);
        let newcomer = job.collective.join().unwrap();

        fence.first(2, &job.collective);
        let roll_call = job.collective.roll_call();
        job.collective.evict(roll_call.seats().last().unwrap()).unwrap();
        assert_eq!((newcomer.is_fenced(), job.kept()), (true, 1));
        unread.released().unwrap();
        assert_eq!(job.kept(), 0);
    });
}

#[test]
fn a_vacant_seat_has_no_share_left_even_if_its_holder_leaked_its_call() {
    Job::each(&Fence::OF_ONE_SEAT, |mut job, fence| {
        let [mut dead, mut slow] = job.join();
        let (leaked, unread) = job.round(|job| (job.parked(&mut dead), job.parked(&mut slow)));
        mem::forget(leaked);
        drop(dead.with_drop_policy(DropPolicy::Vacate));
        fence.first(1, &job.collective);

        assert_eq!(job.kept(), 1);
        unread.released().unwrap();
        assert_eq!(job.kept(), 0);
    });
}

#[test]
fn members_that_are_fenced_round_after_round_and_never_wake_keep_nothing() {
    Job::each(&Fence::ALL, |mut job, fence| {
        let mut never_dropped = Vec::new();
        for round in 1..=6 {
            let [mut stuck] = job.join();
            mem::forget(job.round(|job| job.parked(&mut stuck)));
            let quorum = job.add_quorum();
            fence.first(1, &job.collective);
            quorum.leave();
            never_dropped.push(stuck);
            assert_eq!((job.kept(), job.collective.status().completed()), (0, round));
        }
    });
}

#[test]
fn the_runner_can_be_fenced_without_costing_another_its_share() {
    let (collective, [mut runner, mut slow]) = group();
    let unread = Task::parked(slow.reduce((), |_| ready(Ok(1))));
    assert_eq!(now(runner.reduce((), |_| ready(Ok(2)))).unwrap(), 2);
    Fence::Evict.first(1, &collective);
    assert_eq!(unread.released().unwrap(), 2);
}

/// A result whose `clone` can be made to block.
#[derive(Debug)]
struct Sticky(Arc<Mutex<Option<Trap>>>);

/// The next clone says on the first that it has begun, and then waits on the second.
type Trap = (mpsc::Sender<()>, mpsc::Receiver<()>);

impl Clone for Sticky {
    fn clone(&self) -> Self {
        let trap = self.0.lock().unwrap().take();
        if let Some((began, may_end)) = trap {
            began.send(()).unwrap();
            may_end.recv().unwrap();
        }
        Self(self.0.clone())
    }
}

#[test]
fn fencing_does_not_wait_for_a_clone_whose_end_drops_the_rest() {
    for fence in Fence::ALL {
        let (collective, [mut cloner, mut asleep, mut runner]) = group();
        let trap = Arc::default();
        let step = |_| ready(Ok(Sticky(Arc::clone(&trap))));
        let [cloning, _unread] =
            [&mut cloner, &mut asleep].map(|me| Task::parked(me.reduce((), step)));
        now(runner.reduce((), step)).unwrap();
        runner.leave();
        let mut healthy = add_quorum(&collective, false);

        let ((began, has_begun), (end, may_end)) = (mpsc::channel(), mpsc::channel());
        *trap.lock().unwrap() = Some((began, may_end));
        thread::scope(|scope| {
            let clone = scope.spawn(|| cloning.released().map(drop));
            has_begun.recv().unwrap();
            fence.first(2, &collective);
            // Far enough for the place of the stuck result to be needed again.
            for _ in 0..3 {
                now(healthy.reduce((), step)).unwrap();
            }
            assert_eq!(Arc::strong_count(&trap), 2);
            end.send(()).unwrap();
            clone.join().unwrap().unwrap();
        });
        assert_eq!(Arc::strong_count(&trap), 1);
    }
}

#[test]
fn a_share_whose_drop_panics_spoils_no_eviction() {
    let (collective, [mut a, mut b, mut runner]) = group();
    let step = |_| ready(Ok(iter::repeat_with(|| Some(Bomb)).take(2).chain([None]).collect()));
    let calls = [&mut a, &mut b].map(|me| Task::parked(me.reduce_scatter((), step)));
    assert!(now(runner.reduce_scatter((), step)).unwrap().is_none());
    cancelled(now(runner.reduce_scatter_or_cancel((), async {}, step)));

    without_panic(|| Fence::EvictMissing.first(2, &collective));
    assert_eq!(calls.map(|call| call.released().unwrap_err().kind()), [CloseKind::Evicted; 2]);
    assert_eq!(collective.status().participants(), 1);
}
