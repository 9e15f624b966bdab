//! This crate's steady waits. `compare` builds this file against two revisions, so it names the
//! crate `subject`, and uses only what both have.

use std::sync::Arc;

use super::subject::{Barrier, Collective, Member, Participant, Phaser, WaitPolicy};
use crate::support::tasks::{Cell, parties, share};

pub fn barrier(cell: Cell<'_>) -> f64 {
    cell.time(share(Barrier::new(cell.size), cell.size))
}

pub fn barrier_with(policy: WaitPolicy, cell: Cell<'_>) -> f64 {
    cell.time(share(Barrier::new(cell.size).with_wait_policy(policy), cell.size))
}

pub fn phaser(cell: Cell<'_>) -> f64 {
    cell.time(Phaser::new().join_many(cell.size).unwrap())
}

pub fn phaser_with(policy: WaitPolicy, cell: Cell<'_>) -> f64 {
    let all = Phaser::new().join_many(cell.size).unwrap().into_iter();
    cell.time(all.map(|me| me.with_wait_policy(policy)).collect())
}

pub fn reduce(cell: Cell<'_>) -> f64 {
    cell.time(members(cell.size).collect())
}

pub fn reduce_with(policy: WaitPolicy, cell: Cell<'_>) -> f64 {
    cell.time(members(cell.size).map(|me| me.with_wait_policy(policy)).collect())
}

pub fn reduce_scatter(cell: Cell<'_>) -> f64 {
    cell.time(members(cell.size).map(Scatters).collect())
}

/// The members of a new collective.
pub fn members(size: usize) -> impl Iterator<Item = Member<u64, u64>> {
    Collective::new().join_many(size).unwrap().into_iter()
}

struct Scatters(Member<u64, u64>);

parties! {
    Arc<Barrier>: |me| Barrier::wait(me).await.unwrap();
    Participant: |me| Participant::wait(me).await.unwrap(), leave: me;
    Member<u64, u64>:
        |me| me.reduce(1, |values| async move { Ok(values.iter().sum()) }).await.unwrap(),
        leave: me;
    Scatters: |me| me.0.reduce_scatter(1, |values| async move { Ok(values) }).await.unwrap(),
        leave: me.0;
}
