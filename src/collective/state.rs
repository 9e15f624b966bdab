//! A member's part in a round, from giving its value to letting go.

use std::string::String;
use std::sync::Arc;
use std::{format, mem};

use super::Collective;
use super::results::Outbox;
use super::rounds::{AfterLettingGo, Leftovers, parity};
use super::values::{Mode, Slot};
use crate::error::{Cause, CloseKind, Closed};
use crate::group::{Contribution, Membership, MembershipWait};
use crate::id::ParticipantId;

/// This lives in the member rather than in its call, so that a call that was leaked is cleaned up
/// by the next one, or by the drop.
pub(super) struct MemberState<T, R> {
    pub(super) membership: Membership,
    pub(super) part: Part<T, R>,
    /// Whether it is running the step.
    pub(super) stepping: bool,
}

pub(super) struct Part<T, R> {
    pub(super) collective: Collective<T, R>,
    id: ParticipantId,
    /// The round that it awaits, and where its value is.
    pub(super) entered: Option<(u64, Slot)>,
    /// The outboxes of the last two rounds, kept so that a round need not clone an `Arc`.
    outboxes: [Option<Arc<Outbox<R>>>; 2],
}

/// A value that is given as its member arrives.
pub(super) struct Offer<'a, T, R> {
    part: &'a mut Part<T, R>,
    value: Option<(T, Mode)>,
}

impl<T, R> Contribution for Offer<'_, T, R> {
    type Leftovers = Option<Leftovers<T>>;
    const AWAITS_STEP: bool = true;

    fn give(&mut self, number: u64) {
        let Part { collective: Collective { group, rounds }, id, entered, outboxes } = self.part;
        let outbox = &mut outboxes[parity(number)];
        let enter = |value| (number, rounds.enter(group, (number, *id), value, outbox));
        *entered = self.value.take().map(enter);
    }

    fn take_back(&mut self) -> Self::Leftovers {
        self.part.let_go()
    }
}

impl<T, R> Part<T, R> {
    pub(super) fn outbox(&self, number: u64) -> &Outbox<R> {
        self.outboxes[parity(number)].as_deref().expect("entering a round gives its outbox")
    }

    fn let_go(&mut self) -> Option<Leftovers<T>> {
        let (number, slot) = self.entered.take()?;
        let Collective { group, rounds } = &self.collective;
        let (next, leftovers) = rounds.let_go(group, (number, self.id), slot);
        match next {
            AfterLettingGo::Nothing => {}
            AfterLettingGo::Forgo => self.outbox(number).forgo(self.id),
            AfterLettingGo::Announce => group.announce_round(number),
        }
        Some(leftovers)
    }
}

impl<T, R> MemberState<T, R> {
    pub(super) fn new(collective: Collective<T, R>, membership: Membership) -> Self {
        let part = Part { collective, id: membership.id(), entered: None, outboxes: [None, None] };
        Self { membership, part, stepping: false }
    }

    /// Gives `value` on the first poll, and waits for the round to be sealed.
    pub(super) fn offer(&mut self, value: T, mode: Mode) -> MembershipWait<'_, Offer<'_, T, R>> {
        let offer = Offer { part: &mut self.part, value: Some((value, mode)) };
        MembershipWait::new(&mut self.membership, offer)
    }

    /// Ends its part in any round: withdraws its value, or forgoes the result if that is too late.
    #[inline]
    pub(super) fn let_go(&mut self) {
        if let Some((number, _)) = self.part.entered {
            self.let_go_of(number);
        }
    }

    #[cold]
    fn let_go_of(&mut self, number: u64) {
        // If the step failed or was outrun by a close, there is a cause already, and that one wins.
        if mem::take(&mut self.stepping) {
            let dropped = |step| Cause::new(CloseKind::Abandoned, format!("{step} was dropped"));
            self.fail_step(number, dropped);
        }
        self.membership.withdraw_or_forgo(&mut Offer { part: &mut self.part, value: None });
        let Collective { group, rounds } = &self.part.collective;
        if let Some(mixture) = rounds.mixture(group, number) {
            self.fail_mixed(number, mixture);
        }
        self.part.let_go();
    }

    /// Closes the collective with a cause made from a name for the step. Returns the first cause.
    pub(super) fn fail_step(&self, number: u64, cause: impl FnOnce(String) -> Cause) -> Closed {
        let cause = |name: &str| cause(format!("the step of round {number}, run by {name},"));
        self.membership.close(self.membership.blame(cause))
    }

    pub(super) fn fail_mixed(&self, number: u64, [reduced, scattered]: [usize; 2]) -> Closed {
        let what = format!(
            "round {number} mixed two calls: {reduced} of its values came from `reduce` \
             and {scattered} from `reduce_scatter`"
        );
        self.membership.close(Cause::new(CloseKind::Failed, what))
    }
}

impl<T, R> Drop for MemberState<T, R> {
    fn drop(&mut self) {
        self.let_go();
    }
}
