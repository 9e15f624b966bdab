//! Every pair of operations, raced on two threads beside a waiter that is already parked.
//!
//! The race must end as one of the two sequential orders does, which the model tests vouch for.
//! Only tasks that were woken are polled afterwards, so a lost wake-up shows as a different ending.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use phase_barrier::{CloseKind, Closed, CountError, DropPolicy, WaitError};

use crate::explore;
use crate::gate::{Gate, Kind, Party};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Op {
    /// The first poll of a wait.
    Wait,
    /// The same, by one more waiter than there are participants.
    ExtraWait,
    Arrive,
    /// These three act on a parked wait.
    ChangeWaker,
    DropWait,
    Cancel,
    Join,
    Leave,
    LeaveAfterArriving,
    Abandon,
    Close,
    /// The first poll of each observer.
    AwaitPhase,
    AwaitStream,
    AwaitClosed,
    AwaitEmpty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    None,
    Succeeds,
    Closes,
    Fails,
}

fn ops(kind: Kind) -> Vec<Op> {
    use Op::*;
    let mut ops = vec![Wait, ChangeWaker, DropWait, Cancel, Join, Leave, Close, AwaitClosed];
    ops.extend(match kind {
        Kind::Barrier => &[ExtraWait, AwaitPhase][..],
        Kind::Phaser => &[Arrive, LeaveAfterArriving, Abandon, AwaitPhase, AwaitStream, AwaitEmpty],
        Kind::Collective => &[Abandon],
    });
    ops
}

/// Whether it was woken. A `std` atomic, so that it adds no ordering that loom could lean on.
#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

type Report = Result<String, Closed>;

/// An operation as a future. The race is one poll of it, or its drop.
struct Task {
    op: Op,
    future: Option<Pin<Box<dyn Future<Output = Report>>>>,
    report: Option<Report>,
    woken: Arc<Flag>,
    /// Outlives the future, so that finishing is not also leaving.
    _party: Rc<RefCell<Option<Party>>>,
}

impl Task {
    fn prepare(op: Op, gate: &Gate) -> Self {
        let party = match (op, gate) {
            (Op::ExtraWait, Gate::Barrier(barrier)) => Some(Party::Anonymous(barrier.clone())),
            (Op::Join | Op::Close, _) => None,
            (Op::AwaitPhase | Op::AwaitStream | Op::AwaitClosed | Op::AwaitEmpty, _) => None,
            _ => Some(gate.join().unwrap()),
        };
        let party = Rc::new(RefCell::new(party));
        let future: Pin<Box<dyn Future<Output = Report>>> = if op == Op::AwaitStream {
            let next = gate.next_phase();
            Box::pin(async { Ok(format!("{:?}", next.await)) })
        } else {
            Box::pin(perform(op, gate.clone(), party.clone()))
        };
        Self { op, future: Some(future), report: None, woken: Arc::default(), _party: party }
    }

    fn get_set(&mut self) {
        if let Op::ChangeWaker | Op::DropWait | Op::Cancel | Op::LeaveAfterArriving = self.op {
            self.poll();
        }
    }

    fn go(&mut self) {
        match self.op {
            Op::DropWait => self.future = None,
            _ => self.poll(),
        }
    }

    /// Polls with a new waker each time, so that waking an old one does not count.
    fn poll(&mut self) {
        let Some(future) = &mut self.future else { return };
        self.woken = Arc::default();
        let waker = Waker::from(self.woken.clone());
        if let Poll::Ready(report) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            (self.future, self.report) = (None, Some(report));
        }
    }

    fn is_runnable(&self) -> bool {
        self.future.is_some() && self.woken.0.load(Relaxed)
    }
}

/// Pending once, without asking to be woken: the race is its second poll.
fn the_race() -> impl Future<Output = ()> {
    let polled = Cell::new(false);
    poll_fn(move |_| if polled.replace(true) { Poll::Ready(()) } else { Poll::Pending })
}

#[expect(clippy::await_holding_refcell_ref, reason = "nothing else borrows it")]
async fn perform(op: Op, gate: Gate, party: Rc<RefCell<Option<Party>>>) -> Report {
    fn show(value: impl std::fmt::Debug) -> Report {
        Ok(format!("{value:?}"))
    }
    fn counted<T>(result: Result<T, CountError>) -> Result<Option<T>, Closed> {
        match result {
            Err(CountError::Closed(closed)) => Err(closed),
            result => Ok(result.ok()),
        }
    }

    let party = &mut *party.borrow_mut();
    match (op, party.as_mut()) {
        (Op::Wait | Op::ExtraWait | Op::ChangeWaker | Op::DropWait, Some(me)) => {
            show(me.wait().await?)
        }
        (Op::Cancel, Some(me)) => match me.wait_or_cancel(the_race()).await {
            Err(WaitError::Closed(closed)) => Err(closed),
            result => show(result),
        },
        (Op::Arrive, Some(me)) => show(me.participant().arrive()?),
        (Op::Leave, _) => show(counted(party.take().unwrap().leave())?),
        (Op::LeaveAfterArriving, Some(me)) => {
            me.participant().arrive()?;
            the_race().await;
            show(party.take().unwrap().leave())
        }
        (Op::Abandon, _) => {
            drop(party.take().unwrap().with_drop_policy(DropPolicy::Close));
            show(())
        }
        (Op::Join, _) => {
            *party = counted(gate.join())?;
            show(())
        }
        (Op::Close, _) => {
            gate.stop();
            show(())
        }
        (Op::AwaitPhase, _) => show(gate.wait_for_phase(0).await?),
        (Op::AwaitClosed, _) => Err(gate.closed().await),
        (Op::AwaitEmpty, _) => match &gate {
            Gate::Phaser(phaser) => show(phaser.wait_until_empty().await?),
            _ => unreachable!(),
        },
        _ => unreachable!(),
    }
}

