//! What must hold for a collective after every operation.

use std::sync::Arc;

use super::{Reduce, World};

impl World<'_> {
    pub(super) fn check(&mut self) {
        assert_eq!(*self.real_steps.lock().unwrap(), self.steps, "the wrong steps ran");
        self.check_members();
        self.check_values();

        let model = &mut self.model;
        let is_unpublished = self.round.iter().any(|round| !round.published);
        model.note("arrived during a round", is_unpublished && model.counts.arrived > 0);
        let runner = self.roster.seats().find(|slot| slot.call.iter().any(|call| call.running));
        self.roster.check(model, runner.map(|slot| slot.seat.who.id));
        self.common.check(model);
    }

    fn check_members(&mut self) {
        let model = &self.model;
        let settled = model.cause.is_some() || self.round.iter().any(|round| round.published);
        let mut has_volunteer = false;
        for slot in self.roster.slots.iter_mut().filter(|slot| slot.has_handle()) {
            let Some(Reduce { call, step, running, .. }) = &mut slot.call else {
                assert_eq!(slot.borrow().round(), model.open_phase_of(&slot.standing));
                continue;
            };
            let due = if *running {
                !step.paused
            } else if model.owed(&slot.standing).is_some() {
                has_volunteer |= call.probe.is_woken();
                settled
            } else {
                model.is_due(&slot.standing, call.wait)
            };
            call.probe.check(due, model.may_wake);
        }
        let unstarted = self.round.iter().any(|round| !round.started);
        assert!(has_volunteer || !unstarted, "nobody was woken to run the step");
    }

    /// Each call accounts for one value: the one it gave, or its share of a scatter. That cannot be
    /// said while a step has yet to end or a shared result to be collected.
    fn check_values(&self) {
        let calls = self.roster.slots.iter().filter_map(|slot| Some((slot, slot.call.as_ref()?)));
        let is_awaited = self.round.iter().any(|round| !round.published || round.scattered == 0);
        // Nothing is kept for a call that was fenced after it gave its value.
        let calls = calls.filter(|(slot, _)| slot.is_seat() || slot.standing.arrival.is_none());
        if !is_awaited {
            assert_eq!(
                Arc::strong_count(&self.token) - 1,
                calls.count(),
                "values are lost or kept"
            );
        }
    }
}
