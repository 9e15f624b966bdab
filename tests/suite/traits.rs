//! The auto traits and bounds that users rely on. These fail by not compiling.

use std::error::Error;
use std::fmt::Debug;
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use phase_barrier::*;

const fn ordinary<T: Debug + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
const fn value<T: Copy + Eq + Hash + Debug + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
const fn error<T: Clone + Error + From<Closed> + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
fn send(_: impl Send) {}

const _: () = {
    ordinary::<Barrier>();
    value::<BarrierWaitResult>();
    value::<Status>();
    value::<CloseKind>();
    error::<Closed>();
    error::<WaitError>();
    error::<CountError>();
    assert!(Barrier::MAX_PARTICIPANTS >= 1 << 24);
};

const _: fn(&Barrier) = |barrier| {
    send((barrier.wait(), barrier.wait_or_cancel(async {})));
    send((barrier.closed(), barrier.wait_for_phase(0), barrier.phases()));
    #[cfg(feature = "timer")]
    send(barrier.wait_timeout(std::time::Duration::ZERO));
};

/// `FutureExt::catch_unwind` needs this.
const _: fn(&Barrier) = |barrier| {
    fn unwind_safe(_: impl UnwindSafe) {}
    unwind_safe((barrier.wait(), barrier.wait_or_cancel(std::future::ready(()))));
};

