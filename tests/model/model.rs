//! The documented behaviour as plain sequential data. Nothing here calls the crate.

use std::collections::BTreeSet;
use std::mem;
use std::task::{Poll, ready};
use std::time::Duration;

use phase_barrier::{Barrier, CloseKind};

/// The interesting states that a case came through.
pub type Reached = BTreeSet<&'static str>;

/// The message of every error and panic from an action or a step.
pub const FAULT: &str = "planned fault";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub phase: u64,
    pub completed: u64,
    pub participants: usize,
    pub arrived: usize,
}

/// How a wait or a `reduce` ends.
#[derive(Debug, PartialEq)]
pub enum Outcome {
    Passed { phase: u64, leader: bool },
    Reduced(Vec<u32>),
    TimedOut(Counts),
    Cancelled(Counts),
    Closed(CloseKind),
    Panicked,
}

#[derive(Debug, PartialEq)]
pub enum Refusal {
    TooMany { requested: usize, participants: usize },
    TooFew { requested: usize, participants: usize },
    AlreadyArrived { requested: usize, remaining: usize },
    Closed(CloseKind),
}

/// A way to wait. A timeout is either zero or too long to fire.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    Plain,
    OrCancel {
        fired: bool,
    },
    #[cfg(feature = "timer")]
    Timeout(Duration),
    Blocking,
    BlockingTimeout(Duration),
    Polled,
}

impl Wait {
    fn is_zero(self) -> bool {
        match self {
            #[cfg(feature = "timer")]
            Self::Timeout(timeout) => timeout.is_zero(),
            Self::BlockingTimeout(timeout) => timeout.is_zero(),
            _ => false,
        }
    }

    fn is_fired(self) -> bool {
        matches!(self, Self::OrCancel { fired: true })
    }

    pub fn is_blocking(self) -> bool {
        matches!(self, Self::Blocking | Self::BlockingTimeout(_))
    }
}

/// How an action or a step ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum End {
    #[default]
    Succeed,
    Fail,
    Panic,
}

/// What the action does on one run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Plan {
    pub close: bool,
    pub end: End,
}

#[derive(Debug, Default, PartialEq)]
pub struct Action {
    pub next: Plan,
    /// The phase and the participants that each run saw.
    pub runs: Vec<(u64, usize)>,
}

impl Action {
    pub fn run(&mut self, phase: u64, participants: usize) -> Plan {
        self.runs.push((phase, participants));
        mem::take(&mut self.next)
    }
}

/// One party's standing. A handle keeps its seat, whereas each `Barrier` wait has a new one.
#[derive(Default)]
pub struct Seat {
    /// The phase it has arrived in and not collected.
    pub arrival: Option<u64>,
    /// Whether that arrival outlasts a wait that gives up.
    firm: bool,
    pub gave_up_in: Option<u64>,
}

#[derive(Default)]
pub struct Model {
    pub counts: Counts,
    /// Why it closed, and something the error's text must mention.
    pub cause: Option<(CloseKind, String)>,
    pub action: Option<Action>,
    /// The last sealed phase, until one of its waiters has collected it and so led.
    unled: Option<u64>,
    /// Whether the current operation has a reason to wake anyone.
    pub may_wake: bool,
    pub reached: Reached,
}

impl Model {
    pub fn note(&mut self, state: &'static str, reached: bool) {
        if reached {
            self.reached.insert(state);
        }
    }

    pub fn open(&self) -> Result<(), CloseKind> {
        self.cause.as_ref().map_or(Ok(()), |(kind, _)| Err(*kind))
    }

    pub fn close(&mut self, kind: CloseKind, mention: &str) {
        self.note("closed again", self.cause.is_some());
        if self.cause.is_none() {
            self.note("closed on waiters", self.counts.arrived > 0);
            self.cause = Some((kind, mention.to_owned()));
            self.may_wake = true;
        }
    }

    /// Closes, unless the action or step succeeded.
    pub fn end(&mut self, end: End) {
        match end {
            End::Succeed => {}
            End::Fail => self.close(CloseKind::Failed, FAULT),
            End::Panic => self.close(CloseKind::Panicked, FAULT),
        }
    }

    pub fn remaining(&self) -> usize {
        self.counts.participants - self.counts.arrived
    }

    pub fn add(&mut self, requested: usize) -> Result<u64, Refusal> {
        self.open().map_err(Refusal::Closed)?;
        let participants = self.counts.participants;
        if requested > Barrier::MAX_PARTICIPANTS - participants {
            self.note("too many", true);
            return Err(Refusal::TooMany { requested, participants });
        }
        self.counts.participants += requested;
        Ok(self.counts.phase)
    }

    pub fn remove(&mut self, requested: usize) -> Result<(), Refusal> {
        self.open().map_err(Refusal::Closed)?;
        let (participants, remaining) = (self.counts.participants, self.remaining());
        if requested > participants {
            self.note("too few", true);
            return Err(Refusal::TooFew { requested, participants });
        }
        if requested > remaining {
            self.note("already arrived", true);
            return Err(Refusal::AlreadyArrived { requested, remaining });
        }
        self.counts.participants -= requested;
        let sealed = self.seal_if_full();
        self.note("sealed by removal", sealed);
        Ok(())
    }

