//! The *mark*: an atomic that says how far one handle has got. The handle and a supervisor both change
//! the mark by compare-and-swap, which settles the race between arriving and being evicted or replaced.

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
/// | `0` | the handle has not reached any phase |
/// | `3p + 1` | the handle reached phase `p` and gave up |
/// | `3p + 2` | the handle has arrived in phase `p`, or is about to be counted there |
/// | `3p + 3` | a member has also claimed its share of round `p`'s result, to take or to drop |
/// | a [`Fence`] | the handle has lost its seat, and the mark never changes again |
///
/// The holder marks an arrival before the word counts the arrival, and marks a withdrawal only after
/// the word has stopped counting it. So a handle that is not marked as arrived is not counted, and may be fenced.
///
/// A member's share is disposed of by the member, or by a supervisor that fences the member first.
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
    /// The error that a fenced handle's calls return.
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

    /// Whether the holder arrived in the phase before `open_phase`, and has not claimed its share of
    /// that phase's results.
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

    /// Marks the holder as arrived, unless it is fenced. Only a fence can come between the holder's own
    /// writes, so one compare-and-swap is enough.
    #[inline]
    pub(super) fn mark_arrived(&self, phase: u64) -> Result<Earlier, Fence> {
        let (old, new) = (self.load(), arrived_mark(phase));
        check_value(old)?;
        match self.0.compare_exchange(old, new, AcqRel, Acquire) {
            Ok(_) => Ok(Earlier(old)),
            Err(mark) => Err(check_value(mark).expect_err("others only ever write a fence")),
        }
    }

    /// Undoes an arrival that the word refused. The mark has said "arrived" since, so no supervisor can
    /// have fenced the holder.
    pub(super) fn restore(&self, earlier: Earlier) {
        self.0.store(earlier.0, Release);
    }

    /// A plain store cannot overwrite a fence here: either the mark says "arrived", which no supervisor
    /// may fence, or the caller has the roster's lock and has checked for a fence.
    pub(super) fn mark_withdrawn(&self, phase: u64) {
        self.0.store(withdrawn_mark(phase), Release);
    }

    /// Claims a member's share of round `phase`, if the member has arrived there. Fails if the member
    /// is fenced.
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

    /// Fences the handle if `allowed` accepts its attendance at `phase`, and returns the mark from before.
    pub(super) fn fence_if(
        &self,
        fence: Fence,
        phase: u64,
        allowed: impl Fn(Attendance) -> bool,
    ) -> Option<Earlier> {
        let fenced = |mark| allowed(attendance_in(mark, phase)).then_some(fence as u64);
        self.0.fetch_update(AcqRel, Acquire, fenced).ok().map(Earlier)
    }

    /// The topic under which a `run` waits for this handle to be fenced. The seat's id would not do,
    /// since a replacement has the same id.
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

/// A mark from a later phase counts as `Arrived`, since `phase` could not have passed without the seat.
fn attendance_in(mark: u64, phase: u64) -> Attendance {
    match mark.cmp(&withdrawn_mark(phase)) {
        Ordering::Less => Attendance::Missing,
        Ordering::Equal => Attendance::Withdrawn,
        Ordering::Greater => Attendance::Arrived,
    }
}
