//! Running a worker's whole life, so that the other participants learn how the work ended.
//!
//! A plain drop can only ask `thread::panicking`, whose answer depends on the executor. `run` catches
//! the panic itself, and also sees the work's error.

use std::any::Any;
use std::boxed::Box;
use std::format;
use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};

use super::Membership;
use super::mark::ArrivalMark;
use super::membership::HandleState;
use super::roster::Profile;
use super::watch::Watcher;
use crate::engine::queue::StoredWaker;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::id::ParticipantId;
use crate::sys::discard;

/// A `Participant` or a `Member`.
pub(crate) trait Handle {
    fn membership(&self) -> &Membership;

    /// Ends any call that the handle has under way, and returns the membership to depart with.
    fn ready_to_depart(&mut self) -> &mut Membership;
}

/// Runs `work` with `handle`, and departs as the work's end demands. Both handles' `run` call this.
pub(crate) fn run<H: Handle, V, E: Into<BoxError>>(
    handle: H,
    work: impl AsyncFnOnce(&mut H) -> Result<V, E>,
) -> impl Future<Output = Result<V, Closed>> {
    // The worker is made outside the `async` block, so that its destructor also reports a future that
    // is dropped before its first poll.
    let watch = SeatWatch::new(handle.membership());
    let mut worker = Worker { work: Some(work), watch, handle };
    async move {
        // The work's future is dropped at the end of this block, before anyone hears of the end.
        let end = {
            let Worker { work, watch, handle } = &mut worker;
            // The inner block only borrows the closure. Moving it in would store its captures again.
            let mut work = pin!(async {
                work.take().expect("the work starts once")(handle).await.map_err(Into::into)
            });
            poll_fn(|cx| poll_work(work.as_mut(), watch, cx)).await
        };
        worker.report(end)
    }
}

/// How the work ended.
enum End<V> {
    Returned(Result<V, BoxError>),
    Panicked(Box<dyn Any + Send>),
    /// The work was dropped unfinished: with `run`'s own future, or because its seat was taken.
    Dropped,
}

#[inline]
fn poll_work<V>(
    work: Pin<&mut impl Future<Output = Result<V, BoxError>>>,
    watch: &mut SeatWatch,
    cx: &mut Context<'_>,
) -> Poll<End<V>> {
    let poll = || {
        if watch.poll_fenced(cx).is_ready() {
            return Poll::Ready(End::Dropped);
        }
        match work.poll(cx) {
            Poll::Ready(result) => Poll::Ready(End::Returned(result)),
            Poll::Pending if watch.mark.check().is_err() => Poll::Ready(End::Dropped),
            Poll::Pending => Poll::Pending,
        }
    };
    match panic::catch_unwind(AssertUnwindSafe(poll)) {
        Ok(poll) => poll,
        Err(payload) => Poll::Ready(End::Panicked(payload)),
    }
}

struct Worker<H: Handle, W> {
    /// `None` once the work has started.
    work: Option<W>,
    watch: SeatWatch,
    handle: H,
}

impl<H: Handle, W> Worker<H, W> {
    /// Departs as `end` demands, and returns what `run` does.
    fn report<V>(&mut self, end: End<V>) -> Result<V, Closed> {
        // Stop watching the seat before leaving it. A supervisor may replace this worker at once, which
        // would wake this task in the middle of its own poll.
        self.watch.watcher.stop();
        // The closure is still here if the work never started.
        discard(self.work.take());
        let me = self.handle.ready_to_depart();
        if let Err(fenced) = self.watch.check() {
            // A fenced handle's `leave` does nothing. But the work may have swapped in another handle.
            me.leave();
            return match end {
                End::Panicked(payload) => panic::resume_unwind(payload),
                End::Returned(_) | End::Dropped => Err(fenced),
            };
        }
        match end {
            End::Returned(Ok(value)) => me.finish(Ok(value)),
            End::Returned(Err(error)) => Err(me.fail(me.blame_for(error))),
            End::Panicked(payload) => {
                let cause = |name: &str| Cause::panicked(format!("participant {name}"), &*payload);
                me.fail(me.blame(cause));
                panic::resume_unwind(payload)
            }
            End::Dropped => {
                let what =
                    |name: &str| format!("participant {name} was dropped before its work ended");
                Err(me.fail(me.blame(|name| Cause::new(CloseKind::Abandoned, what(name)))))
            }
        }
    }
}

impl<H: Handle, W> Drop for Worker<H, W> {
    fn drop(&mut self) {
        if self.handle.membership().state != HandleState::Gone {
            let _ = self.report(End::<()>::Dropped);
        }
    }
}

/// Watches the seat that the work began with, whatever becomes of the handle.
///
/// This parks a waker of its own. The waker that the handle's waits leave in the roster would not do:
/// the work may not have waited yet, or may have waited in a sub-task that is gone.
struct SeatWatch {
    watcher: Watcher,
    /// A clone of the waker that is parked, so that a poll with the same one takes no lock.
    waker: Option<StoredWaker>,
    mark: Arc<ArrivalMark>,
    id: ParticipantId,
    profile: Profile,
}

impl SeatWatch {
    fn new(me: &Membership) -> Self {
        Self {
            watcher: Watcher::new(me.group.clone()),
            waker: None,
            mark: me.mark.clone(),
            id: me.id,
            profile: me.profile.clone(),
        }
    }

    #[inline]
    fn poll_fenced(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let is_parked = self.waker.as_ref().is_some_and(|parked| parked.will_wake(cx.waker()));
        if is_parked && self.mark.check().is_ok() { Poll::Pending } else { self.park(cx) }
    }

    #[cold]
    fn park(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.waker = Some(StoredWaker::new(cx.waker()));
        self.watcher.poll(self.mark.topic(), cx, |_| self.mark.check().err()).map(|_fence| ())
    }

    /// Fails if the seat has been taken.
    fn check(&self) -> Result<(), Closed> {
        self.mark.check().map_err(|fence| fence.error(self.id, self.profile.name_or(&self.id)))
    }
}
