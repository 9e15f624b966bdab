//! What the runtime and `event-listener` cost by themselves.

use std::future::poll_fn;
use std::mem;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::Poll;

use event_listener::{Event, listener};

use crate::tasks::Party;

/// No barrier at all: one bare wake and poll.
pub struct Floor;

impl Party for Floor {
    const IN_STEP: bool = false;

    fn group(size: usize) -> Vec<Self> {
        (0..size).map(|_| Self).collect()
    }

    async fn wait(&mut self) {
        let mut woken = false;
        poll_fn(|cx| {
            if mem::replace(&mut woken, true) {
                return Poll::Ready(());
            }
            cx.waker().wake_by_ref();
            Poll::Pending
        })
        .await;
    }
}

/// The least that parks on a listener per phase: it cannot cancel, resize or close.
pub struct ListenerFloor {
    size: usize,
    arrivals: AtomicUsize,
    events: [Event; 2],
}

impl ListenerFloor {
    pub fn new(size: usize) -> Self {
        Self { size, arrivals: AtomicUsize::new(0), events: Default::default() }
    }

    pub async fn pass(&self) {
        let earlier = self.arrivals.fetch_add(1, AcqRel);
        let phase = earlier / self.size;
        let (event, full) = (&self.events[phase % 2], (phase + 1) * self.size);
        if earlier + 1 == full {
            event.notify(usize::MAX);
        }
        while self.arrivals.load(Acquire) < full {
            listener!(event => listener);
            if self.arrivals.load(Acquire) < full {
                listener.await;
            }
        }
    }
}
