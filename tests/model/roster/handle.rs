//! A trait for the methods that `Participant` and `Member` share, and those that their groups do.

use futures::FutureExt;
use futures::future::BoxFuture;
use phase_barrier::{
    BoxError, Closed, CountError, DropPolicy, Participant, Phaser, RollCall, Seat, SeatError,
    WaitPolicy,
};

use crate::collective::{Collective, Member};
use crate::outcome::Who;

pub type Work = BoxFuture<'static, Result<(), BoxError>>;

pub trait Handle: Sized {
    type Group: Clone;

    fn join(group: &Self::Group) -> Result<Self, CountError>;
    fn join_many(group: &Self::Group, count: usize) -> Result<Vec<Self>, CountError>;
    fn roll_call(group: &Self::Group) -> RollCall;
    fn vacancy(group: &Self::Group) -> Option<Seat>;
    fn evict(group: &Self::Group, seat: &Seat) -> Result<(), SeatError>;
    fn replace(group: &Self::Group, seat: &Seat) -> Result<Self, SeatError>;
    fn evict_missing(group: &Self::Group, at: u64, quorum: usize) -> Result<Vec<Seat>, SeatError>;

    fn group(&self) -> &Self::Group;
    fn who(&self) -> Who;
    fn is_fenced(&self) -> bool;
    fn with_name(self, name: &str) -> Self;
    fn with_drop_policy(self, policy: DropPolicy) -> Self;
    fn with_wait_policy(self, policy: WaitPolicy) -> Self;
    fn leave(self);
    fn finish(self, result: Result<usize, BoxError>) -> Result<usize, Closed>;
    fn run(self, work: Work) -> BoxFuture<'static, Result<(), Closed>>;
}

macro_rules! impl_handle {
    ($handle:ty, $group:ty, $getter:ident) => {
        impl Handle for $handle {
            type Group = $group;

            fn join(group: &$group) -> Result<Self, CountError> {
                group.join()
            }
            fn join_many(group: &$group, count: usize) -> Result<Vec<Self>, CountError> {
                group.join_many(count)
            }
            fn roll_call(group: &$group) -> RollCall {
                group.roll_call()
            }
            fn vacancy(group: &$group) -> Option<Seat> {
                group.wait_for_vacancy().now_or_never()?.ok()?
            }
            fn evict(group: &$group, seat: &Seat) -> Result<(), SeatError> {
                group.evict(seat)
            }
            fn replace(group: &$group, seat: &Seat) -> Result<Self, SeatError> {
                group.replace(seat)
            }
            fn evict_missing(
                group: &$group,
                at: u64,
                quorum: usize,
            ) -> Result<Vec<Seat>, SeatError> {
                group.evict_missing(at, quorum)
            }

            fn group(&self) -> &$group {
                self.$getter()
            }
            fn who(&self) -> Who {
                Who::new(self.id(), &self.name())
            }
            fn is_fenced(&self) -> bool {
                self.is_fenced()
            }
            fn with_name(self, name: &str) -> Self {
                self.with_name(name)
            }
            fn with_drop_policy(self, policy: DropPolicy) -> Self {
                self.with_drop_policy(policy)
            }
            fn with_wait_policy(self, policy: WaitPolicy) -> Self {
                self.with_wait_policy(policy)
            }
            fn leave(self) {
                self.leave();
            }
            fn finish(self, result: Result<usize, BoxError>) -> Result<usize, Closed> {
                self.finish(result)
            }
            fn run(self, work: Work) -> BoxFuture<'static, Result<(), Closed>> {
                self.run(async |_| work.await).boxed()
            }
        }
    };
}
impl_handle!(Participant, Phaser, phaser);
impl_handle!(Member, Collective, collective);
