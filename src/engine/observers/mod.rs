//! Following a barrier without taking part in it.

#[cfg_attr(not(feature = "std"), path = "parked_no_std.rs")]
mod parked;
mod phases;

use core::future::poll_fn;
use core::ops::Deref;
use core::task::{Context, Poll};

pub(super) use self::parked::Observers;
pub(crate) use self::phases::Phases;
use super::Engine;
use crate::error::Closed;
use crate::state::PhaseEnd;

/// What an observer waits for. A close wakes them all.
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
    Close,
}

struct Observer<E: Deref<Target = Engine>> {
    engine: E,
    ticket: Option<parked::Ticket>,
}

impl<E: Deref<Target = Engine>> Observer<E> {
    fn new(engine: E) -> Self {
        Self { engine, ticket: None }
    }

    /// Returns the answer of `check`, or parks until `topic` is announced.
    fn poll<T>(
        &mut self,
        topic: Topic,
        cx: &mut Context<'_>,
        check: impl Fn(&Engine) -> Option<T>,
    ) -> Poll<T> {
        let answer = check(&self.engine).or_else(|| {
            self.engine.observers.park(&mut self.ticket, topic, cx);
            // Whoever swaps the word after this will find the observer. Anything earlier shows in
            // the second look.
            self.engine.swap_watched();
            check(&self.engine)
        });
        answer.inspect(|_| self.stop()).map_or(Poll::Pending, Poll::Ready)
    }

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
            state => (state.participants() == 0).then_some(Ok(())),
        };
        self.observe(Topic::Empty, check).await
    }
}
