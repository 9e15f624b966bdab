//! Takes three tasks through each kind of barrier, with no clock, threads or imports.
//!
//! Reading the clock panics on this target, so finishing shows that no wait did.

use std::future::ready;
use std::pin::pin;

use futures::FutureExt;
use futures::future::{join_all, join3};
use futures::{executor::LocalPool, task::LocalSpawnExt};
use phase_barrier::{
    Barrier, Closed, Collective, Latch, Member, Participant, Phaser, WaitError, compat,
};

static BARRIER: Barrier = Barrier::new(3);
static DROP_IN: compat::Barrier = compat::Barrier::new(3);
static FINISHED: Latch = Latch::new(3);

async fn work(mut participant: Participant, mut member: Member<u32, u32>, phases: u32) -> u32 {
    let mut total = 0;
    for phase in 0..phases {
        assert!(matches!(BARRIER.wait_or_cancel(ready(())).await, Err(WaitError::Cancelled(_))));
        assert_eq!(BARRIER.wait().await.unwrap().phase(), phase.into());
        assert_eq!(participant.wait().await.unwrap().phase(), phase.into());
        DROP_IN.wait().await;
        total += member.reduce(phase, |all| ready(Ok(all.iter().sum()))).await.unwrap();
    }
    participant.leave();
    member.leave();
    FINISHED.count_down();
    FINISHED.wait().await;
    total
}

/// Each of three tasks adds up three times each phase's number. Returns the grand total.
#[unsafe(no_mangle)]
pub extern "C" fn run(phases: u32) -> u32 {
    let participants = Phaser::with_action(|_| Ok(())).join_many(3).unwrap();
    let members = Collective::new().join_many(3).unwrap();
    let mut pool = LocalPool::new();
    let tasks = participants.into_iter().zip(members).map(|(participant, member)| {
        pool.spawner().spawn_local_with_handle(work(participant, member, phases)).unwrap()
    });
    let tasks = join_all(tasks);
    pool.run_until(tasks).iter().sum()
}

/// One task waits alone. Returns how often it yielded.
#[unsafe(no_mangle)]
pub extern "C" fn wait_alone(phases: u32) -> u32 {
    let barrier = Barrier::new(1);
    let mut alone = pin!(async {
        for _ in 0..phases {
            barrier.wait().await.unwrap();
        }
    });
    let mut yields = 0;
    while alone.as_mut().now_or_never().is_none() {
        yields += 1;
    }
    yields
}

/// The same total as `run`'s, from members inside `run` whose sums a coordinator works out.
#[unsafe(no_mangle)]
pub extern "C" fn coordinate(rounds: u32) -> u32 {
    let (collective, mut coordinator) = Collective::<u32, u32>::coordinated();
    let workers = collective.join_many(3).unwrap().into_iter().map(|member| {
        member.run(async |me| {
            let mut total = 0;
            for round in 0..rounds {
                total += me.contribute(round).await?;
            }
            Ok::<_, Closed>(total)
        })
    });
    let add_up = async {
        while let Some((round, values)) = coordinator.next_round().await.unwrap() {
            assert!(round.members().iter().map(|id| id.number()).eq(0..3));
            round.publish(values.iter().sum()).unwrap();
        }
    };
    let everything = join3(collective.drained(), add_up, join_all(workers));
    let (drained, (), totals) = LocalPool::new().run_until(everything);
    drained.unwrap();
    totals.into_iter().map(Result::unwrap).sum()
}
