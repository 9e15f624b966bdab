//! How far one handle has got. Its holder and a supervisor both swap it, so it settles the race
//! between arriving and being evicted or replaced.

use std::cmp::Ordering;
use std::fmt::Display;
use std::string::ToString;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::{format, ptr};

use super::Attendance;
use super::watch::Topic;
use crate::error::{Cause, CloseKind, Closed};
use crate::id::ParticipantId;
use crate::sys::AtomicU64;

/// | Value | Meaning |
/// | --- | --- |
/// | `0` | it has not reached any phase |
/// | `3p + 1` | it reached phase `p` and gave up |
/// | `3p + 2` | it has arrived in phase `p`, or is about to be counted there |
/// | `3p + 3` | a member has also claimed its share of round `p`'s result, to take or to drop |
/// | a [`Fence`] | it has lost its seat, for good |
///
/// The holder marks an arrival before the word counts it, and a withdrawal after the word has taken
/// it back. So a handle that is not marked as arrived is not counted, and may be fenced.
///
/// A member's share is claimed either by the member or by whoever fences it first.
///
/// Writes release and reads acquire, so a replacement sees what the old holder did before it gave
/// up, and a fenced holder sees what the supervisor did before fencing it.
pub(super) struct ArrivalMark(AtomicU64);

#[derive(Clone, Copy)]
#[repr(u64)]
pub(super) enum Fence {
    Replaced = u64::MAX - 1,
    Evicted = u64::MAX,
}

impl Fence {
    /// What the handle's calls return from now on.
    #[cold]
    pub(super) fn error(self, id: ParticipantId, name: &dyn Display) -> Closed {
        let (kind, what) = match self {
            Self::Evicted => (CloseKind::Evicted, "evicted"),
            Self::Replaced => (CloseKind::Replaced, "replaced"),
        };
        let cause = Cause::new(kind, format!("participant {name} was {what}"));
        cause.naming(id, name.to_string()).for_one()
    }
}

/// What a mark was before an arrival or a fence.
#[derive(Clone, Copy)]
pub(super) struct Earlier(u64);

impl Earlier {
    #[inline]
    pub(super) fn had_withdrawn_from(self, phase: u64) -> bool {
        self.0 == withdrawn_mark(phase)
    }

    /// Whether the holder arrived in the phase before `open_phase`, and has claimed no share of it.
    pub(super) fn left_unclaimed(self, open_phase: u64) -> bool {
        open_phase > 0 && self.0 == arrived_mark(open_phase - 1)
    }
}

impl ArrivalMark {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(super) fn check(&self) -> Result<(), Fence> {
        check_value(self.load())
    }

    /// Only a fence can come between the holder's own writes, so one attempt is enough.
    #[inline]
    pub(super) fn mark_arrived(&self, phase: u64) -> Result<Earlier, Fence> {
        let (old, new) = (self.load(), arrived_mark(phase));
        check_value(old)?;
        match self.0.compare_exchange(old, new, AcqRel, Acquire) {
            Ok(_) => Ok(Earlier(old)),
            Err(mark) => Err(check_value(mark).expect_err("others only ever write a fence")),
        }
    }

    /// Undoes an arrival that the word refused. Nobody can have fenced it in between.
    pub(super) fn restore(&self, earlier: Earlier) {
        self.0.store(earlier.0, Release);
    }

    /// No fence can come in between: the mark says "arrived", or the caller has the roster's lock.
    pub(super) fn mark_withdrawn(&self, phase: u64) {
        self.0.store(withdrawn_mark(phase), Release);
    }

    /// Claims a member's share of round `phase`, if it has arrived there.
    #[inline]
    pub(super) fn mark_claimed(&self, phase: u64) -> Result<(), Fence> {
        match self.0.compare_exchange(arrived_mark(phase), claimed_mark(phase), AcqRel, Acquire) {
            Ok(_) => Ok(()),
            Err(mark) => check_value(mark),
        }
    }

    pub(super) fn attendance(&self, phase: u64) -> Attendance {
        #[cfg(test)]
        super::cost::count_visits(1);
        attendance_in(self.load(), phase)
    }

    /// Fences the handle if `allowed` accepts its attendance at `phase`. `None` if it does not.
    pub(super) fn fence_if(
        &self,
        fence: Fence,
        phase: u64,
        allowed: impl Fn(Attendance) -> bool,
    ) -> Option<Earlier> {
        let fenced = |mark| allowed(attendance_in(mark, phase)).then_some(fence as u64);
        self.0.fetch_update(AcqRel, Acquire, fenced).ok().map(Earlier)
    }

    /// Where its fencing is announced. The seat's id would not do, since a replacement has it too.
    pub(super) fn topic(&self) -> Topic {
        Topic::Fence(ptr::from_ref(self).addr())
    }

    #[inline]
    fn load(&self) -> u64 {
        self.0.load(Acquire)
    }
}

#[inline]
fn withdrawn_mark(phase: u64) -> u64 {
    3 * phase + 1
}

#[inline]
fn arrived_mark(phase: u64) -> u64 {
    3 * phase + 2
}

#[inline]
fn claimed_mark(phase: u64) -> u64 {
    3 * phase + 3
}

/// Fails if `mark` is a fence.
#[inline]
fn check_value(mark: u64) -> Result<(), Fence> {
    if mark < Fence::Replaced as u64 {
        Ok(())
    } else if mark == Fence::Replaced as u64 {
        Err(Fence::Replaced)
    } else {
        Err(Fence::Evicted)
    }
}

/// A mark from a later phase counts as having arrived in this one, as its holder must have.
fn attendance_in(mark: u64, phase: u64) -> Attendance {
    match mark.cmp(&withdrawn_mark(phase)) {
        Ordering::Less => Attendance::Missing,
        Ordering::Equal => Attendance::Withdrawn,
        Ordering::Greater => Attendance::Arrived,
    }
}
