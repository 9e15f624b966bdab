//! The model of one party's way through a phase: arriving, backing out and collecting.

use std::collections::BTreeSet;
use std::task::{Poll, ready};

use phase_barrier::CloseKind;

use crate::model::Model;
use crate::outcome::{Cause, Counts, Outcome};
use crate::wait::Wait;

/// A handle keeps its standing, whereas each `Barrier` wait has a new one.
#[derive(Default)]
pub struct Standing {
    /// The phase it has arrived in and not collected.
    pub arrival: Option<u64>,
    /// Whether that arrival outlasts a wait that gives up.
    firm: bool,
    pub gave_up_in: Option<u64>,
    /// Whether a wait has been called and has not returned a result, so that `arrive` is a retry.
    pub has_tried: bool,
    /// Whether its wait policy is `Park`.
    pub parks: bool,
    /// Whether its last arrival was by `arrive`, and no wait has been polled since.
    pub arrived_without_wait: bool,
    /// Whether a wait has yielded instead of arriving, and no arrival has followed yet.
    pub has_yielded: bool,
    /// Every phase that it has arrived in, less those that it withdrew from before a close.
    attended: BTreeSet<u64>,
    /// Whether one of its own calls has told it of the close.
    pub has_heard_close: bool,
    /// Why it has lost its seat, and the phase that was open then.
    pub fence: Option<(Cause, u64)>,
}

impl Standing {
    pub fn new(parks: bool) -> Self {
        Self { parks, ..Self::default() }
    }

    /// Is done with its phase, with or without the result.
    pub fn move_on(&mut self) {
        (self.arrival, self.gave_up_in) = (None, None);
        (self.firm, self.has_tried) = (false, false);
    }

    pub fn seated(&self) -> Result<(), Cause> {
        self.fence.as_ref().map_or(Ok(()), |(cause, _)| Err(cause.clone()))
    }
}

impl Model {
    /// Whether it is among the arrivals of the unsealed phase.
    pub fn is_counted(&self, standing: &Standing) -> bool {
        standing.arrival == Some(self.counts.phase)
    }

    /// Whether it is safe from being evicted or replaced.
    pub fn is_present(&self, standing: &Standing) -> bool {
        standing.arrival.is_some_and(|phase| phase >= self.counts.completed)
    }

    /// The sealed phase that it has yet to collect.
    pub fn owed(&self, standing: &Standing) -> Option<u64> {
        standing.arrival.filter(|&phase| phase < self.counts.phase && standing.fence.is_none())
    }

    /// The open phase, which stands still for a fenced handle.
    pub fn open_phase_of(&self, standing: &Standing) -> u64 {
        standing.fence.as_ref().map_or(self.counts.phase, |&(_, phase)| phase)
    }

    /// Whether it had arrived in a phase that the close has kept from completing.
    pub fn is_cut_off(&self, standing: &Standing) -> bool {
        let mut incomplete = standing.attended.range(self.counts.completed..);
        self.cause.is_some() && incomplete.any(|&phase| !self.is_running(phase))
    }

    /// [`Self::open`], as the result of one of the party's own calls.
    pub fn tell(&self, standing: &mut Standing) -> Result<(), Cause> {
        standing.has_heard_close |= self.cause.is_some();
        self.open()
    }

    fn count(&mut self, standing: &mut Standing) -> u64 {
        self.note("arrived during the action", self.running.is_some());
        let phase = *standing.arrival.get_or_insert_with(|| {
            self.counts.arrived += 1;
            self.counts.phase
        });
        standing.attended.insert(phase);
        standing.has_yielded = false;
        self.peak_arrived = self.peak_arrived.max(self.counts.arrived);
        self.seal_if_full();
        phase
    }

    pub fn arrive(&mut self, standing: &mut Standing) -> Result<u64, Cause> {
        standing.seated().inspect_err(|_| self.note("fenced arrival", true))?;
        if let Some(phase) = self.owed(standing) {
            if self.is_running(phase) {
                self.note("kept an incomplete phase", true);
                self.note("kept the retry for later", standing.has_tried);
                return Ok(phase);
            }
            if phase < self.counts.completed && standing.has_tried {
                self.note("arrived as a retry", true);
                self.note("arrived as a retry after the close", self.cause.is_some());
                standing.has_tried = false;
                return Ok(phase);
            }
            self.note("arrived after a failed phase", phase >= self.counts.completed);
            self.note("kept a result despite the close", self.cause.is_some());
        }
        self.tell(standing)?;
        if self.is_counted(standing) {
            self.note("arrived twice in a phase", true);
            return Ok(self.counts.phase);
        }
        self.note("forwent a complete phase", standing.arrival.is_some());
        self.note("forgot an earlier wait", standing.has_tried);
        standing.move_on();
        standing.firm = true;
        standing.arrived_without_wait = true;
        Ok(self.count(standing))
    }

    pub fn arrive_and_leave(&mut self, standing: &mut Standing) -> Result<u64, Cause> {
        standing.seated()?;
        let phase = self.open().map(|()| self.counts.phase);
        self.attended = true;
        self.leave(standing);
        phase
    }

