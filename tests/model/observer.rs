//! Those who follow a barrier without taking part in it.

use std::sync::{Arc, Mutex};
use std::task::Poll;

use futures::stream::FusedStream;
use futures::{FutureExt, StreamExt, TryFutureExt};
use phase_barrier::{Attendance, Closed, Seat};
use proptest::prelude::*;

use crate::common::Subject;
use crate::model::Model;
use crate::outcome::{Cause, Listing};
use crate::probe::Probe;
use crate::support::gate::on;

#[derive(Clone, Copy, Debug)]
pub enum Watch {
    Closed,
    /// Or a round. Generated as an offset from two phases ago.
    Phase(u64),
    Phases,
    Empty,
    Vacancy,
    Drained,
}

pub fn watches() -> impl Strategy<Value = Watch> {
    prop_oneof![
        1 => Just(Watch::Closed),
        2 => (0..5_u64).prop_map(Watch::Phase),
        1 => Just(Watch::Phases),
        1 => Just(Watch::Empty),
        1 => Just(Watch::Vacancy),
        1 => Just(Watch::Drained),
    ]
}

/// Only [`Watch::Vacancy`] gives a seat.
type Answer = Result<Option<Listing>, Cause>;

pub struct Observer<'a> {
    watch: Watch,
    probe: Probe<'a, Answer>,
    /// The phase that a stream yields next, by the model and in fact.
    next: u64,
    real_next: Arc<Mutex<u64>>,
}

impl<'a> Observer<'a> {
    /// `None` if the subject has no such observer.
    pub fn new(subject: &'a Subject, mut watch: Watch, next: u64) -> Option<Self> {
        if let Watch::Phase(phase) = &mut watch {
            *phase = (next + *phase).saturating_sub(2);
        }
        let real_next = Arc::new(Mutex::new(next));
        let no_seat = |()| None::<Seat>;
        let future = match (watch, subject) {
            (Watch::Closed, _) => subject.closed().map(Err).boxed(),
            (Watch::Phase(round), Subject::Collective(it)) => {
                it.wait_for_round(round).map_ok(no_seat).boxed()
            }
            (Watch::Phase(phase), _) => subject.wait_for_phase(phase).map_ok(no_seat).boxed(),
            (Watch::Phases, _) => on!(
                subject,
                |it| drain(it.phases(), real_next.clone()).map_ok(no_seat).boxed(),
                else return None
            ),
            (Watch::Empty, Subject::Phaser(it)) => it.wait_until_empty().map_ok(no_seat).boxed(),
            (Watch::Empty, Subject::Collective(it)) => {
                it.wait_until_empty().map_ok(no_seat).boxed()
            }
            (Watch::Vacancy, Subject::Phaser(it)) => it.wait_for_vacancy().boxed(),
            (Watch::Vacancy, Subject::Collective(it)) => it.wait_for_vacancy().boxed(),
            (Watch::Drained, Subject::Phaser(it)) => it.drained().map_ok(no_seat).boxed(),
            (Watch::Drained, Subject::Collective(it)) => it.drained().map_ok(no_seat).boxed(),
            (Watch::Empty | Watch::Vacancy | Watch::Drained, Subject::Barrier(_)) => return None,
        };
        let answer = future.map_ok(|seat| seat.as_ref().map(Listing::from)).err_into();
        Some(Self { watch, probe: Probe::new(answer), next, real_next })
    }

    fn expected(&self, model: &Model) -> Poll<Answer> {
        let vacancy = model.vacancies.first_key_value().map(|(who, cause)| Listing {
            who: who.clone(),
            attendance: Attendance::Vacant,
            cause: Some(cause.clone()),
        });
        match (self.watch, model.open()) {
            (Watch::Phase(phase), _) if phase < model.completed() => Poll::Ready(Ok(None)),
            // A phase whose action is running may complete despite a close.
            (Watch::Phase(phase), _) if model.is_running(phase) => Poll::Pending,
            (Watch::Phases, _) if model.running.is_some() => Poll::Pending,
            (Watch::Phases, Err(_)) => Poll::Ready(Ok(None)),
            (Watch::Drained, _) if model.holders > 0 || model.running.is_some() => Poll::Pending,
            (Watch::Drained, Ok(())) if vacancy.is_some() || model.unfinished().is_some() => {
                Poll::Pending
            }
            (Watch::Drained, Err(cause)) if !cause.is_requested() => Poll::Ready(Err(cause)),
            (Watch::Drained, _) => Poll::Ready(Ok(None)),
            (_, Err(cause)) => Poll::Ready(Err(cause)),
            (Watch::Vacancy, _) if model.coordinated && model.running.is_some() => Poll::Pending,
            (Watch::Vacancy, _) if vacancy.is_some() => Poll::Ready(Ok(vacancy)),
            (Watch::Vacancy, _) if model.running.is_some() => Poll::Pending,
            (Watch::Empty | Watch::Vacancy, _) if model.counts.participants == 0 => {
                Poll::Ready(Ok(None))
            }
            _ => Poll::Pending,
        }
    }

    /// Tells whether it has finished.
    pub fn poll(&mut self, model: &mut Model, new_waker: bool) -> bool {
        model.note("observer woken", self.probe.is_woken());
        let finished = self.probe.poll(new_waker, self.expected(model));
        if let Watch::Phases = self.watch {
            self.next = model.completed();
            assert_eq!(*self.real_next.lock().unwrap(), self.next, "the stream is out of step");
        }
        finished
    }

    pub fn check(&mut self, model: &mut Model) {
        let expected = self.expected(model);
        if let (Poll::Ready(Ok(seat)), true) = (&expected, self.probe.is_woken()) {
            model.note("woken by a vacancy", seat.is_some());
            model.note("woken by its phase", matches!(self.watch, Watch::Phase(_)));
            model.note("woken by emptiness", matches!(self.watch, Watch::Empty));
        }
        if matches!(self.watch, Watch::Drained) {
            let is_released = expected.is_ready() && self.probe.is_woken();
            model.note("drained while open", is_released && model.cause.is_none());
            model.note("drained after a close", is_released && model.cause.is_some());
            model.note("drained despite a vacancy", is_released && !model.vacancies.is_empty());
            model.note("drain held up by an action", model.holders == 0 && model.running.is_some());
        }
        let has_item = matches!(self.watch, Watch::Phases) && self.next < model.completed();
        let due = has_item || expected.is_ready();
        if matches!(self.watch, Watch::Phase(_)) && model.cause.is_none() {
            assert!(due || !self.probe.is_woken(), "woken by something other than its phase");
        }
        self.probe.check(model, due);
    }
}

async fn drain(
    mut phases: impl FusedStream<Item = u64> + Unpin,
    next: Arc<Mutex<u64>>,
) -> Result<(), Closed> {
    while let Some(phase) = phases.next().await {
        let mut next = next.lock().unwrap();
        assert_eq!(phase, *next, "the stream skipped or repeated a phase");
        *next += 1;
    }
    assert!(phases.is_terminated());
    Ok(())
}
