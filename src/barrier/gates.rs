//! Where a `Barrier`'s waiters park.

use event_listener::Event;

use crate::engine::Parking;
use crate::sync::const_fn;

/// One event for even phases and one for odd, so that ending a phase does not wake those who have
/// already moved on to the next.
pub(super) struct Gates([Event; 2]);

impl Gates {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self([Event::new(), Event::new()])
        }
    }

    #[inline]
    pub(super) fn of(&self, phase: u64) -> &Event {
        &self.0[(phase % 2) as usize]
    }
}

impl Parking for Gates {
    fn wake_phase(&self, phase: u64) {
        self.of(phase).notify(usize::MAX);
    }

    fn wake_all(&self) {
        self.wake_phase(0);
        self.wake_phase(1);
    }
}
