//! Waking others. A waker is the user's code, and can panic as it is woken, cloned or dropped. That
//! must neither cost anyone else a wake-up nor interrupt a phase's bookkeeping.

use core::task::Waker;

use event_listener::Event;

use crate::sys::{contain, discard};

/// Wakes every listener.
pub(crate) fn notify_all(event: &Event) {
    // A panic leaves the event's count of notified listeners wrong, which `notify` relies on but
    // `notify_additional` does not. Each attempt carries on after the listener that panicked.
    while contain(|| event.notify_additional(usize::MAX)).is_none() {}
}

/// A waker that others can wake and drop without its panic reaching them. It has no `Clone`, so the
/// only clone that can panic is the one in `new`, in the waker's own task.
pub(crate) struct StoredWaker(Option<Waker>);

impl StoredWaker {
    pub(crate) const NONE: Self = Self(None);

    pub(crate) fn new(waker: &Waker) -> Self {
        Self(Some(waker.clone()))
    }

    #[inline]
    pub(crate) fn will_wake(&self, waker: &Waker) -> bool {
        self.0.as_ref().is_some_and(|stored| stored.will_wake(waker))
    }

    #[inline]
    pub(crate) fn wake(&self) {
        contain(|| self.0.iter().for_each(Waker::wake_by_ref));
    }
}

impl Drop for StoredWaker {
    fn drop(&mut self) {
        discard(self.0.take());
    }
}
