//! Waking others. A waker's panic is not the caller's: it must neither cost the rest their wake-up
//! nor interrupt a phase's bookkeeping. The panic hook has reported it, so it stops here.

use event_listener::Event;

use crate::sys::contain;

/// Wakes every listener.
pub(crate) fn notify_all(event: &Event) {
    // A panic leaves the event's count of notified listeners wrong, which `notify` relies on but
    // `notify_additional` does not. Each attempt carries on after the listener that panicked.
    while contain(|| event.notify_additional(usize::MAX)).is_none() {}
}

#[cfg(feature = "std")]
#[inline]
pub(crate) fn wake(waker: &core::task::Waker) {
    contain(|| waker.wake_by_ref());
}
