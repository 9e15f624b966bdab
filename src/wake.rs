//! Waking others. A waker's panic is not the caller's: it must neither cost the rest their wake-up
//! nor interrupt a phase's bookkeeping. The panic hook has reported it, so it stops here.

#[cfg(feature = "std")]
use {core::task::Waker, std::panic::catch_unwind};

use event_listener::Event;

/// Wakes every listener.
pub(crate) fn notify_all(event: &Event) {
    // A panic leaves the event's count of notified listeners wrong, which only `notify` consults.
    let notify = || event.notify_additional(usize::MAX);
    // Each attempt carries on after the listener that panicked.
    #[cfg(feature = "std")]
    while catch_unwind(notify).is_err() {}
    #[cfg(not(feature = "std"))]
    notify();
}

#[cfg(feature = "std")]
#[inline]
pub(crate) fn wake(waker: &Waker) {
    let _ = catch_unwind(|| waker.wake_by_ref());
}
