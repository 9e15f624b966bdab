//! Notifying an `event-listener` event whose wakers may panic.

use event_listener::Event;

use super::contain;

/// Wakes every listener of `event`, even if some of their wakers panic.
pub(crate) fn notify_all(event: &Event) {
    // A panic leaves the event's count of notified listeners wrong. `notify` relies on that count,
    // but `notify_additional` does not. Each attempt carries on after the listener that panicked.
    while contain(|| event.notify_additional(usize::MAX)).is_none() {}
}
