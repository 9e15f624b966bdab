//! One anonymous wait on a `Barrier`.
//!
//! `event-listener` clones, wakes and drops wakers in the middle of its own bookkeeping. After one
//! of them has panicked there, polling or dropping any listener of that event can panic too. So
//! each such call is contained, and a panic only means that the wait looks at the word again.

use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use event_listener::listener;
use pin_project_lite::pin_project;

use super::wait_list::WaitList;
use crate::engine::{Engine, Outcome};
use crate::state::Arrival;
use crate::status::Status;
use crate::sys::{contain, discard};
use crate::wait::Waiter;

#[inline]
pub(super) fn new<'a>(engine: &'a Engine, wait_list: &'a WaitList) -> impl Waiter {
    BarrierWait { engine, wait_list, state: WaitState::Outside, park, parked: None }
}

#[derive(Clone, Copy)]
enum WaitState {
    /// Not counted.
    Outside,
    /// Not counted, because the action of this phase was running.
    Behind(u64),
    /// Counted in this phase.
    Arrived(u64),
}

pin_project! {
    /// A listener on the stack can only live in an `async fn`, whose future has no name. `P` is
    /// always `park`, and is here to give that future the name `F`.
    struct BarrierWait<'a, P, F> {
        engine: &'a Engine,
        wait_list: &'a WaitList,
        state: WaitState,
        park: P,
        #[pin]
        parked: Option<F>,
    }

    impl<P, F> PinnedDrop for BarrierWait<'_, P, F> {
        fn drop(this: Pin<&mut Self>) {
            if let WaitState::Arrived(phase) = this.state {
                this.engine.withdraw(phase);
            }
            stop_listening(this.project().parked);
        }
    }
}

/// Resolves when the waiter should look at the word again. That can be early, since a
/// dropped listener passes its notification on. `None` after a panic.
async fn park(engine: &Engine, wait_list: &WaitList, state: WaitState) -> Option<()> {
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
    poll_fn(|cx| poll_contained(Pin::new(&mut listener), cx)).await
}

#[inline]
fn poll_contained<F: Future>(future: Pin<&mut F>, cx: &mut Context<'_>) -> Poll<Option<F::Output>> {
    contain(|| future.poll(cx)).map_or(Poll::Ready(None), |poll| poll.map(Some))
}

#[inline]
fn stop_listening<F>(mut parked: Pin<&mut Option<F>>) {
    contain(|| parked.set(None));
}

impl<'a, P, F> Future for BarrierWait<'a, P, F>
where
    P: Fn(&'a Engine, &'a WaitList, WaitState) -> F,
    F: Future<Output = Option<()>>,
{
    type Output = Outcome;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Outcome> {
        loop {
            // Asking the word before the listener saves a woken waiter one lock.
            if let Some(outcome) = self.as_mut().try_pass() {
                return Poll::Ready(outcome);
            }
            let mut this = self.as_mut().project();
            if this.parked.is_none() {
                this.parked.set(Some((this.park)(this.engine, this.wait_list, *this.state)));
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
    P: Fn(&'a Engine, &'a WaitList, WaitState) -> F,
    F: Future<Output = Option<()>>,
{
    fn engine(&self) -> &Engine {
        self.engine
    }

    fn arrived_in(&self) -> Option<u64> {
        match self.state {
            WaitState::Arrived(phase) => Some(phase),
            WaitState::Outside | WaitState::Behind(_) => None,
        }
    }

    #[inline]
    fn try_pass(self: Pin<&mut Self>) -> Option<Outcome> {
        let this = self.project();
        if let WaitState::Arrived(phase) = *this.state {
            let outcome = this.engine.take_outcome(phase, false)?;
            *this.state = WaitState::Outside;
            return Some(outcome);
        }
        match this.engine.arrive(Arrival::Anonymous, *this.wait_list) {
            Ok(change) if change.sealed() => this.engine.take_outcome(change.before.phase(), true),
            Ok(change) => {
                *this.state = WaitState::Arrived(change.before.phase());
                // It may have been listening for the phase before.
                stop_listening(this.parked);
                None
            }
            Err(state) if state.is_closed() => Some(Err(this.engine.cause())),
            Err(state) => {
                *this.state = WaitState::Behind(state.completed());
                None
            }
        }
    }

    fn give_up(self: Pin<&mut Self>) -> Option<Status> {
        let status = self.engine.give_up(self.arrived_in())?;
        *self.project().state = WaitState::Outside;
        Some(status)
    }
}
