//! Where a `Barrier`'s waiters park.

use event_listener::Event;

use crate::engine::WakeWaiters;
use crate::engine::wake::notify_all;
use crate::sys::const_fn;

/// A *lane* is one of the events that a phase's waiters are spread over.
const MAX_LANES: usize = 4;
/// Each lane costs the sealer a lock, which fewer waiters than this do not win back.
const CROWD: usize = 8;
/// Dealing waiters out one by one shuffles the order in which they wake. That costs cache misses in
/// a group much larger than this, so later arrivals are dealt out in runs of this length.
const RUN: usize = 8192;

/// Events for even phases and events for odd ones, so that ending a phase does not wake those who
/// have already moved on to the next.
///
/// An event wakes its listeners under its lock, which each of them then needs in order to leave.
/// With a phase's waiters spread over several lanes, other threads can get on with one lane while
/// the next is being woken.
pub(super) struct WaitList {
    events: [[Event; MAX_LANES]; 2],
    /// A power of two. It only affects speed, so it does not follow later changes of count.
    lanes: usize,
}

impl WaitList {
    const_fn! {
        pub(super) const fn new(participants: usize) -> Self {
            Self {
                events: [
                    [Event::new(), Event::new(), Event::new(), Event::new()],
                    [Event::new(), Event::new(), Event::new(), Event::new()],
                ],
                // One that starts empty is going to grow, to who knows what size.
                lanes: if participants == 0 || participants >= CROWD { MAX_LANES } else { 1 },
            }
        }
    }

    /// An event that is notified when `phase` ends. `arrived` only picks the lane, and may be stale.
    #[inline]
    pub(super) fn of(&self, phase: u64, arrived: usize) -> &Event {
        let spread = if arrived < RUN { arrived } else { arrived / RUN };
        &self.events[(phase % 2) as usize][spread & (self.lanes - 1)]
    }
}

impl WakeWaiters for WaitList {
    fn wake_phase(&self, phase: u64) {
        for lane in 0..self.lanes {
            notify_all(self.of(phase, lane));
        }
    }

    fn wake_all(&self) {
        self.wake_phase(0);
        self.wake_phase(1);
    }
}
