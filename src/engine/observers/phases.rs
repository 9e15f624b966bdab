//! The stream of completed phases.

use core::ops::Deref;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};

use super::{Engine, Observer, Topic};
use crate::state::PhaseEnd;

/// It only counts, so it cannot lag or overflow.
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
