//! Those who follow a barrier without taking part in it.

use std::sync::{Arc, Mutex};
use std::task::Poll;

use futures::stream::FusedStream;
use futures::{FutureExt, StreamExt, TryFutureExt};
use phase_barrier::{Attendance, Closed, Seat};
use proptest::prelude::*;
use proptest::sample::select;

use crate::common::Subject;
use crate::model::Model;
use crate::outcome::{Cause, Counts, Listing};
use crate::probe::Probe;
use crate::support::gate::on;

/// The states that the types with `wait_for_arrivals` must reach.
pub const WANTED_OF_ARRIVALS: &[&str] = &[
    "arrivals cut off by a close",
    "arrivals outlasted a seal",
    "arrivals withdrawn before the poll",
    "woken by a seal short of the count",
    "woken by arrivals",
];

#[derive(Clone, Copy, Debug)]
pub enum Watch {
    Closed,
    /// Or a round. Generated as an offset from two phases ago.
    Phase(u64),
    Phases,
    Empty,
    Vacancy,
    Drained,
    /// The phase is generated as an offset from the one before the open phase. If it is the open
    /// phase, the count is generated as an offset from its arrivals.
    Arrivals {
        phase: u64,
        count: usize,
    },
    /// Generated as an offset from one fewer than there are.
    Participants(usize),
}

