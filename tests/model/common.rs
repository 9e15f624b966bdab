//! What the types have in common: the action, closing, observers and the status.

use std::error::Error;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};
use std::task::Poll;

use futures::stream::FusedStream;
use futures::{FutureExt, StreamExt, TryFutureExt};
use phase_barrier::{BoxError, CloseKind, Closed};
use proptest::prelude::*;

use crate::collective::Value;
use crate::model::{Action, Counts, End, FAULT, Model, Plan};
use crate::probe::Probe;
use crate::support::Setup;
use crate::support::gate::{Gate, on};
use crate::{pick, target};

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Observe(Watch),
    PollObserver { n: usize, new_waker: bool },
    DropObserver(usize),
    PlanAction(Plan),
    Close,
    CloseWith(u8),
}

#[derive(Clone, Copy, Debug)]
pub enum Watch {
    Closed,
    /// Generated as an offset from two phases ago.
    Phase(u64),
    Phases,
    Empty,
}

/// Whatever closes is rare, since little can happen afterwards.
pub fn ops() -> impl Strategy<Value = Op> {
    let watch = prop_oneof![
        Just(Watch::Closed),
        (0..5_u64).prop_map(Watch::Phase),
        Just(Watch::Phases),
        Just(Watch::Empty),
    ];
    let end = prop_oneof![Just(End::Succeed), Just(End::Fail), Just(End::Panic)];
    let plan = (prop::bool::weighted(0.3), end).prop_map(|(close, end)| Plan { close, end });
    prop_oneof![
        16 => watch.prop_map(Op::Observe),
        24 => (target(), any::<bool>()).prop_map(|(n, new_waker)| Op::PollObserver { n, new_waker }),
        4 => target().prop_map(Op::DropObserver),
        3 => plan.prop_map(Op::PlanAction),
        1 => Just(Op::Close),
        1 => any::<u8>().prop_map(Op::CloseWith),
    ]
}

/// Ends a real action or step. `resume_unwind` keeps a planned panic away from the panic hook.
pub fn finish(end: End) -> Result<(), BoxError> {
    match end {
        End::Succeed => Ok(()),
        End::Fail => Err(FAULT.into()),
        End::Panic => resume_unwind(Box::new(FAULT)),
    }
}

/// The real action's plan and record.
#[derive(Clone, Default)]
pub struct Script(Arc<Mutex<Action>>);

impl Script {
    pub fn setup(&self, has_action: bool) -> Setup {
        if !has_action {
            return Setup::default();
        }
        let script = self.clone();
        Setup::default().with_action(move |context| {
            let plan = script.0.lock().unwrap().run(context.phase(), context.participants());
            if plan.close {
                context.close();
            }
            finish(plan.end)
        })
    }
}

pub type Subject = Gate<Value, Vec<Value>>;

struct Observer<'a> {
    watch: Watch,
    probe: Probe<'a, Result<(), CloseKind>>,
    /// The phase that a stream yields next, by the model and in fact.
    next: u64,
    real_next: Arc<Mutex<u64>>,
}

impl<'a> Observer<'a> {
    /// `None` if the subject has no such observer.
    fn new(subject: &'a Subject, mut watch: Watch, next: u64) -> Option<Self> {
        let real_next = Arc::new(Mutex::new(next));
        let future = match (&mut watch, subject) {
            (Watch::Closed, _) => subject.closed().map(Err).boxed(),
            (Watch::Phase(phase), _) => {
                *phase = (next + *phase).saturating_sub(2);
                on!(subject, |it| it.wait_for_phase(*phase).boxed(), else return None)
            }
            (Watch::Phases, _) => {
                on!(subject, |it| drain(it.phases(), real_next.clone()).boxed(), else return None)
            }
            (Watch::Empty, Subject::Phaser(phaser)) => phaser.wait_until_empty().boxed(),
            (Watch::Empty, _) => return None,
        };
        Some(Self { watch, probe: Probe::new(future.map_err(|e| e.kind())), next, real_next })
    }