#[cfg(feature = "std")]
const _: fn(Phaser, Participant, Member<u8, u8>) = |phaser, mut participant, mut member| {
    fn owned(_: impl Send + 'static) {}
    fn fused(_: impl futures::future::FusedFuture + Unpin + Send) {}
    type OnlySend = std::cell::Cell<u8>;

    ordinary::<Phaser>();
    ordinary::<Participant>();
    ordinary::<RollCall>();
    ordinary::<ActionContext<'_>>();
    ordinary::<ParticipantWait<'_>>();
    ordinary::<Collective<OnlySend, OnlySend>>();
    ordinary::<Member<OnlySend, OnlySend>>();
    value::<DropPolicy>();

    fused(participant.wait());
    send(participant.wait_or_cancel(async {}));
    #[cfg(feature = "timer")]
    send(participant.wait_timeout(std::time::Duration::ZERO));
    send((phaser.closed(), phaser.wait_for_phase(0), phaser.wait_until_empty()));
    owned((phaser.phases(), participant));
    send(member.collective().closed());
    send(member.reduce(0, |_| async { Ok(0) }));
    send(member.reduce_or_cancel(0, async {}, |_| async { Ok(0) }));
};

/// rustc can lose track of `Send` for a signal whose closure takes a reference.
#[cfg(feature = "std")]
const _: fn(Barrier, Participant, Member<u8, u8>) = |barrier, mut participant, mut member| {
    use futures::FutureExt;

    send(async move {
        let (_, mut inbox) = tokio::sync::mpsc::channel::<&'static str>(1);
        let _ = barrier.wait_or_cancel(inbox.recv().map(|_| ())).await;
        let _ = participant.wait_or_cancel(inbox.recv().map(|_| ())).await;
        let _ = member.reduce_or_cancel(0, inbox.recv().map(|_| ()), |_| async { Ok(0) }).await;
    });
};

/// Any `IntoFuture` is a signal.
async fn _generic_signal(barrier: &Barrier, signal: impl IntoFuture<Output = ()>) {
    let _ = barrier.wait_or_cancel(signal).await;
}

const _: () = {
    value::<WaitPolicy>();
    let _ = [CloseKind::Evicted, CloseKind::Replaced];
};

static _WITH_A_POLICY: Barrier = Barrier::new(2).with_wait_policy(WaitPolicy::Park);

#[cfg(feature = "std")]
const _: fn(Phaser) = |phaser| {
    fn cloned<T: Clone>() {}
    fn ordered_and_displayed<T: Ord + std::fmt::Display>() {}

    ordinary::<Seat>();
    cloned::<Seat>();
    value::<Attendance>();
    value::<ParticipantId>();
    ordered_and_displayed::<ParticipantId>();
    error::<SeatError>();
    send(phaser.wait_for_vacancy());
};

/// Only `reduce` and `reduce_or_cancel` need a result that can be cloned.
#[cfg(feature = "std")]
fn _any_result<T: Send, R: Send>(seat: &Seat, value: fn() -> T) -> Result<(), BoxError> {
    let collective = Collective::<T, R>::default().clone();
    let mut member = collective.replace(seat)?.with_wait_policy(WaitPolicy::Park);
    let step = |_| async { Ok(Vec::new()) };
    send(member.reduce_scatter(value(), step));
    send(member.reduce_scatter_or_cancel(value(), async {}, step));
    send((collective.wait_for_round(0), collective.wait_until_empty(), collective.closed()));
    send((collective.wait_for_vacancy(), collective.status(), collective.roll_call()));
    send((collective.evict(seat), collective.evict_missing(0, 1), collective.join_many(2)));
    ordinary::<Member<T, R>>();
    Collective::<T, R>::new().join()?.with_name("").with_drop_policy(DropPolicy::Vacate).leave();
    Ok(member.finish(Ok::<_, BoxError>(()))?)
}

const _: fn(&compat::Barrier, &Barrier) = |drop_in, barrier| {
    /// The future of tokio's wait is `Sync` too.
    fn shareable(_: impl Send + Sync + UnwindSafe) {}
    fn cloned<T: Clone>() {}

    ordinary::<compat::Barrier>();
    ordinary::<compat::BarrierWaitResult>();
    cloned::<compat::BarrierWaitResult>();
    shareable(drop_in.wait());
    let _: Result<u64, CountError> = barrier.count_down();
    let _ = (CloseKind::TimedOut, CountError::ActionRunning);
};

#[cfg(feature = "timer")]
const _: fn(&Barrier, &mut Participant) = |barrier, participant| {
    let timeout = std::time::Duration::ZERO;
    send((barrier.wait_or_close(timeout), participant.wait_or_close(timeout)));
};

#[cfg(feature = "std")]
const fn _number(id: ParticipantId) -> u64 {
    id.number()
}

#[cfg(feature = "std")]
const _: fn(Phaser, Participant) = |phaser, participant| {
    fn owned(_: impl Send + 'static) {}
    type OnlySend = std::cell::Cell<u8>;

    ordinary::<Coordinator<OnlySend, OnlySend>>();
    ordinary::<Round<'_, OnlySend, OnlySend>>();
    send(phaser.drained());
    owned(participant.run(async |me| me.wait().await));
};

/// With a coordinator, only `publish` needs a result that can be cloned.
#[cfg(feature = "std")]
fn _any_coordinated_result<T: Send + 'static, R: Send + 'static>(
    value: fn() -> T,
) -> Result<(), BoxError> {
    fn owned(_: impl Send + 'static) {}

    let (collective, mut coordinator) = Collective::<T, R>::coordinated();
    let mut member = collective.join()?;
    ordinary::<Coordinator<T, R>>();
    ordinary::<Round<'_, T, R>>();
    send(collective.drained());
    send(member.contribute(value()));
    send(member.contribute_or_cancel(value(), async {}));
    owned(member.run(async move |me| me.contribute(value()).await));
    // A round is held across an await.
    owned(async move {
        while let Some((round, _values)) = coordinator.next_round().await? {
            std::future::ready(()).await;
            round.scatter(Vec::new())?;
        }
        Ok::<_, Closed>(())
    });
    Ok(())
}

const _: fn(&Latch) = |latch| {
    fn shareable(_: impl Send + Sync) {}

    ordinary::<Latch>();
    shareable(latch.wait());
};

static _DROP_IN_WITH_A_POLICY: compat::Barrier =
    compat::Barrier::new(2).with_wait_policy(WaitPolicy::Park);

#[cfg(feature = "std")]
fn _observers_of_counts<T: Send, R: Send>(
    barrier: &Barrier,
    phaser: &Phaser,
    all: &Collective<T, R>,
) {
    send((barrier.wait_for_arrivals(0, 1), phaser.wait_for_arrivals(0, 1)));
    send((phaser.wait_for_participants(1), all.wait_for_participants(1)));
}
