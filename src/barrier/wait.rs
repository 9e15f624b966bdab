//! One anonymous wait on a `Barrier`.
//!
//! `event-listener` clones, wakes and drops wakers in the middle of its own bookkeeping. After one
//! of them has panicked there, polling or dropping any listener of that event can panic too. So
//! each such call is contained, and a panic only means that the wait looks at the word again.

use core::future::poll_fn;
use core::panic::AssertUnwindSafe;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;

use event_listener::listener;
use pin_project_lite::pin_project;

use super::Barrier;
use crate::engine::{Engine, Outcome};
use crate::error::Closed;
use crate::state::Arrival;
use crate::status::Status;
use crate::sys::{contain, discard};
use crate::trace::WaitSpan;
use crate::wait::{Pace, WaitPolicy, Waiter};

#[inline]
pub(super) fn new(barrier: &Barrier) -> impl Waiter {
    let (policy, pace, span) = (&barrier.policy, Pace::Park, WaitSpan::CLOSED);
    BarrierWait { barrier, policy, pace, state: WaitState::Outside, span, park, parked: None }
}

#[derive(Clone, Copy)]
enum WaitState {
    /// Not counted.
    Outside,
    /// Not counted, because the action of this phase was running.
    Behind(u64),
    /// Counted in this phase.
    Arrived(u64),
    /// Counted in this phase, which it sealed and so leads.
    Sealed(u64),
}

pin_project! {
    /// A listener on the stack can only live in an `async fn`, whose future has no name. `P` is
    /// always `park`, and is here to give that future the name `F`.
    struct BarrierWait<'a, P, F> {
        barrier: &'a Barrier,
        policy: &'a WaitPolicy,
        pace: Pace,
        state: WaitState,
        span: WaitSpan,
        park: P,
        #[pin]
        parked: Option<F>,
    }

    impl<P, F> PinnedDrop for BarrierWait<'_, P, F> {
        fn drop(this: Pin<&mut Self>) {
            if let WaitState::Arrived(phase) = this.state {
                this.barrier.engine.withdraw(phase);
            }
            stop_listening(this.project().parked);
        }
    }
}

/// Resolves when the waiter should look at the word again. That can be early, since a
/// dropped listener passes its notification on. `None` after a panic.
async fn park(Barrier { engine, wait_list, .. }: &Barrier, state: WaitState) -> Option<()> {
    let (WaitState::Behind(phase) | WaitState::Arrived(phase)) = state else {
        unreachable!("a wait that has not passed is behind an action or has arrived")
    };
    listener!(wait_list.of(phase, engine.load().arrived()) => listener);

    // The phase may have ended before we were listening.
    let word = engine.load();
    let turned_away = matches!(state, WaitState::Behind(_)) && word.is_closed();
    if word.end_of(phase).is_some() || turned_away {
        return Some(());
    }
    // Contained here, or unwinding would drop the listener, and a second panic would abort.
    // Without the assertion, the closure's `&mut` would cost every wait its `UnwindSafe`.
    AssertUnwindSafe(poll_fn(|cx| poll_contained(Pin::new(&mut listener), cx))).await
}

#[inline]
fn poll_contained<F: Future>(future: Pin<&mut F>, cx: &mut Context<'_>) -> Poll<Option<F::Output>> {
    contain(|| future.poll(cx)).map_or(Poll::Ready(None), |poll| poll.map(Some))
}

#[inline]
fn stop_listening<F>(mut parked: Pin<&mut Option<F>>) {
    contain(|| parked.set(None));
}

impl<P, F> BarrierWait<'_, P, F> {
    /// Arrives if it has not yet, and returns whether there may be an outcome to take.
    #[inline]
    fn arrive(self: Pin<&mut Self>) -> Result<bool, Closed> {
        let this = self.project();
        let Barrier { engine, wait_list, .. } = *this.barrier;
        if let WaitState::Arrived(_) | WaitState::Sealed(_) = this.state {
            return Ok(true);
        }
        *this.state = match this.pace.arrive(**this.policy, engine, Arrival::Anonymous, wait_list) {
            Ok(change) if change.sealed() => WaitState::Sealed(change.before.phase()),
            Ok(change) => {
                // It may have been listening for the phase before.
                stop_listening(this.parked);
                WaitState::Arrived(change.before.phase())
            }
            Err(state) if state.is_closed() => return Err(engine.cause()),
            Err(state) => WaitState::Behind(state.completed()),
        };
        match *this.state {
            WaitState::Arrived(phase) => this.span.open(&engine.tracer, phase, || None),
            WaitState::Behind(phase) => this.span.open(&engine.tracer, phase + 1, || None),
            WaitState::Sealed(_) | WaitState::Outside => return Ok(true),
        }
        Ok(false)
    }

    #[inline]
    fn take_outcome(self: Pin<&mut Self>) -> Option<Outcome> {
        let this = self.project();
        let outcome = match *this.state {
            WaitState::Arrived(phase) => this.barrier.engine.take_outcome(phase, false),
            WaitState::Sealed(phase) => this.barrier.engine.take_outcome(phase, true),
            WaitState::Outside | WaitState::Behind(_) => None,
        };
        outcome.inspect(|_| *this.state = WaitState::Outside)
    }
}

impl<'a, P, F> Future for BarrierWait<'a, P, F>
where
    P: Fn(&'a Barrier, WaitState) -> F,
    F: Future<Output = Option<()>>,
{
    type Output = Outcome;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        loop {
            // Asking the word before the listener saves a woken waiter one lock.
            if self.as_mut().arrive()? {
                if self.as_mut().project().pace.pause(cx) {
                    return Poll::Pending;
                }
                if let Some(outcome) = self.as_mut().take_outcome() {
                    return Poll::Ready(outcome);
                }
            }
            let mut this = self.as_mut().project();
            if let WaitState::Arrived(phase) = *this.state {
                if this.pace.try_yield(&this.barrier.engine, phase, cx) {
                    return Poll::Pending;
                }
            }
            if this.parked.is_none() {
                this.parked.set(Some((this.park)(this.barrier, *this.state)));
            }
            let parked = this.parked.as_mut().as_pin_mut().expect("it was just set");
            let panicked = ready!(poll_contained(parked, cx)).flatten().is_none();
            stop_listening(this.parked);
            if panicked {
                // A waker that cannot be cloned can never park. If that was it, its task must hear.
                discard(cx.waker().clone());
            }
        }
    }
}

impl<'a, P, F> Waiter for BarrierWait<'a, P, F>
where
    P: Fn(&'a Barrier, WaitState) -> F,
    F: Future<Output = Option<()>>,
{
    fn engine(&self) -> &Engine {
        &self.barrier.engine
    }

    fn arrived_in(&self) -> Option<u64> {
        match self.state {
            WaitState::Arrived(phase) | WaitState::Sealed(phase) => Some(phase),
            WaitState::Outside | WaitState::Behind(_) => None,
        }
    }

    fn is_parked(&self) -> bool {
        self.pace.parks()
    }

    #[inline]
    fn try_pass(mut self: Pin<&mut Self>) -> Option<Outcome> {
        *self.as_mut().project().policy = &WaitPolicy::Park;
        match self.as_mut().arrive() {
            Ok(may_have_ended) => may_have_ended.then(|| self.take_outcome())?,
            Err(closed) => Some(Err(closed)),
        }
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let status = self.engine().give_up(self.arrived_in())?;
        *self.project().state = WaitState::Outside;
        Some(status)
    }

    fn report_timeout(&self, status: Status, timeout: Duration) {
        self.span.in_scope(|| self.engine().tracer.timed_out(status, timeout));
    }
}