    fn expected(&self, model: &Model) -> Poll<Result<(), CloseKind>> {
        match (self.watch, model.open()) {
            (Watch::Phase(phase), _) if phase < model.counts.completed => Poll::Ready(Ok(())),
            (Watch::Phases, Err(_)) => Poll::Ready(Ok(())),
            (_, Err(kind)) => Poll::Ready(Err(kind)),
            (Watch::Empty, _) if model.counts.participants == 0 => Poll::Ready(Ok(())),
            _ => Poll::Pending,
        }
    }

    fn poll(&mut self, model: &Model, new_waker: bool) -> bool {
        let finished = self.probe.poll(new_waker, self.expected(model));
        if let Watch::Phases = self.watch {
            self.next = model.counts.completed;
            assert_eq!(*self.real_next.lock().unwrap(), self.next, "the stream is out of step");
        }
        finished
    }

    fn is_due(&self, model: &Model) -> bool {
        let has_item = matches!(self.watch, Watch::Phases) && self.next < model.counts.completed;
        has_item || self.expected(model).is_ready()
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

pub struct Common<'a> {
    subject: &'a Subject,
    script: Script,
    observers: Vec<Observer<'a>>,
}

impl<'a> Common<'a> {
    pub fn new(subject: &'a Subject, script: Script) -> Self {
        Self { subject, script, observers: Vec::new() }
    }

    pub fn apply(&mut self, model: &mut Model, op: Op) -> Option<()> {
        match op {
            Op::Observe(watch) => {
                self.observers.push(Observer::new(self.subject, watch, model.counts.completed)?);
            }
            Op::PollObserver { n, new_waker } => {
                let i = pick(&self.observers, n, |_| true)?;
                let observer = &mut self.observers[i];
                model.note("observer woken", observer.probe.is_woken());
                observer.probe.allow_passing_on(model);
                if observer.poll(model, new_waker) {
                    self.observers.remove(i);
                }
            }
            Op::DropObserver(n) => {
                let i = pick(&self.observers, n, |_| true)?;
                self.observers.remove(i).probe.allow_passing_on(model);
            }
            Op::PlanAction(plan) => {
                model.action.as_mut()?.next = plan;
                self.script.0.lock().unwrap().next = plan;
            }
            Op::Close => {
                model.close(CloseKind::Requested, "");
                self.subject.close();
            }
            Op::CloseWith(id) => {
                let cause = format!("cause {id}.");
                model.close(CloseKind::Failed, &cause);
                on!(self.subject, |it| it.close_with(cause));
            }
        }
        Some(())
    }

    /// Ends an operation, so it comes after the other checks.
    pub fn check(&mut self, model: &mut Model) {
        self.check_status(model);
        self.check_cause(model);
        if let Some(action) = &model.action {
            assert_eq!(*self.script.0.lock().unwrap(), *action);
        }
        for observer in &mut self.observers {
            observer.probe.check(model, observer.is_due(model));
        }
        model.may_wake = false;
    }

    fn check_status(&self, model: &Model) {
        let (status, getters) = on!(
            self.subject,
            |it| (it.status(), (it.phase(), it.participants(), it.remaining())),
            else return
        );
        assert_eq!(getters, (status.phase(), status.participants(), status.remaining()));
        assert_eq!(status.is_closed(), model.cause.is_some());

        let mut expected = model.counts;
        if status.is_closed() {
            // Nothing is promised about arrivals and departures after a close.
            expected.arrived = status.arrived();
            if let Subject::Phaser(_) = self.subject {
                expected.participants = status.participants();
            }
        } else {
            assert_eq!(status.remaining(), model.remaining());
        }
        assert_eq!(Counts::from(status), expected, "the status (left) differs from the model's");
    }

    fn check_cause(&self, model: &Model) {
        let closed = self.subject.closed().now_or_never();
        assert_eq!(closed.as_ref().map(Closed::kind), model.open().err());
        if let (Some(closed), Some((_, mention))) = (closed, &model.cause) {
            let text = format!("{closed}: {:?}", closed.source().map(ToString::to_string));
            assert!(text.contains(mention), "{text:?} does not mention {mention:?}");
        }
    }
}
