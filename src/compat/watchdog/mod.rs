//! Turning a hang into a panic that explains it.
//!
//! A barrier with a timeout lists its pending waits in a [`Ledger`]. The first wait to find that its
//! phase has run out of time closes the barrier, with the whole report as the cause. Every wait then
//! panics with that cause, so they all show the waits as they were before any had unwound.

mod ledger;
mod setting;

use std::boxed::Box;
use std::format;
use std::io::{self, Write};
use std::panic::Location;
use std::pin::Pin;
use std::sync::Once;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use self::ledger::{Caller, Ledger};
use self::setting::{FROM_ENVIRONMENT, VARIABLE};
use crate::Barrier;
use crate::engine::Outcome;
use crate::error::{Cause, CloseKind, Closed};
use crate::os::{self, Alarm};
use crate::sys::{Deadline, Mutex, const_fn};
use crate::wait::TimedWaiter;

/// What a barrier keeps in order to report a hang.
pub(super) struct Watchdog {
    /// What `panic_after` was given.
    pub(super) timeout: Option<Duration>,
    created_at: &'static Location<'static>,
    /// Allocated by the first watched wait that is pending.
    ledger: Mutex<Option<Box<Ledger>>>,
    written_to_stderr: Once,
}

impl Watchdog {
    const_fn! {
        #[track_caller]
        #[inline]
        pub(super) const fn new() -> Self {
            Self {
                timeout: None,
                created_at: Location::caller(),
                ledger: Mutex::new(None),
                written_to_stderr: Once::new(),
            }
        }
    }

    /// A watch for a new wait, unless the barrier has no timeout. The watch is boxed so that the
    /// futures of other barriers need no room for one.
    #[inline]
    #[track_caller]
    pub(super) fn watch(&self) -> Option<Box<Watch>> {
        if self.timeout.is_none() && FROM_ENVIRONMENT.is_none() {
            return None;
        }
        Some(Watch::new(Location::caller()))
    }

    /// The timeout of a barrier that has one.
    #[track_caller]
    fn timeout(&self) -> Duration {
        match (self.timeout, &*FROM_ENVIRONMENT) {
            (Some(timeout), _) | (None, &Some(Ok(timeout))) => timeout,
            (None, Some(Err(complaint))) => panic!("{complaint}"),
            (None, None) => unreachable!("a barrier without a timeout watches no wait"),
        }
    }

    fn with_ledger<T>(&self, f: impl FnOnce(&mut Ledger) -> T) -> T {
        self.ledger.with(|ledger| f(ledger.get_or_insert_default()))
    }

    /// Closes `barrier` with a report of the hang that `waiter` has found, unless it is too late.
    fn close(&self, barrier: &Barrier, waiter: &impl TimedWaiter) {
        let report = self.with_ledger(|ledger| {
            let status = barrier.status();
            if waiter.arrived_in() != Some(status.phase()) || status.is_closed() {
                return None;
            }
            let (file, line) = (self.created_at.file(), self.created_at.line());
            let timeout = self.timeout();
            let counts = Cause::describe_timeout(timeout, status);
            let setting = if self.timeout.is_some() { "`panic_after`" } else { VARIABLE };
            let report = format!(
                "the barrier created at {file}:{line} is stuck: {counts}\n\
                 {ledger} If a task is only slow, raise {setting}."
            );
            Some((status, timeout, report))
        });
        if let Some((status, timeout, report)) = report {
            let cause = Cause::new(CloseKind::TimedOut, report);
            barrier.close_and_log(cause, || waiter.report_timeout(status, timeout));
        }
    }

    /// Panics with the report that `closed` holds.
    #[cold]
    #[track_caller]
    pub(super) fn fail(&self, closed: &Closed) -> ! {
        let report = closed.reason();
        // The test harness captures a panic's text, and never shows it if the test does not end. It
        // does not capture this. If the stream is gone, the panic still has the text.
        self.written_to_stderr.call_once(|| drop(writeln!(io::stderr(), "{report}")));
        panic!("{report}")
    }
}