pub fn watches() -> impl Strategy<Value = Watch> {
    prop_oneof![
        1 => Just(Watch::Closed),
        2 => (0..5_u64).prop_map(Watch::Phase),
        1 => Just(Watch::Phases),
        2 => Just(Watch::Empty),
        3 => Just(Watch::Vacancy),
        2 => Just(Watch::Drained),
        5 => (select(&[0, 1, 1, 1, 1, 2, 3]), select(&[0, 1, 1, 1, 2, 3]))
            .prop_map(|(phase, count)| Watch::Arrivals { phase, count }),
        3 => select(&[0, 1, 2, 2, 2, 3]).prop_map(Watch::Participants),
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
    pub fn new(subject: &'a Subject, mut watch: Watch, model: &Model) -> Option<Self> {
        let Counts { phase: open, completed: next, participants, arrived } = model.counts;
        match &mut watch {
            Watch::Phase(phase) => *phase = (next + *phase).saturating_sub(2),
            Watch::Arrivals { phase, count } => {
                *phase = (open + *phase).saturating_sub(1);
                if *phase == open {
                    *count += arrived;
                }
            }
            Watch::Participants(count) => *count = (participants + *count).saturating_sub(1),
            _ => {}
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
            (Watch::Arrivals { phase, count }, _) => on!(
                subject,
                |it| it.wait_for_arrivals(phase, count).map_ok(no_seat).boxed(),
                else return None
            ),
            (Watch::Participants(count), Subject::Phaser(it)) => {
                it.wait_for_participants(count).map_ok(no_seat).boxed()
            }
            (Watch::Participants(count), Subject::Collective(it)) => {
                it.wait_for_participants(count).map_ok(no_seat).boxed()
            }
            (_, Subject::Barrier(_)) => return None,
        };
        let answer = future.map_ok(|seat| seat.as_ref().map(Listing::from)).err_into();
        Some(Self { watch, probe: Probe::new(answer), next, real_next })
    }

    fn expected(&self, model: &Model) -> Poll<Answer> {
        let Counts { phase: open, completed, participants, arrived } = model.counts;
        let vacancy = model.vacancies.first_key_value().map(|(who, cause)| Listing {
            who: who.clone(),
            attendance: Attendance::Vacant,
            cause: Some(cause.clone()),
        });
        let ready_if = |is_ready| if is_ready { Poll::Ready(Ok(None)) } else { Poll::Pending };
        match (self.watch, model.open()) {
            (Watch::Phase(phase), _) if phase < completed => Poll::Ready(Ok(None)),
            // A phase whose action is running may complete despite a close.
            (Watch::Phase(phase), _) if model.is_running(phase) => Poll::Pending,
            (Watch::Phases, Err(_)) => ready_if(model.running.is_none()),
            (Watch::Arrivals { phase, .. }, _) if phase < open => Poll::Ready(Ok(None)),
            (Watch::Drained, _) if model.holders > 0 || model.running.is_some() => Poll::Pending,
            (Watch::Drained, Ok(())) => ready_if(vacancy.is_none()),
            (Watch::Drained, Err(cause)) if cause.is_requested() => {
                Poll::Ready(vacancy.and_then(|seat| seat.cause).map_or(Ok(None), Err))
            }
            (_, Err(cause)) => Poll::Ready(Err(cause)),
            (Watch::Arrivals { phase, count }, _) => {
                ready_if(count == 0 || (phase == open && arrived >= count))
            }
            (Watch::Participants(count), _) => ready_if(participants >= count),
            (Watch::Empty | Watch::Vacancy, _) if model.running.is_some() => Poll::Pending,
            (Watch::Vacancy, _) if vacancy.is_some() => Poll::Ready(Ok(vacancy)),
            (Watch::Empty | Watch::Vacancy, _) => ready_if(participants == 0),
            (Watch::Closed | Watch::Phase(_) | Watch::Phases, _) => Poll::Pending,
        }
    }

    /// Tells whether it has finished.
    pub fn poll(&mut self, model: &mut Model, new_waker: bool) -> bool {
        let expected = self.expected(model);
        model.note("observer woken", self.probe.is_woken());
        self.note_poll(model, &expected);
        let finished = self.probe.poll(new_waker, expected);
        if let Watch::Phases = self.watch {
            self.next = model.counts.completed;
            assert_eq!(*self.real_next.lock().unwrap(), self.next, "the stream is out of step");
        }
        finished
    }

    pub fn check(&mut self, model: &mut Model) {
        let expected = self.expected(model);
        if self.probe.polled {
            self.note_wake(model, &expected);
        }
        let has_item = matches!(self.watch, Watch::Phases) && self.next < model.counts.completed;
        let due = has_item || expected.is_ready();
        let excused = match self.watch {
            Watch::Phases => model.may_wake,
            // A close wakes it, though the phase's action may yet succeed.
            Watch::Phase(_) => model.may_wake && model.cause.is_some(),
            // A wait with no time to spare arrives and withdraws in one operation.
            Watch::Arrivals { phase, count } => {
                phase == model.counts.phase && count <= model.peak_arrived
            }
            _ => false,
        };
        self.probe.check(due, due || excused);
    }

    /// Notes the interesting states that a poll finds.
    fn note_poll(&self, model: &mut Model, expected: &Poll<Answer>) {
        let came_too_late = self.probe.is_woken() && expected.is_pending();
        match (self.watch, expected) {
            (Watch::Arrivals { .. }, Poll::Ready(Err(_))) => {
                model.note("arrivals cut off by a close", true);
            }
            (Watch::Arrivals { .. }, _) => {
                model.note("arrivals withdrawn before the poll", came_too_late);
            }
            (Watch::Participants(_), _) => model.note("seats gone before the poll", came_too_late),
            (Watch::Drained, Poll::Ready(Err(_))) => {
                model.note("drained with a vacancy's cause", model.is_closed_on_request());
                model.note("drained with a failure", !model.is_closed_on_request());
            }
            (Watch::Drained, Poll::Ready(Ok(_))) => {
                model.note("drained well after a close", model.cause.is_some());
            }
            _ => {}
        }
    }

    /// Notes the interesting states in which a parked observer is woken, or is left asleep.
    fn note_wake(&self, model: &mut Model, expected: &Poll<Answer>) {
        let is_asleep = !self.probe.is_woken();
        let is_released = matches!(expected, Poll::Ready(Ok(_))) && !is_asleep;
        let (is_running, has_vacancy) = (model.running.is_some(), !model.vacancies.is_empty());
        match self.watch {
            Watch::Phase(_) => model.note("woken by its phase", is_released),
            Watch::Empty => {
                model.note("woken by emptiness", is_released);
                let is_held_up = is_asleep && is_running && model.counts.participants == 0;
                model.note("emptiness held up by an action", is_held_up);
            }
            Watch::Vacancy => {
                model.note("woken by a vacancy", is_released && has_vacancy);
                model.note("vacancy held up by an action", is_asleep && is_running && has_vacancy);
            }
            Watch::Drained => {
                model.note("drained while open", is_released && model.cause.is_none());
                model.note("drain slept through a close", is_asleep && model.cause.is_some());
                let is_held_up = is_asleep && model.holders == 0;
                model.note("drain held up by a vacancy", is_held_up && has_vacancy);
                model.note("drain held up by an action", is_held_up && is_running);
            }
            Watch::Arrivals { phase, count } => {
                let open = model.counts.phase;
                model.note("woken by arrivals", is_released && phase == open);
                model.note(
                    "woken by a seal short of the count",
                    is_released && phase < open && count > model.counts.participants,
                );
                let was_sealed = model.may_wake && model.counts.arrived == 0 && phase >= open;
                model.note("arrivals outlasted a seal", is_asleep && was_sealed);
            }
            Watch::Participants(_) => model.note("woken by a join", is_released),
            Watch::Closed | Watch::Phases => {}
        }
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