#[derive(Clone, Copy)]
enum Order {
    LeftFirst,
    RightFirst,
    Race,
}

fn play(kind: Kind, action: Action, pair: [Op; 2], order: Order) -> String {
    let gate = match action {
        Action::None => Gate::plain(kind),
        Action::Succeeds => Gate::with_action(kind, |_| Ok(())),
        Action::Closes => Gate::with_action(kind, |context| {
            context.close();
            Ok(())
        }),
        Action::Fails => Gate::with_action(kind, |_| Err("failed".into())),
    };
    let [mut left, mut right] = pair.map(|op| Task::prepare(op, &gate));
    // A bystander would keep the phaser from ever being empty.
    let mut bystander = (!pair.contains(&Op::AwaitEmpty)).then(|| Task::prepare(Op::Wait, &gate));
    // If all the participants park before the race, one more has to keep the phase open.
    let absent = |op| matches!(op, Op::Wait | Op::Arrive | Op::Leave | Op::Abandon);
    let needs_absentee =
        !pair.into_iter().any(absent) && pair != [Op::LeaveAfterArriving, Op::AwaitEmpty];
    let _absentee = needs_absentee.then(|| gate.join().unwrap());

    bystander.iter_mut().for_each(Task::poll);
    left.get_set();
    right.get_set();
    match order {
        Order::LeftFirst => [&mut left, &mut right].into_iter().for_each(Task::go),
        Order::RightFirst => [&mut right, &mut left].into_iter().for_each(Task::go),
        Order::Race => {
            let thread = loom::thread::spawn(move || {
                right.go();
                right
            });
            left.go();
            right = thread.join().unwrap();
        }
    }

    let mut tasks = Vec::from_iter([left, right].into_iter().chain(bystander));
    while let Some(task) = tasks.iter_mut().find(|task| task.is_runnable()) {
        task.poll();
    }
    let reports = Vec::from_iter(tasks.iter().map(|task| task.report.clone()));

    // Which cause wins is up to the race, but everyone must see the same one.
    let causes: Vec<CloseKind> =
        reports.iter().flatten().filter_map(|report| Some(report.as_ref().err()?.kind())).collect();
    assert!(causes.windows(2).all(|pair| pair[0] == pair[1]), "{pair:?}: {causes:?}");
    let reports = reports.into_iter().map(|report| report.map(Result::ok));
    format!("{:?} {:?}", Vec::from_iter(reports), gate.status())
}

/// A change of count rightly succeeds between a seal and the close that ends its action, which no
/// sequential order can show. `stories` has those races.
fn resizes_mid_action(pair: [Op; 2], action: Action) -> bool {
    let resizes = pair.contains(&Op::Join) || pair == [Op::Leave, Op::ExtraWait];
    resizes && matches!(action, Action::Closes | Action::Fails)
}

fn race_every_pair(kind: Kind, action: Action) {
    let ops = ops(kind);
    for (index, &left) in ops.iter().enumerate() {
        for &right in &ops[index..] {
            let pair = [left, right];
            if resizes_mid_action(pair, action) {
                continue;
            }
            let allowed = Arc::new(Mutex::new(Vec::new()));
            for order in [Order::LeftFirst, Order::RightFirst] {
                let allowed = allowed.clone();
                explore(0, move || allowed.lock().unwrap().push(play(kind, action, pair, order)));
            }
            let allowed = allowed.lock().unwrap().clone();
            explore(4, move || {
                let ending = play(kind, action, pair, Order::Race);
                assert!(allowed.contains(&ending), "{pair:?} ended as\n{ending}\nnot {allowed:#?}");
            });
        }
    }
}

macro_rules! matrices {
    ($($name:ident: $kind:ident, $action:ident;)*) => {$(
        #[test]
        fn $name() {
            race_every_pair(Kind::$kind, Action::$action);
        }
    )*};
}

matrices! {
    barrier: Barrier, None;
    barrier_with_action: Barrier, Succeeds;
    barrier_with_failing_action: Barrier, Fails;
    barrier_with_closing_action: Barrier, Closes;
    phaser: Phaser, None;
    phaser_with_action: Phaser, Succeeds;
    phaser_with_failing_action: Phaser, Fails;
    phaser_with_closing_action: Phaser, Closes;
    collective: Collective, None;
}