    pub fn leave(&mut self, standing: &mut Standing) {
        self.note("left after arriving", self.is_counted(standing));
        self.take_back(standing);
        self.remove_seats(1);
    }

    /// A handle goes, and with it even a firm arrival in the open phase.
    pub fn take_back(&mut self, standing: &mut Standing) {
        standing.firm = false;
        self.withdraw(standing);
        standing.move_on();
    }

    /// A pending wait is dropped or gives up.
    pub fn withdraw(&mut self, standing: &mut Standing) {
        self.note("dropped after the seal", self.owed(standing).is_some());
        if self.is_counted(standing) && !standing.firm {
            self.note("withdrew", true);
            self.counts.arrived -= 1;
            standing.arrival = None;
            if self.cause.is_none() {
                standing.attended.remove(&self.counts.phase);
            }
            standing.gave_up_in = Some(self.counts.phase);
        }
    }

    fn give_up(&mut self, standing: &mut Standing) -> Counts {
        self.note("gave up on entry", standing.arrival.is_none());
        self.note("gave up after a firm arrival", standing.firm);
        self.note("gave up before the last phase ended", self.unfinished().is_some());
        let before = self.counts;
        self.withdraw(standing);
        standing.gave_up_in = Some(before.phase);
        before
    }

    fn close_as_timed_out(&mut self, standing: &mut Standing) -> Cause {
        self.note("closed by a timeout", true);
        let Counts { phase, participants, arrived, .. } = self.counts;
        let (phase, counts) = (format!("phase {phase}"), format!("{arrived} of {participants}"));
        self.close(Cause::new(CloseKind::TimedOut), &["0ns", &phase, &counts]);
        self.tell(standing).unwrap_err()
    }

    /// One poll of a wait, as far as its phase being sealed.
    pub fn poll_seal(&mut self, standing: &mut Standing, wait: Wait) -> Poll<Result<u64, Outcome>> {
        if let Err(cause) = standing.seated() {
            self.note("fence before a close", self.cause.is_some());
            self.note("fence before a result", standing.arrival.is_some());
            self.note("fence before a signal", wait.is_fired());
            self.note("fence before a timeout that closes", wait.closes());
            return Poll::Ready(Err(Outcome::Closed(cause)));
        }
        if self.yields_for_arrive(standing, wait) {
            return Poll::Pending;
        }
        if let Some(phase) = self.owed(standing) {
            self.note("signal lost to the seal", wait.is_fired());
            return Poll::Ready(Ok(phase));
        }
        self.tell(standing).map_err(Outcome::Closed)?;
        if wait.is_fired() {
            return Poll::Ready(Err(Outcome::Cancelled(self.give_up(standing))));
        }
        if self.yields_before_arriving(standing, wait) {
            return Poll::Pending;
        }
        self.count(standing);
        standing.firm |= matches!(wait, Wait::Polled);
        match self.owed(standing) {
            Some(phase) => {
                self.note("passed with no time to spare", wait.is_zero() && wait.closes());
                Poll::Ready(Ok(phase))
            }
            None if wait.is_zero() && wait.closes() => {
                Poll::Ready(Err(Outcome::Closed(self.close_as_timed_out(standing))))
            }
            None if wait.is_zero() => Poll::Ready(Err(Outcome::TimedOut(self.give_up(standing)))),
            None => Poll::Pending,
        }
    }

    pub fn poll_wait(&mut self, standing: &mut Standing, wait: Wait) -> Poll<Outcome> {
        let sealed_before = self.owed(standing).is_some();
        let phase = match ready!(self.poll_seal(standing, wait)) {
            Ok(phase) if self.is_running(phase) => return Poll::Pending,
            Ok(phase) => phase,
            Err(outcome) => return Poll::Ready(outcome),
        };
        standing.move_on();
        if phase >= self.counts.completed {
            self.note("failed phase", true);
            return Poll::Ready(Outcome::Closed(self.tell(standing).unwrap_err()));
        }
        // A wait that seals its phase is also the first to collect it.
        let leader = self.unled.take_if(|unled| *unled == phase).is_some();
        self.note("vacant lead taken", leader && sealed_before);
        self.note("collected phases later", phase + 1 < self.counts.phase);
        self.note("collected after the close", sealed_before && self.cause.is_some());
        Poll::Ready(Outcome::Passed { phase, leader })
    }

    /// Whether a parked wait would get further if it were polled.
    pub fn is_due(&self, standing: &Standing, wait: Wait) -> bool {
        match self.owed(standing) {
            Some(phase) => !self.is_running(phase),
            None => standing.fence.is_some() || self.cause.is_some() || wait.is_fired(),
        }
    }

    /// Whether a new wait would put the test's only thread to sleep.
    pub fn would_hang(&self, standing: &Standing, wait: Wait) -> bool {
        let gives_up = wait.is_zero() && self.owed(standing).is_none();
        let seals = standing.arrival.is_none() && self.remaining() <= 1 && self.running.is_none();
        wait.is_blocking() && !(gives_up || seals || self.is_due(standing, wait))
    }
}