/// One wait on a barrier that has a timeout.
pub(super) struct Watch {
    caller: Caller,
    /// The phase in which the ledger lists this wait as pending.
    pending_in: Option<u64>,
    /// When that phase runs out of time. The phase's clock runs for as long as this wait is pending, so
    /// the deadline does not move. `None` is too far off for the clock.
    deadline: Option<Deadline>,
    alarm: Alarm,
}

impl Watch {
    #[cold]
    fn new(caller: Caller) -> Box<Self> {
        Box::new(Self { caller, pending_in: None, deadline: None, alarm: Alarm::default() })
    }

    /// Polls `waiter`, and closes the barrier if the phase has run out of time.
    #[inline(never)]
    #[track_caller]
    pub(super) fn poll(
        &mut self,
        barrier: &super::Barrier,
        mut waiter: Pin<&mut impl TimedWaiter>,
        cx: &mut Context<'_>,
    ) -> Poll<Outcome> {
        let timeout = barrier.watchdog.timeout();
        let poll = waiter.as_mut().poll(cx);
        let (Poll::Pending, Some(phase)) = (&poll, waiter.arrived_in()) else { return poll };
        let Some(deadline) = self.deadline(&barrier.watchdog, phase, timeout) else { return poll };
        if deadline.has_passed() {
            barrier.watchdog.close(&barrier.inner, &*waiter);
            return waiter.poll(cx);
        }
        // A wait that has yielded is polled again without the timer's help.
        if waiter.pace().parks() {
            if let Err(error) = self.alarm.set(deadline, cx.waker()) {
                panic!(
                    "`panic_after` needs a timer thread, and could not start one: {error}. \
                     On this platform, do not call `panic_after` or set {VARIABLE}"
                );
            }
        }
        poll
    }

    /// Like `poll`, but blocks the thread until there is an outcome.
    #[track_caller]
    pub(super) fn block_on(
        &mut self,
        barrier: &super::Barrier,
        mut waiter: Pin<&mut impl TimedWaiter>,
    ) -> Outcome {
        let timeout = barrier.watchdog.timeout();
        if let Some(outcome) = waiter.as_mut().try_pass() {
            return outcome;
        }
        let phase = waiter.arrived_in().expect("without an action, every arrival is counted");
        let deadline = self.deadline(&barrier.watchdog, phase, timeout);
        if let Some(outcome) = os::block_until(waiter.as_mut(), deadline) {
            return outcome;
        }
        barrier.watchdog.close(&barrier.inner, &*waiter);
        os::park_until_ready(waiter)
    }

    /// Lists the wait as pending in `phase`, the first time, and returns that phase's deadline.
    fn deadline(&mut self, watchdog: &Watchdog, phase: u64, timeout: Duration) -> Option<Deadline> {
        if self.pending_in.replace(phase).is_none() {
            let waited =
                watchdog.with_ledger(|it| it.begin_wait(phase, self.caller, Instant::now()));
            self.deadline = Deadline::after(timeout.saturating_sub(waited));
        }
        self.deadline
    }

    /// Withdraws a wait that is dropped before it has ended, and notes that in the ledger.
    #[inline(never)]
    pub(super) fn give_up(&self, barrier: &super::Barrier, waiter: Pin<&mut impl TimedWaiter>) {
        let Some(phase) = self.pending_in else { return };
        // Withdrawn under the ledger's lock, so that a report's counts agree with its places.
        barrier.watchdog.with_ledger(|ledger| match waiter.give_up() {
            Some(_) => ledger.withdraw(phase, self.caller, Instant::now()),
            // The wait was too late to withdraw. After a close, nobody reads the ledger any more.
            None => ledger.drop_counted(phase, self.caller),
        });
    }
}
