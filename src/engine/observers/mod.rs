//! Following a barrier without taking part in it.

#[cfg_attr(not(feature = "std"), path = "parked_no_std.rs")]
mod parked;

use core::future::poll_fn;
use core::ops::Deref;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};

pub(super) use self::parked::Observers;
use super::Engine;
use crate::error::Closed;
use crate::state::PhaseEnd;

/// What an observer waits for. A close wakes all up to `Close`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    /// The end of this phase.
    Phase(u64),
    /// The end of this round of a collective, which comes after that of its phase.
    Round(u64),
    /// The departure of the last participant.
    Empty,
    /// A seat that is left vacant, or the departure of the last participant.
    Vacancy,
    /// The going of the last handle, or the end of an action or a round that outlasted it.
    Drained,
    /// A round for the coordinator, or the departure of the last participant.
    Seal,
    Close,
    /// The fencing of the handle whose mark has this address.
    Fence(usize),
}

pub(crate) struct Observer<E: Deref<Target = Engine>> {
    engine: E,
    ticket: Option<parked::Ticket>,
}

impl<E: Deref<Target = Engine>> Observer<E> {
    pub(crate) fn new(engine: E) -> Self {
        Self { engine, ticket: None }
    }

    /// Returns the answer of `check`, or parks until `topic` is announced.
    pub(crate) fn poll<T>(
        &mut self,
        topic: Topic,
        cx: &mut Context<'_>,
        check: impl Fn(&Engine) -> Option<T>,
    ) -> Poll<T> {
        let mut answer = check(&self.engine);
        if answer.is_none() {
            self.engine.observers.park(&mut self.ticket, topic, cx);
            // Whoever swaps the word after this will find the observer. Anything earlier shows in
            // the second look.
            self.engine.swap_watched();
            answer = check(&self.engine);
        }
        let Some(answer) = answer else { return Poll::Pending };
        self.stop();
        Poll::Ready(answer)
    }

    /// Takes its waker out of the queue.
    pub(crate) fn stop(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            self.engine.observers.remove(ticket);
        }
    }
}

impl<E: Deref<Target = Engine>> Drop for Observer<E> {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Engine {
    /// Resolves with the first answer of `check`, which may change only when `topic` is announced.
    pub(crate) async fn observe<T>(&self, topic: Topic, check: impl Fn() -> Option<T>) -> T {
        let mut observer = Observer::new(self);
        poll_fn(|cx| observer.poll(topic, cx, |_| check())).await
    }

    /// Wakes those who observe `topic`.
    #[inline]
    pub(crate) fn announce(&self, topic: Topic) {
        self.observers.wake_topic(topic);
    }

    pub(crate) async fn closed(&self) -> Closed {
        self.observe(Topic::Close, || self.load_open().err()).await
    }

    pub(crate) async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        match self.observe(Topic::Phase(phase), || self.load().end_of(phase)).await {
            PhaseEnd::Complete => Ok(()),
            PhaseEnd::Closed => Err(self.cause()),
        }
    }

    pub(crate) async fn wait_until_empty(&self) -> Result<(), Closed> {
        let check = || match self.load() {
            state if state.is_closed() => Some(Err(self.cause())),
            state if state.participants() == 0 && !state.is_running() => Some(Ok(())),
            _ => None,
        };
        self.observe(Topic::Empty, check).await
    }
}

/// The stream of completed phases. It only counts, so it cannot lag or overflow.
pub(crate) struct Phases<E: Deref<Target = Engine>> {
    observer: Observer<E>,
    /// `None` once the stream has ended.
    next: Option<u64>,
}

impl<E: Deref<Target = Engine>> Phases<E> {
    pub(crate) fn new(engine: E) -> Self {
        Self { next: Some(engine.load().completed()), observer: Observer::new(engine) }
    }
}

impl<E: Deref<Target = Engine> + Unpin> Stream for Phases<E> {
    type Item = u64;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<u64>> {
        let Some(phase) = self.next else { return Poll::Ready(None) };
        let end = self.observer.poll(Topic::Phase(phase), cx, |engine| engine.load().end_of(phase));
        let completed = (ready!(end) == PhaseEnd::Complete).then_some(phase);
        self.next = completed.map(|phase| phase + 1);
        Poll::Ready(completed)
    }
}

impl<E: Deref<Target = Engine> + Unpin> FusedStream for Phases<E> {
    fn is_terminated(&self) -> bool {
        self.next.is_none()
    }
}
