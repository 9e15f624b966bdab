//! Following a barrier without taking part in it.
//!
//! Each observer listens first and reads the word second, so no change can fall in between.

use core::future::poll_fn;
use core::ops::Deref;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use event_listener::{Event, EventListener, listener};
use futures_core::{FusedStream, Stream};

use super::Engine;
use crate::error::Closed;
use crate::state::PhaseEnd;

pub(crate) async fn closed(engine: &Engine) -> Closed {
    until(&engine.ending, || engine.load().is_closed().then(|| engine.cause())).await
}

pub(crate) async fn phase(engine: &Engine, phase: u64) -> Result<(), Closed> {
    match until(&engine.progress, || engine.watch().end_of(phase)).await {
        PhaseEnd::Complete => Ok(()),
        PhaseEnd::Closed => Err(engine.cause()),
    }
}

#[cfg(feature = "std")]
pub(crate) async fn empty(engine: &Engine) -> Result<(), Closed> {
    let check = || match engine.load() {
        state if state.is_closed() => Some(Err(engine.cause())),
        state => (state.participants() == 0).then_some(Ok(())),
    };
    until(&engine.ending, check).await
}

/// Resolves with the first answer of `check`, which is asked on every poll.
async fn until<T>(event: &Event, check: impl Fn() -> Option<T>) -> T {
    loop {
        listener!(event => listener);
        let answer = poll_fn(|cx| {
            // Polled first, or dropping it would pass its notification on to another observer.
            let notified = Pin::new(&mut listener).poll(cx);
            check().map_or(notified.map(|()| None), |answer| Poll::Ready(Some(answer)))
        });
        if let Some(answer) = answer.await {
            return answer;
        }
    }
}

/// The stream of completed phases. It only counts, so it cannot lag or overflow.
pub(crate) struct Phases<E> {
    engine: E,
    /// `None` once the stream has ended.
    next: Option<u64>,
    /// On the heap, to keep the stream `Unpin`.
    listener: Option<EventListener>,
}

impl<E: Deref<Target = Engine>> Phases<E> {
    pub(crate) fn new(engine: E) -> Self {
        Self { next: Some(engine.load().completed()), engine, listener: None }
    }
}

impl<E: Deref<Target = Engine> + Unpin> Stream for Phases<E> {
    type Item = u64;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<u64>> {
        let Self { engine, next, listener } = &mut *self;
        while let Some(phase) = *next {
            match (engine.watch().end_of(phase), &mut *listener) {
                (Some(PhaseEnd::Complete), _) => {
                    *next = Some(phase + 1);
                    return Poll::Ready(Some(phase));
                }
                (Some(PhaseEnd::Closed), _) => (*next, *listener) = (None, None),
                (None, None) => *listener = Some(engine.progress.listen()),
                (None, Some(listening)) => {
                    ready!(Pin::new(listening).poll(cx));
                    *listener = None;
                }
            }
        }
        Poll::Ready(None)
    }
}

impl<E: Deref<Target = Engine> + Unpin> FusedStream for Phases<E> {
    fn is_terminated(&self) -> bool {
        self.next.is_none()
    }
}