    pub fn leave(&mut self, mut seat: Seat) {
        self.note("left after arriving", self.is_counted(&seat));
        seat.firm = false;
        self.withdraw(&mut seat);
        // Whoever waits for the phaser to empty is due.
        self.may_wake |= self.remove(1).is_ok() && self.counts.participants == 0;
    }

    fn seal_if_full(&mut self) -> bool {
        let Counts { phase, participants, arrived, .. } = self.counts;
        if arrived < participants.max(1) {
            return false;
        }
        self.counts.phase += 1;
        self.counts.arrived = 0;
        self.unled = Some(phase);
        self.may_wake = true;
        self.note("five phases", phase == 4);

        let plan = self.action.as_mut().map(|action| action.run(phase, participants));
        let Plan { close, end } = plan.unwrap_or_default();
        self.note("closed by the action", close);
        if close {
            self.close(CloseKind::Requested, "");
        }
        self.end(end);
        self.counts.completed += u64::from(end == End::Succeed);
        true
    }

    /// Whether `seat` is among the arrivals of the unsealed phase.
    pub fn is_counted(&self, seat: &Seat) -> bool {
        seat.arrival == Some(self.counts.phase)
    }

    /// The sealed phase that `seat` has yet to collect.
    pub fn owed(&self, seat: &Seat) -> Option<u64> {
        seat.arrival.filter(|&phase| phase < self.counts.phase)
    }

    fn count(&mut self, seat: &mut Seat) -> u64 {
        let phase = *seat.arrival.get_or_insert_with(|| {
            self.counts.arrived += 1;
            self.counts.phase
        });
        self.seal_if_full();
        phase
    }

    pub fn arrive(&mut self, seat: &mut Seat) -> Result<u64, CloseKind> {
        if let Some(phase) = self.owed(seat) {
            self.note("arrived before collecting", true);
            return Ok(phase);
        }
        self.open()?;
        seat.firm = true;
        Ok(self.count(seat))
    }

    /// A pending wait is dropped or gives up.
    pub fn withdraw(&mut self, seat: &mut Seat) {
        self.note("dropped after the seal", self.owed(seat).is_some());
        if self.is_counted(seat) && !seat.firm {
            self.note("withdrew", true);
            self.counts.arrived -= 1;
            seat.arrival = None;
            seat.gave_up_in = Some(self.counts.phase);
        }
    }

    fn give_up(&mut self, seat: &mut Seat) -> Counts {
        self.note("gave up on entry", seat.arrival.is_none());
        self.note("gave up after a firm arrival", seat.firm);
        let before = self.counts;
        self.withdraw(seat);
        seat.gave_up_in = Some(before.phase);
        before
    }

    /// One poll of a wait, as far as its phase being sealed.
    pub fn poll_seal(&mut self, seat: &mut Seat, wait: Wait) -> Poll<Result<u64, Outcome>> {
        if let Some(phase) = self.owed(seat) {
            self.note("signal lost to the seal", wait.is_fired());
            return Poll::Ready(Ok(phase));
        }
        self.open().map_err(Outcome::Closed)?;
        if wait.is_fired() {
            return Poll::Ready(Err(Outcome::Cancelled(self.give_up(seat))));
        }
        self.count(seat);
        seat.firm |= matches!(wait, Wait::Polled);
        match self.owed(seat) {
            Some(phase) => Poll::Ready(Ok(phase)),
            None if wait.is_zero() => Poll::Ready(Err(Outcome::TimedOut(self.give_up(seat)))),
            None => Poll::Pending,
        }
    }

    pub fn poll_wait(&mut self, seat: &mut Seat, wait: Wait) -> Poll<Outcome> {
        let sealed_before = self.owed(seat).is_some();
        let phase = match ready!(self.poll_seal(seat, wait)) {
            Ok(phase) => phase,
            Err(outcome) => return Poll::Ready(outcome),
        };
        *seat = Seat::default();
        if phase >= self.counts.completed {
            self.note("failed phase", true);
            return Poll::Ready(Outcome::Closed(self.open().unwrap_err()));
        }
        // A wait that seals its phase is also the first to collect it.
        let leader = self.unled.take_if(|unled| *unled == phase).is_some();
        self.note("vacant lead taken", leader && sealed_before);
        self.note("collected phases later", phase + 1 < self.counts.phase);
        self.note("collected after the close", sealed_before && self.cause.is_some());
        Poll::Ready(Outcome::Passed { phase, leader })
    }

    /// Whether a parked wait would get further if it were polled.
    pub fn is_due(&self, seat: &Seat, wait: Wait) -> bool {
        self.owed(seat).is_some() || self.cause.is_some() || wait.is_fired()
    }

    /// Whether a new wait would put the test's only thread to sleep.
    pub fn would_hang(&self, seat: &Seat, wait: Wait) -> bool {
        let is_last = seat.arrival.is_none() && self.remaining() <= 1;
        wait.is_blocking() && !(wait.is_zero() || is_last || self.is_due(seat, wait))
    }
}
