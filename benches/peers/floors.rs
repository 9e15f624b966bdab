//! What the runtime and `event-listener` cost by themselves.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use event_listener::{Event, listener};

use crate::support::tasks::Party;
use crate::support::yielding::yield_now;

/// No barrier at all: only this many bare wakes and polls.
#[derive(Clone)]
pub struct Yields(pub u32);

impl Party for Yields {
    async fn wait(&mut self) {
        yield_now(self.0).await;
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
