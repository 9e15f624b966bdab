//! The ways in which a handle goes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use phase_barrier::{CloseKind, DropPolicy};
use proptest::prelude::*;

use super::{Handle, Roster, Settings, Slot};
use crate::model::Model;
use crate::outcome::{Cause, FAULT};
use crate::target;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Leave,
    Drop,
    DropInPanic,
    FinishOk,
    FinishErr,
    /// A drop, with the policy set to `Vacate` first. Chance alone leaves too few seats vacant.
    Vacate,
}

pub fn exits() -> impl Strategy<Value = (usize, Exit)> {
    let exit = prop_oneof![
        7 => Just(Exit::Leave),
        6 => Just(Exit::Vacate),
        3 => Just(Exit::Drop),
        1 => Just(Exit::DropInPanic),
        2 => Just(Exit::FinishOk),
        1 => Just(Exit::FinishErr),
    ];
    (target(), exit)
}

impl Exit {
    /// What it reports to the others, unless it is a quiet way out.
    fn cause(self, policy: DropPolicy) -> Option<Cause> {
        match (self, policy) {
            (Self::FinishErr, _) => Some(Cause::fault()),
            (Self::Leave | Self::FinishOk, _) | (_, DropPolicy::Leave) => None,
            (Self::DropInPanic, _) => Some(Cause::new(CloseKind::Panicked)),
            (Self::Drop, DropPolicy::CloseOnPanic) => None,
            (Self::Drop | Self::Vacate, _) => Some(Cause::new(CloseKind::Abandoned)),
        }
    }
}

impl<H, C> Slot<H, C> {
    pub(super) fn vacate(&mut self, model: &mut Model, cause: &Cause) {
        model.take_back(&mut self.standing);
        model.vacancies.insert(self.seat.who.clone(), cause.clone().without_closing());
        model.may_wake = true;
    }
}

impl<H: Handle, C> Roster<H, C> {
    /// The slot must be idle.
    pub fn depart(&mut self, model: &mut Model, i: usize, exit: Exit) {
        if exit == Exit::Vacate {
            self.change(i, Settings { name: None, policy: Some(DropPolicy::Vacate) });
        }
        let handle = self.slots[i].take_handle();
        let expected = self.expect_departure(model, i, exit).map(|()| i);
        match exit {
            Exit::Leave => handle.leave(),
            Exit::Drop | Exit::Vacate => drop(handle),
            Exit::DropInPanic => drop(catch_unwind(AssertUnwindSafe(|| {
                let _dropped_by_the_panic = handle;
                resume_unwind(Box::new(()))
            }))),
            Exit::FinishOk => assert_eq!(handle.finish(Ok(i)).map_err(Cause::from), expected),
            Exit::FinishErr => assert_eq!(handle.finish(Err(FAULT)).map_err(Cause::from), expected),
        }
    }

    /// Returns what `finish` would.
    fn expect_departure(&mut self, model: &mut Model, i: usize, exit: Exit) -> Result<(), Cause> {
        let (slot, failed) = (&mut self.slots[i], exit == Exit::FinishErr);
        if !slot.is_seat() {
            model.note("dropped a fenced handle", matches!(exit, Exit::Drop | Exit::DropInPanic));
            model.note("finished fenced", matches!(exit, Exit::FinishOk | Exit::FinishErr));
            return self.slots.remove(i).standing.seated();
        }
        let Some(cause) = exit.cause(slot.seat.policy).map(|it| it.naming(&slot.seat.who)) else {
            model.leave(&mut self.slots.remove(i).standing);
            return Ok(());
        };
        if slot.seat.policy == DropPolicy::Vacate {
            model.note(if failed { "failed and vacated" } else { "vacated by a drop" }, true);
            model.note("vacated after arriving", model.is_counted(&slot.standing));
            slot.vacate(model, &cause);
            return Err(cause.without_closing());
        }
        let (is_open, is_awaited) =
            (model.cause.is_none(), model.remaining() == 1 && model.counts.arrived > 0);
        model.note("closed by the last one missing", is_open && is_awaited);
        model.note(if is_open { "failed and closed" } else { "failed after the close" }, failed);
        model.close(cause, &[]);
        model.leave(&mut self.slots.remove(i).standing);
        model.open()
    }
}
