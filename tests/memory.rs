//! What is allocated and what is kept. The counts are per thread, so they are exact.
#![cfg(all(not(loom), feature = "std"))]

mod support;

use std::future::pending;

use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use allocation_counter::{AllocationInfo, measure};
use futures::FutureExt;
use phase_barrier::{
    Barrier, BoxError, Collective, DropPolicy, Latch, Participant, Phaser, compat,
};
use support::policy::POLICIES;
use support::{Group, Setup, Task, now};

/// Runs `round` to warm up, then measures 1,000 more.
fn steady(mut round: impl FnMut()) -> AllocationInfo {
    (0..4).for_each(|_| round());
    measure(|| (0..1000).for_each(|_| round()))
}

/// A task that waits over and over, on one waker.
macro_rules! forever {
    ($wait:expr) => {
        Task::<()>::new(async {
            loop {
                $wait.await.unwrap();
            }
        })
    };
}

fn poll_all(tasks: &mut [Task<'_, ()>]) {
    tasks.iter_mut().for_each(Task::assert_pending);
}

#[test]
fn a_steady_wait_on_a_barrier_allocates_nothing() {
    for barrier in [Barrier::new(100), Barrier::with_action(100, |_| Ok(()))] {
        let mut tasks = Vec::from_iter((1..100).map(|_| forever!(barrier.wait())));
        tasks.push(forever!(barrier.wait_or_cancel(pending())));
        assert_eq!(steady(|| poll_all(&mut tasks)).count_total, 0);
        assert!(barrier.phase() >= 1000);
    }
}

#[test]
fn a_steady_wait_on_the_drop_in_barrier_allocates_nothing() {
    let barrier = compat::Barrier::new(3);
    let wait = || async { Ok::<_, ()>(barrier.wait().await) };
    let mut tasks = [(); 3].map(|()| forever!(wait()));
    assert_eq!(steady(|| poll_all(&mut tasks)).count_total, 0);
}

#[test]
fn a_steady_count_down_allocates_nothing() {
    let barrier = Barrier::new(2);
    let mut waiter = forever!(barrier.wait());
    let info = steady(|| {
        waiter.assert_pending();
        barrier.count_down().unwrap();
    });
    assert_eq!((info.count_total, barrier.phase()), (0, 1004));
}

#[test]
fn a_steady_wait_on_a_participant_allocates_nothing() {
    for phaser in [Phaser::new(), Phaser::with_action(|_| Ok(()))] {
        let [mut a, mut b, mut c] = phaser.join_many(3).unwrap().try_into().unwrap();
        let mut tasks =
            [forever!(a.wait()), forever!(b.wait()), forever!(c.wait_or_cancel(pending()))];
        assert_eq!(steady(|| poll_all(&mut tasks)).count_total, 0);
        assert!(phaser.phase() >= 1000);
    }
}

#[test]
fn a_steady_wait_allocates_nothing_once_the_observers_of_counts_have_gone() {
    let (barrier, (phaser, [mut a, mut b])) = (Barrier::new(2), Phaser::of(Setup::default()));
    drop(Task::parked(barrier.wait_for_arrivals(500, 1)));
    drop(Task::parked(phaser.wait_for_arrivals(500, 1)));
    drop(Task::parked(phaser.wait_for_participants(3)));
    let mut tasks = [
        forever!(barrier.wait()),
        forever!(barrier.wait()),
        forever!(a.wait()),
        forever!(b.wait()),
    ];
    assert_eq!(steady(|| poll_all(&mut tasks)).count_total, 0);
    assert!(barrier.phase().min(phaser.phase()) >= 1000);
}

#[test]
fn a_steady_wait_inside_run_allocates_nothing() {
    async fn work(me: &mut Participant) -> Result<(), BoxError> {
        loop {
            me.wait().await?;
        }
    }
    let (phaser, handles) = Phaser::of::<3>(Setup::default());
    let mut tasks = handles.map(|me| Task::new(async { me.run(work).await.unwrap() }));
    assert_eq!(steady(|| poll_all(&mut tasks)).count_total, 0);
    assert!(phaser.phase() >= 1000);
}

/// Has each task wait until it parks, and then has them pass enough phases in quick succession for
/// `Adaptive` to yield.
fn park_and_hurry(tasks: &mut [Task<'_, ()>]) {
    tasks.iter_mut().for_each(|task| assert!(task.run().0.is_pending()));
    (0..40).for_each(|_| poll_all(tasks));
}

#[test]
fn a_steady_wait_allocates_nothing_under_any_policy() {
    for policy in POLICIES {
        let setup = || Setup::default().with_wait_policy(policy);
        let ((barrier, []), (phaser, [mut a, mut b])) =
            (Arc::<Barrier>::of(setup()), Phaser::of(setup()));
        barrier.add_participants(2).unwrap();
        let on_barrier = [forever!(barrier.wait()), forever!(barrier.wait_or_cancel(pending()))];
        let on_phaser = [forever!(a.wait()), forever!(b.wait_or_cancel(pending()))];
        for mut tasks in [on_barrier, on_phaser] {
            assert_eq!(steady(|| park_and_hurry(&mut tasks)).count_total, 0, "{policy:?}");
        }
        assert!(barrier.phase().min(phaser.phase()) >= 20_000);
    }
}

#[test]
fn a_steady_blocking_wait_allocates_nothing() {
    support::watchdog::arm();
    let (barrier, phaser) = (Barrier::new(2), Phaser::new());
    let [mut a, _b] = phaser.join_many(2).unwrap().try_into().unwrap();
    // Each outlasts the spinning, so the thread parks.
    let timeout = Duration::from_micros(300);
    let info = steady(|| {
        barrier.wait_blocking_timeout(timeout).unwrap_err();
        a.wait_blocking_timeout(timeout).unwrap_err();
    });
    assert_eq!(info.count_total, 0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "some systems allocate for each mutex")]
fn a_phaser_for_two_that_is_used_once_makes_seven_allocations() {
    let info = measure(|| {
        let phaser = Phaser::new();
        let [mut a, mut b] = phaser.join_many(2).unwrap().try_into().unwrap();
        let (mut first, mut second) = (a.wait(), b.wait());
        let mut cx = Context::from_waker(Waker::noop());
        assert!(first.poll_unpin(&mut cx).is_pending());
        assert!(matches!(second.poll_unpin(&mut cx), Poll::Ready(Ok(_))));
        assert!(matches!(first.poll_unpin(&mut cx), Poll::Ready(Ok(_))));
        drop((first, second));
        a.leave();
        b.leave();
    });
    assert_eq!((info.count_total, info.count_current), (7, 0));
}

#[test]
fn cancelled_waits_and_observers_keep_nothing() {
    let latch = Latch::new(1);
    let (barrier, phaser, collective) = (Barrier::new(2), Phaser::new(), Collective::new());
    let (mut participants, mut members) =
        (phaser.join_many(2).unwrap(), collective.join_many(2).unwrap());
    let info = steady(|| {
        drop(Task::parked(barrier.wait()));
        drop(Task::parked(barrier.wait_for_phase(0)));
        drop(Task::parked(participants[0].wait()));
        drop(Task::parked(phaser.closed()));
        drop(Task::parked(phaser.drained()));
        drop(Task::parked(barrier.wait_for_arrivals(0, 1)));
        drop(Task::parked(phaser.wait_for_participants(3)));
        drop(Task::parked(latch.wait()));
        drop(Task::parked(members[0].reduce(vec![0; 100], count)));
    });
    // The one waker that each handle stores was replaced by another of the same size.
    assert_eq!(info.bytes_current, 0);
}

#[test]
fn a_million_joins_and_leaves_keep_nothing() {
    let phaser = Phaser::new();
    let _resident = phaser.join().unwrap();
    let info = steady(|| {
        for _ in 0..1000 {
            let mut me = phaser.join().unwrap().with_name("visitor");
            drop(Task::parked(me.wait()));
            me.leave();
        }
    });
    assert_eq!(info.bytes_current, 0);
}

#[test]
fn a_million_replacements_keep_nothing() {
    let (phaser, [me]) = Phaser::of(Setup::default());
    let mut holder = Some(me.with_name("worker").with_drop_policy(DropPolicy::Vacate));
    let _resident = phaser.join().unwrap();
    let info = steady(|| {
        for _ in 0..500 {
            drop(holder.take());
            let vacancy = now(phaser.wait_for_vacancy()).unwrap().unwrap();
            let mut stuck = phaser.replace(&vacancy).unwrap();
            drop(Task::parked(stuck.wait()));
            holder = Some(phaser.replace(phaser.roll_call().seats().next().unwrap()).unwrap());
        }
    });
    assert_eq!(info.bytes_current, 0);
}

#[test]
fn members_that_are_replaced_with_a_result_unread_keep_nothing() {
    let (collective, [mut a, mut b]) = Collective::of(Setup::default());
    let echo = |values| async { Ok(values) };
    let info = steady(|| {
        let stuck = Task::parked(b.reduce_scatter(vec![0; 100], echo));
        now(a.reduce_scatter(vec![1; 100], echo)).unwrap();
        let mut new = collective.replace(collective.roll_call().seats().last().unwrap()).unwrap();
        // Far enough for the place of the unread result to be needed again.
        for _ in 0..2 {
            pass_together(Vec::from([&mut a, &mut new].map(|me| me.reduce_scatter(vec![], echo))));
        }
        drop(stuck);
        b = new;
    });
    assert_eq!((info.bytes_current, collective.status().completed()), (0, 3012));
}

#[test]
fn stuck_members_that_are_evicted_hold_none_of_their_results() {
    const RESULT: usize = 1 << 20;
    let (collective, [mut healthy]) = Collective::of(Setup::default());
    let step = |_: Vec<()>| async { Ok(vec![0_u8; RESULT]) };
    let mut never_dropped = Vec::new();
    let info = measure(|| {
        for _ in 0..100 {
            let mut stuck = collective.join().unwrap();
            never_dropped.push(Task::parked(async move { stuck.reduce((), step).await }));
            now(healthy.reduce((), step)).unwrap();
            collective.evict(collective.roll_call().seats().last().unwrap()).unwrap();
        }
    });
    assert!(info.bytes_current < RESULT as i64, "{info:?}");
}

async fn count<T>(values: Vec<T>) -> Result<usize, BoxError> {
    Ok(values.len())
}

#[test]
fn a_steady_round_allocates_only_the_list_of_its_values_under_any_policy() {
    for policy in POLICIES {
        let (collective, [mut a, mut b]) =
            Collective::of(Setup::default().with_wait_policy(policy));
        let mut tasks = [forever!(a.reduce(0_u64, count)), forever!(b.reduce(0, count))];
        (0..4).for_each(|_| park_and_hurry(&mut tasks));
        let first = collective.status().phase();
        let info = measure(|| (0..100).for_each(|_| park_and_hurry(&mut tasks)));
        let rounds = collective.status().phase() - first;
        // The round that is open may have been entered at one end of this and not at the other.
        assert!(rounds >= 1000 && info.count_total.abs_diff(rounds) <= 1, "{rounds}: {info:?}");
    }
}

#[test]
fn withdrawn_values_cost_the_same_however_many_there_were_or_could_be() {
    let withdrawals = |size, beside_another: bool| {
        let mut members = Collective::new().join_many(size).unwrap();
        let [a, b, ..] = &mut members[..] else { unreachable!() };
        let _other = beside_another.then(|| Task::parked(b.reduce(0_u64, count)));
        steady(|| drop(Task::parked(a.reduce(0, count))))
    };
    assert_eq!(withdrawals(2_000, false).bytes_total, withdrawals(20_000, false).bytes_total);
    assert_eq!(withdrawals(3, true).bytes_current, 0);
}

/// Parks every task but the last, which releases them, and checks that each was woken once.
fn pass_together<T: std::fmt::Debug>(mut futures: Vec<impl Future<Output = T> + Send>) {
    let last = futures.pop().unwrap();
    let parked = Vec::from_iter(futures.into_iter().map(Task::parked));
    now(last);
    for task in parked {
        assert_eq!(task.wakes(), 1);
        task.released();
    }
}

/// Work is counted in wakes and bytes rather than timed. Anything quadratic that neither shows
/// would take 200,000 far past the watchdog.
fn assert_linear_and_nothing_kept(crowd: impl Fn(usize)) {
    // Some systems allocate for a mutex when it is first locked, and a collective has one for its even
    // rounds and one for its odd.
    crowd(2);
    crowd(2);
    let [small, large] = [2_000, 200_000].map(|count| measure(|| crowd(count)));
    assert!(large.bytes_total <= 110 * small.bytes_total, "{small:?} {large:?}");
    assert_eq!((small.bytes_current, large.bytes_current), (0, 0));
}

#[test]
fn a_crowd_joins_passes_and_leaves_in_proportion_to_its_size() {
    let phaser = Phaser::new();
    assert_linear_and_nothing_kept(|size| {
        let crowd = Vec::from_iter((0..size).map(|_| phaser.join().unwrap()));
        let waits = crowd.into_iter().map(|mut me| async move {
            me.wait().await.unwrap();
            me.leave();
        });
        pass_together(waits.collect());
    });
}

#[test]
fn a_round_of_a_crowd_is_in_proportion_to_its_size() {
    let collective = Collective::new();
    assert_linear_and_nothing_kept(|size| {
        let calls = collective.join_many(size).unwrap().into_iter().map(|mut me| async move {
            assert_eq!(me.reduce(Box::new(0), count).await.unwrap(), size);
            me.leave();
        });
        pass_together(calls.collect());
    });
}

#[test]
fn evicting_half_a_crowd_is_in_proportion_to_its_size() {
    let evictions: [fn(&Phaser); 2] = [
        |phaser| drop(phaser.evict_missing(phaser.phase(), 1).unwrap()),
        |phaser| phaser.roll_call().seats().step_by(2).for_each(|seat| phaser.evict(seat).unwrap()),
    ];
    for evict in evictions {
        let phaser = Phaser::new();
        assert_linear_and_nothing_kept(|size| {
            let mut crowd = phaser.join_many(size).unwrap();
            let present = crowd.iter_mut().skip(1).step_by(2);
            let waits = Vec::from_iter(present.map(|me| Task::parked(me.wait())));
            evict(&phaser);
            assert_eq!(phaser.participants(), size / 2);
            for wait in waits {
                assert_eq!(wait.wakes(), 1);
                wait.released().unwrap();
            }
            crowd.into_iter().for_each(Participant::leave);
        });
    }
}
