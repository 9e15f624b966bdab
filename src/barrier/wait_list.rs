//! Where a `Barrier`'s waiters park: the events, and a waiter's listener on one of them.

use core::future::poll_fn;
use core::panic::AssertUnwindSafe;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use event_listener::{Event, listener};
use pin_project_lite::pin_project;

use crate::engine::WakeWaiters;
use crate::sys::{const_fn, contain, discard, notify_all};

/// A *lane* is one of the events that a phase's waiters are spread over.
const MAX_LANES: usize = 4;
/// The fewest participants for which a barrier has several lanes. Each lane costs the sealer a lock,
/// which a smaller group does not win back.
const CROWD: usize = 8;
/// Spreading waiters over the lanes one by one shuffles the order in which they wake, which costs
/// cache misses in a very large group. So after this many, arrivals share a lane in runs of this length.
const RUN_LENGTH: usize = 8192;

/// Events for even phases and events for odd ones, so that ending a phase does not wake those who
/// have already moved on to the next.
///
/// An event wakes its listeners under its lock, and each listener needs that lock in order to leave.
/// With a phase's waiters spread over several lanes, other threads can get on with one lane while
/// the next is being woken.
pub(super) struct WaitList {
    events: [[Event; MAX_LANES]; 2],
    /// How many lanes are used: a power of two. The number affects only speed, so it does not follow
    /// later changes of count.
    lanes: usize,
}

impl WaitList {
    const_fn! {
        #[inline]
        pub(super) const fn new(participants: usize) -> Self {
            Self {
                events: [
                    [Event::new(), Event::new(), Event::new(), Event::new()],
                    [Event::new(), Event::new(), Event::new(), Event::new()],
                ],
                // A barrier that starts empty is going to grow, perhaps to a large size.
                lanes: if participants == 0 || participants >= CROWD { MAX_LANES } else { 1 },
            }
        }
    }

    /// An event that is notified when `phase` ends. `arrived` only picks the lane, and may be stale.
    #[inline]
    pub(super) fn of(&self, phase: u64, arrived: usize) -> &Event {
        let spread = if arrived < RUN_LENGTH { arrived } else { arrived / RUN_LENGTH };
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

/// One waiter's place on an event. The listener lives inside the wait, so parking allocates nothing.
///
/// `event-listener` clones, wakes and drops wakers in the middle of its own bookkeeping. After one
/// of them has panicked there, polling or dropping any listener of that event can panic too. So
/// each such call is contained here, and a panic only means that the wait looks at the word again.
pub(super) trait Listener<'a> {
    /// Starts to listen to `event`, unless already listening, and is ready once notified. A notification
    /// can come before the phase ends, since a listener that is dropped passes its own on.
    fn poll(self: Pin<&mut Self>, event: &'a Event, cx: &mut Context<'_>) -> Poll<()>;

    /// Stops listening. After a poll that was ready, this must be called before the next poll.
    fn stop(self: Pin<&mut Self>);
}

#[inline]
pub(super) fn listener<'a>() -> impl Listener<'a> {
    StackListener { listen, listening: None }
}

pin_project! {
    /// `event-listener`'s listener that does not allocate can only live in an `async fn`, whose future
    /// has no type name. `L` is always the function `listen`, and is here so that `F` names its future.
    struct StackListener<L, F> {
        listen: L,
        #[pin]
        listening: Option<F>,
    }

    impl<L, F> PinnedDrop for StackListener<L, F> {
        fn drop(this: Pin<&mut Self>) {
            drop_contained(this.project().listening);
        }
    }
}

/// Why `listen` returned.
enum Heard {
    Notification,
    Panic,
}

async fn listen(event: &Event) -> Heard {
    listener!(event => listener);
    // The panic is caught in here. Otherwise unwinding would drop the listener, which can panic again
    // and so abort the process.
    let heard = poll_fn(|cx| match contain(|| Pin::new(&mut listener).poll(cx)) {
        Some(poll) => poll.map(|()| Heard::Notification),
        None => Poll::Ready(Heard::Panic),
    });
    // Without `AssertUnwindSafe`, the closure's `&mut` would make every wait's future `!UnwindSafe`.
    AssertUnwindSafe(heard).await
}

impl<'a, L: Fn(&'a Event) -> F, F: Future<Output = Heard>> Listener<'a> for StackListener<L, F> {
    #[inline]
    fn poll(self: Pin<&mut Self>, event: &'a Event, cx: &mut Context<'_>) -> Poll<()> {
        let mut this = self.project();
        if this.listening.is_none() {
            this.listening.set(Some((this.listen)(event)));
        }
        let listening = this.listening.as_pin_mut().expect("it was just set");
        let poll = contain(|| listening.poll(cx)).unwrap_or(Poll::Ready(Heard::Panic));
        if let Heard::Panic = ready!(poll) {
            // The panic may have come from cloning this task's own waker, and then the wait would
            // retry for ever. Cloning the waker again lets such a panic reach the task.
            discard(cx.waker().clone());
        }
        Poll::Ready(())
    }

    #[inline]
    fn stop(self: Pin<&mut Self>) {
        drop_contained(self.project().listening);
    }
}

#[inline]
fn drop_contained<F>(mut listening: Pin<&mut Option<F>>) {
    // A wait that only yielded has no listener, and can skip the cost of catching a panic.
    if listening.is_some() {
        contain(|| listening.set(None));
    }
}
