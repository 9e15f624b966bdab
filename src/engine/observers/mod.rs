//! Following a barrier's word without taking part in its phases.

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
use crate::state::{PhaseEnd, State};

/// What an observer waits for. A close wakes the observers of every topic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    /// This many arrivals in this phase, or the phase's seal.
    #[cfg(feature = "std")]
    Arrivals(u64, usize),
    /// The end of this phase.
    Phase(u64),
    Close,
}

/// One observer's place among those that are parked.
struct Observer<E: Deref<Target = Engine>> {
    engine: E,
    ticket: Option<parked::Ticket>,
}

impl<E: Deref<Target = Engine>> Observer<E> {
    fn new(engine: E) -> Self {
        Self { engine, ticket: None }
    }

    /// Returns the answer that `check` finds in the word, or parks until `topic` is announced.
    fn poll<T>(
        &mut self,
        topic: Topic,
        cx: &mut Context<'_>,
        check: impl Fn(State) -> Option<T>,
    ) -> Poll<T> {
        let mut answer = check(self.engine.load());
        if answer.is_none() {
            self.engine.observers.park(&mut self.ticket, topic, cx);
            // Look again by writing to the word, not just reading it. Whoever updates the word later
            // then finds this observer parked, and any earlier update shows here.
            answer = check(self.engine.apply(Observers::mark_parked).after);
        }
        let Some(answer) = answer else { return Poll::Pending };
        self.stop();
        Poll::Ready(answer)
    }

    /// Removes this observer's waker, if it has parked one.
    fn stop(&mut self) {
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
    /// Resolves with the first answer of `check`. Only `topic` or a close may change that answer.
    async fn observe<T>(&self, topic: Topic, check: impl Fn(State) -> Option<T>) -> T {
        let mut observer = Observer::new(self);
        poll_fn(|cx| observer.poll(topic, cx, &check)).await
    }

    pub(crate) async fn closed(&self) -> Closed {
        self.observe(Topic::Close, |word| word.is_closed().then_some(())).await;
        self.cause()
    }

    /// Wakes the observers of arrivals that `word` satisfies. Every arrival and every seal is followed
    /// by this call, under no lock.
    #[inline(always)]
    pub(crate) fn announce_arrivals(&self, word: State) {
        self.observers.wake_arrivals(word);
    }

    /// Whether `announce_arrivals` may wake anyone.
    #[cfg(feature = "std")]
    #[inline(always)]
    pub(crate) fn arrivals_are_observed(&self, word: State) -> bool {
        self.observers.counts_arrivals(word)
    }

    #[cfg(feature = "std")]
    pub(crate) async fn wait_for_arrivals(&self, phase: u64, count: usize) -> Result<(), Closed> {
        let check = |word: State| {
            let arrived = if phase == word.phase() { word.arrived() } else { 0 };
            if phase < word.phase() {
                Some(Ok(()))
            } else if word.is_closed() {
                Some(Err(self.cause()))
            } else {
                (arrived >= count).then_some(Ok(()))
            }
        };
        self.observe(Topic::Arrivals(phase, count), check).await
    }

    pub(crate) async fn wait_for_phase(&self, phase: u64) -> Result<(), Closed> {
        match self.observe(Topic::Phase(phase), |word| word.end_of(phase)).await {
            PhaseEnd::Complete => Ok(()),
            PhaseEnd::Closed => Err(self.cause()),
        }
    }
}

/// The stream of completed phases. The stream stores only the next number, so a slow reader cannot
/// make it overflow.
pub(crate) struct Phases<E: Deref<Target = Engine>> {
    observer: Observer<E>,
    /// The phase to yield next. `None` once the stream has ended.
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
        let end = self.observer.poll(Topic::Phase(phase), cx, |word| word.end_of(phase));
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
