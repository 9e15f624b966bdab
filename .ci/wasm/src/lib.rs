//! Takes three tasks through each kind of barrier, with no clock, threads or imports.

use std::future::ready;

use futures::{executor::LocalPool, future::join_all, task::LocalSpawnExt};
use phase_barrier::{Barrier, Collective, Member, Participant, Phaser, WaitError};

static BARRIER: Barrier = Barrier::new(3);

async fn work(mut participant: Participant, mut member: Member<u32, u32>, phases: u32) -> u32 {
    let mut total = 0;
    for phase in 0..phases {
        assert!(matches!(BARRIER.wait_or_cancel(ready(())).await, Err(WaitError::Cancelled(_))));
        assert_eq!(BARRIER.wait().await.unwrap().phase(), phase.into());
        assert_eq!(participant.wait().await.unwrap().phase(), phase.into());
        total += member.reduce(phase, |all| ready(Ok(all.iter().sum()))).await.unwrap();
    }
    member.leave();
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
