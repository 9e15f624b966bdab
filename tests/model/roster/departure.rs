//! The ways in which a handle goes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use phase_barrier::{CloseKind, DropPolicy};
use proptest::prelude::*;
use proptest::sample::select;

use super::{Handle, Roster, Settings, Slot};
use crate::action::End;
use crate::fault::{Fault, faults};
use crate::model::Model;
use crate::outcome::Cause;
use crate::standing::Standing;
use crate::target;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Leave,
    Drop,
    DropInPanic,
    FinishOk,
    FinishErr(Fault),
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
        2 => faults().prop_map(Exit::FinishErr),
    ];
    (target(), exit)
}

/// The exits that are failures, unless they answer a close.
pub fn failures() -> impl Strategy<Value = (usize, Exit)> {
    let drops = select(&[Exit::Drop, Exit::DropInPanic, Exit::Vacate]);
    (target(), prop_oneof![3 => drops, 1 => faults().prop_map(Exit::FinishErr)])
}

impl Exit {
    /// What it reports to the others, unless it is a quiet way out.
    fn cause(self, policy: DropPolicy) -> Option<Cause> {
        match (self, policy) {
            (Self::FinishErr(fault), _) => Some(fault.cause()),
            (Self::Leave | Self::FinishOk, _) | (_, DropPolicy::Leave) => None,
            (Self::DropInPanic, _) => Some(Cause::new(CloseKind::Panicked)),
            (Self::Drop | Self::Vacate, _) => Some(Cause::new(CloseKind::Abandoned)),
        }
    }

    /// Whether it is no failure after all, because it only answers a close.
    fn answers_close(self, model: &mut Model, standing: &Standing) -> bool {
        let (state, answers) = match self {
            Self::FinishErr(fault) => {
                ("finish answered the close", model.is_answer(End::Fail(fault)))
            }
            Self::Drop | Self::Vacate if standing.has_heard_close => {
                ("dropped after hearing of the close", true)
            }
            Self::Drop | Self::Vacate => {
                ("dropped after the close cut it off", model.is_cut_off(standing))
            }
            _ => return false,
        };
        model.note(state, answers && model.is_closed_on_request());
        answers
    }
}

impl<H, C> Slot<H, C> {
    pub(super) fn vacate(&mut self, model: &mut Model, cause: &Cause) {
        model.note("vacated after a request", model.is_closed_on_request());
        model.take_back(&mut self.standing);
        model.vacancies.insert(self.seat.who.clone(), cause.clone().without_closing());
    }
}

impl<H: Handle, C> Roster<H, C> {
    /// The slot must be idle.
    pub fn depart(&mut self, model: &mut Model, i: usize, exit: Exit) {
        if exit == Exit::Vacate {
            self.change(i, Settings { policy: Some(DropPolicy::Vacate), ..Settings::default() });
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
            Exit::FinishErr(fault) => {
                assert_eq!(handle.finish(Err(fault.error())).map_err(Cause::from), expected);
            }
        }
    }

    /// Returns what `finish` would.
    fn expect_departure(&mut self, model: &mut Model, i: usize, exit: Exit) -> Result<(), Cause> {
        let (slot, failed) = (&mut self.slots[i], matches!(exit, Exit::FinishErr(_)));
        if !slot.is_seat() {
            model.note("dropped a fenced handle", matches!(exit, Exit::Drop | Exit::DropInPanic));
            model.note("finished fenced", failed || exit == Exit::FinishOk);
            return self.slots.remove(i).standing.seated();
        }
        let Some(cause) = exit.cause(slot.seat.policy).map(|it| it.naming(&slot.seat.who)) else {
            model.leave(&mut self.slots.remove(i).standing);
            return Ok(());
        };
        if exit.answers_close(model, &slot.standing) {
            model.note("left instead of vacating", slot.seat.policy == DropPolicy::Vacate);
            model.leave(&mut self.slots.remove(i).standing);
            return model.open();
        }
        if slot.seat.policy == DropPolicy::Vacate {
            model.note(if failed { "failed and vacated" } else { "vacated by a drop" }, true);
            model.note("vacated after arriving", model.is_counted(&slot.standing));
            slot.vacate(model, &cause);
            return Err(cause.without_closing());
        }
        let (is_open, is_awaited) =
            (model.cause.is_none(), model.remaining() == 1 && model.counts.arrived > 0);
        model.note("closed by the last one missing", is_open && is_awaited);
        model.note("failed and closed", failed && is_open);
        let (after_a_request, mention) = match exit {
            Exit::FinishErr(fault) => ("failed after a request", fault.error().to_string()),
            Exit::DropInPanic => ("dropped in a panic after a request", "panic".to_owned()),
            _ => ("dropped unaware of a request", "`leave`".to_owned()),
        };
        model.note(after_a_request, model.is_closed_on_request());
        model.close(cause, &[&mention]);
        model.leave(&mut self.slots.remove(i).standing);
        model.open()
    }
}
