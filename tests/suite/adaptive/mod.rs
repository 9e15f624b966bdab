//! The default wait policy, counted poll by poll for every kind of wait.
//!
//! These tests see each yield, so they poll only with `Task::poll_once` and `Task::run`. They set no
//! policy unless they say so, whatever `WAIT_POLICY` is.

mod alone;
mod one_thread;
#[cfg(feature = "std")]
mod two_threads;

use std::fmt::Debug;
use std::future::pending;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use phase_barrier::{Barrier, WaitPolicy, compat};

/// One participant, and one of its calls.
trait Waiter: Send {
    /// Resolves with whether it led, unless it is a member.
    fn wait(&mut self) -> BoxFuture<'_, Option<bool>>;
}

struct Call<H>(H, fn(&mut H) -> BoxFuture<'_, Option<bool>>);

impl<H: Send> Waiter for Call<H> {
    fn wait(&mut self) -> BoxFuture<'_, Option<bool>> {
        self.1(&mut self.0)
    }
}

/// A new barrier, whose `N` participants all make the same call.
struct Case<const N: usize> {
    name: &'static str,
    /// Its `Debug` text has the phase and the counts, even for the drop-in barrier.
    gate: Box<dyn Debug>,
    waiters: [Box<dyn Waiter>; N],
}

/// Lists a case for each function that makes a barrier and each call on its participants.
macro_rules! cases {
    ($policy:ident: $($(#[$attr:meta])* $make:path, |$me:ident| $call:expr;)*) => {
        [$($(#[$attr])* {
            let (gate, handles) = $make($policy);
            let waiters = handles.map(|handle| -> Box<dyn Waiter> {
                Box::new(Call(handle, |$me| async move { $call }.boxed()))
            });
            Case { name: stringify!($make, $call), gate: Box::new(gate), waiters }
        }),*]
    };
}

/// Every kind of wait. Each case is printed, for when a test fails.
fn every_wait<const N: usize>(policy: Option<WaitPolicy>) -> impl Iterator<Item = Case<N>> {
    #[cfg(feature = "std")]
    use std::future::{poll_fn, ready};
    #[cfg(feature = "timer")]
    const HOUR: std::time::Duration = std::time::Duration::from_secs(3600);

    let cases = cases! { policy:
        barrier, |me| Some(me.wait().await.unwrap().is_leader());
        barrier, |me| Some(me.wait_or_cancel(pending()).await.unwrap().is_leader());
        #[cfg(feature = "timer")]
        barrier, |me| Some(me.wait_timeout(HOUR).await.unwrap().is_leader());
        #[cfg(feature = "timer")]
        barrier, |me| Some(me.wait_or_close(HOUR).await.unwrap().is_leader());
        drop_in, |me| Some(me.wait().await.is_leader());
        #[cfg(feature = "timer")]
        watched_drop_in, |me| Some(me.wait().await.is_leader());
        #[cfg(feature = "std")]
        handles::phaser, |me| Some(me.wait().await.unwrap().is_leader());
        #[cfg(feature = "std")]
        handles::phaser, |me| Some(me.wait_or_cancel(pending()).await.unwrap().is_leader());
        #[cfg(feature = "std")]
        handles::phaser, |me| Some(poll_fn(|cx| me.poll_wait(cx)).await.unwrap().is_leader());
        #[cfg(feature = "timer")]
        handles::phaser, |me| Some(me.wait_timeout(HOUR).await.unwrap().is_leader());
        #[cfg(feature = "timer")]
        handles::phaser, |me| Some(me.wait_or_close(HOUR).await.unwrap().is_leader());
        #[cfg(feature = "std")]
        handles::collective, |me| me.reduce(None, |_| ready(Ok(None))).await.unwrap();
        #[cfg(feature = "std")]
        handles::collective, |me| me.reduce_or_cancel(None, pending(), |_| ready(Ok(None))).await.unwrap();
        #[cfg(feature = "std")]
        handles::collective, |me| me.reduce_scatter(None, |all| ready(Ok(all))).await.unwrap();
        #[cfg(feature = "std")]
        handles::coordinated, |me| me.contribute(None).await.unwrap();
        #[cfg(feature = "std")]
        handles::coordinated, |me| me.contribute_or_cancel(None, pending()).await.unwrap();
    };
    cases.into_iter().inspect(|case| println!("{}", case.name))
}

fn shared<T, const N: usize>(barrier: T) -> (Arc<T>, [Arc<T>; N]) {
    let barrier = Arc::new(barrier);
    (barrier.clone(), [(); N].map(|()| barrier.clone()))
}

fn barrier<const N: usize>(policy: Option<WaitPolicy>) -> (Arc<Barrier>, [Arc<Barrier>; N]) {
    shared(policy.into_iter().fold(Barrier::new(N), Barrier::with_wait_policy))
}

type DropIn = Arc<compat::Barrier>;

fn drop_in<const N: usize>(policy: Option<WaitPolicy>) -> (DropIn, [DropIn; N]) {
    shared(policy.into_iter().fold(compat::Barrier::new(N), compat::Barrier::with_wait_policy))
}

#[cfg(feature = "timer")]
fn watched_drop_in<const N: usize>(policy: Option<WaitPolicy>) -> (DropIn, [DropIn; N]) {
    let barrier = compat::Barrier::new(N).panic_after(std::time::Duration::from_secs(3600));
    shared(policy.into_iter().fold(barrier, compat::Barrier::with_wait_policy))
}

#[cfg(feature = "std")]
mod handles {
    use phase_barrier::{Collective, Member, Participant, Phaser, WaitPolicy};

    use crate::support::arc_task::OnWake;

    type Value = Option<bool>;
    type Members<const N: usize> = (Collective<Value, Value>, [Member<Value, Value>; N]);

    pub fn phaser<const N: usize>(policy: Option<WaitPolicy>) -> (Phaser, [Participant; N]) {
        let phaser = Phaser::new();
        let join =
            |()| policy.into_iter().fold(phaser.join().unwrap(), Participant::with_wait_policy);
        (phaser.clone(), [(); N].map(join))
    }

    pub fn collective<const N: usize>(policy: Option<WaitPolicy>) -> Members<N> {
        join(Collective::new(), policy)
    }

    /// Its coordinator publishes inside the poll that seals, so its rounds take the same polls as
    /// those of `reduce`.
    pub fn coordinated<const N: usize>(policy: Option<WaitPolicy>) -> Members<N> {
        let (collective, mut coordinator) = Collective::coordinated();
        let members = join(collective, policy);
        OnWake::Poll.spawn(async move {
            while let Ok(Some((round, values))) = coordinator.next_round().await {
                round.scatter(values).unwrap();
            }
        });
        members
    }

    fn join<const N: usize>(
        all: Collective<Value, Value>,
        policy: Option<WaitPolicy>,
    ) -> Members<N> {
        let join = |()| policy.into_iter().fold(all.join().unwrap(), Member::with_wait_policy);
        (all.clone(), [(); N].map(join))
    }
}
