//! The operations that are raced, and what each reports.

use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::future::{pending, poll_fn, ready};
use std::rc::Rc;
use std::task::Poll;

use futures_core::Stream;
use phase_barrier::{
    BoxError, Closed, Coordinator, CountError, DropPolicy, ParticipantId, Seat, SeatError,
    WaitError,
};

use super::{Scene, Subject};
use crate::gate::{Gate, Inner, Kind, Party, Share};
use crate::support::yield_now;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Wait,
    /// A wait by one more waiter than there are participants.
    ExtraWait,
    CancelOnEntry,
    CountDown,
    Arrive,
    ArriveCurrent,
    ArriveAndLeave,
    Leave,
    Drop(DropPolicy),
    /// `finish` with an error.
    Fail(DropPolicy),
    Run(Work, DropPolicy),

    // These begin before the race, and have arrived by then.
    ChangeWaker,
    DropWait,
    /// One more poll, which may start a collective's step, and then a drop.
    DropStep,
    Cancel,
    ArriveThenLeave,
    ArriveThenDrop(DropPolicy),

    // These are done from outside.
    Join,
    Close,
    Evict(Whom),
    Replace(Whom),
    EvictMissing,
    AwaitPhase,
    AwaitNextPhase,
    AwaitStream,
    AwaitClosed,
    AwaitEmpty,
    AwaitVacancy,
    AwaitDrained,
    /// An observer of the phase that is parked already gets a new waker.
    MoveObserver,

    // These are done by the coordinator.
    /// Takes a round in one poll and publishes it in the next, for as long as there are any.
    Coordinate,
    /// The same, by one that is parked before the race and so gets a new waker in it.
    MoveCoordinator,
    /// One poll, which may take a round, and then a drop of the future.
    DropRound,
    DropCoordinator,
}

/// What the work inside `run` does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Work {
    Succeeds,
    Fails,
    Hangs,
    /// It hangs from before the race, in which it gets a new waker.
    Moves,
    /// It is dropped before its first poll.
    IsAborted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Whom {
    /// The participant that does the other operation.
    Rival,
    Absentee,
}

impl Op {
    pub fn applies_to(self, kind: Kind) -> bool {
        use Op::*;
        match self {
            Wait | Leave | ChangeWaker | DropWait | Cancel | Join | Close => true,
            AwaitPhase | AwaitNextPhase | AwaitClosed | MoveObserver => true,
            ExtraWait | CountDown => kind == Kind::Barrier,
            Arrive | ArriveCurrent | ArriveAndLeave | AwaitStream => kind == Kind::Phaser,
            ArriveThenLeave | ArriveThenDrop(_) => kind == Kind::Phaser,
            DropStep => kind == Kind::Collective,
            _ => kind != Kind::Barrier,
        }
    }

    /// Whether it is done by a participant that has arrived before the race.
    pub fn is_early(self) -> bool {
        use Op::*;
        matches!(self, ChangeWaker | DropWait | DropStep | Cancel)
            || matches!(self, ArriveThenLeave | ArriveThenDrop(_))
    }

    /// Whether it is done by a participant that holds the phase up until the race.
    pub fn is_late(self) -> bool {
        use Op::*;
        matches!(self, Wait | CancelOnEntry | Arrive | ArriveCurrent | ArriveAndLeave)
            || matches!(self, CountDown | Leave | Drop(_) | Fail(_) | Run(..))
    }

    /// Whether it is polled before the race.
    pub fn has_begun(self) -> bool {
        use Op::*;
        self.is_early()
            || matches!(self, MoveObserver | AwaitStream | MoveCoordinator | Run(Work::Moves, _))
    }

    pub fn coordinates(self) -> bool {
        use Op::*;
        matches!(self, Coordinate | MoveCoordinator | DropRound | DropCoordinator)
    }

    pub fn has_party(self) -> bool {
        self.is_early() || self.is_late()
    }

    pub fn is_aimed_at(self, whom: Whom) -> bool {
        self == Self::Evict(whom) || self == Self::Replace(whom)
    }
}

pub type Report = Result<String, Closed>;

/// Where an operation keeps its participant, so that finishing is not also leaving.
pub type Holder = Rc<RefCell<Option<Party>>>;

/// What the operations of one race share.
pub struct Stage {
    pub gate: Gate,
    pub scene: Scene,
    /// The phase that the observers ask about.
    pub phase: Cell<u64>,
    /// What a supervisor acts on: a phase, and snapshots in join order.
    pub roll: RefCell<(u64, Vec<Seat>)>,
    /// Each of a collective's values and results holds a clone.
    pub shares: Rc<()>,
    pub coordinator: RefCell<Option<Coordinator<Share, Share>>>,
    /// The number and the members of each round that the coordinator has taken.
    pub rounds: RefCell<Vec<(u64, Vec<ParticipantId>)>>,
}

impl Stage {
    #[expect(clippy::await_holding_refcell_ref, reason = "nothing else borrows it")]
    pub async fn perform(self: Rc<Self>, op: Op, holder: Holder) -> Report {
        let party = &mut *holder.borrow_mut();
        if !op.has_party() {
            return self.perform_from_outside(op, party).await;
        }
        let me = party.as_mut().unwrap();
        if let Op::ArriveThenLeave | Op::ArriveThenDrop(_) = op {
            me.participant().arrive()?;
            the_race().await;
        }
        match op {
            Op::Wait | Op::ChangeWaker | Op::DropWait | Op::DropStep => self.wait(me).await,
            Op::Cancel => self.wait_or_cancel(me, the_race()).await,
            Op::CancelOnEntry => self.wait_or_cancel(me, ready(())).await,
            Op::Arrive => show(me.participant().arrive()?),
            Op::ArriveCurrent => show(me.participant().arrive_current()?),
            Op::CountDown => {
                let Party::Anonymous(barrier) = me else { unreachable!() };
                show(counted(barrier.count_down())?)
            }
            Op::Run(work, policy) => {
                run(work, party.take().unwrap().with_drop_policy(policy)).await
            }
            _ => depart(op, party.take().unwrap()),
        }
    }

    async fn perform_from_outside(&self, op: Op, party: &mut Option<Party>) -> Report {
        let (gate, phase) = (&self.gate, self.phase.get());
        match (op, &**gate) {
            (Op::ExtraWait, Inner::Barrier(barrier)) => show(barrier.wait().await?),
            (Op::Join, _) => show(counted(gate.join())?.map(|me| *party = Some(me))),
            (Op::Close, _) => {
                gate.stop();
                show(())
            }
            (Op::Evict(whom), _) => supervised(gate.evict(&self.seat_of(whom))),
            (Op::Replace(whom), _) => {
                supervised(gate.replace(&self.seat_of(whom)).map(|me| *party = Some(me)))
            }
            (Op::EvictMissing, _) => {
                let evicted = gate.evict_missing(self.roll.borrow().0, 1);
                supervised(evicted.map(|seats| Vec::from_iter(seats.iter().map(Seat::id))))
            }
            (Op::AwaitPhase | Op::MoveObserver, _) => show(gate.wait_for_phase(phase).await?),
            (Op::AwaitNextPhase, _) => show(gate.wait_for_phase(phase + 1).await?),
            (Op::AwaitStream, Inner::Phaser(phaser)) => {
                let mut phases = Box::pin(phaser.phases());
                the_race().await;
                show(poll_fn(|cx| phases.as_mut().poll_next(cx)).await)
            }
            (Op::AwaitClosed, _) => Err(gate.closed().await),
            (Op::AwaitEmpty, _) => show(gate.wait_until_empty().await?),
            (Op::AwaitVacancy, _) => show(gate.wait_for_vacancy().await?.map(|seat| seat.id())),
            (Op::AwaitDrained, _) => show(gate.drained().await?),
            (Op::Coordinate | Op::MoveCoordinator | Op::DropRound, _) => self.coordinate().await,
            (Op::DropCoordinator, _) => show(self.coordinator.take().is_some()),
            _ => unreachable!("{op:?}"),
        }
    }

    #[expect(clippy::await_holding_refcell_ref, reason = "nothing else borrows it")]
    async fn coordinate(&self) -> Report {
        let coordinator = &mut *self.coordinator.borrow_mut();
        while let Some((round, values)) = coordinator.as_mut().unwrap().next_round().await? {
            assert!(values.iter().map(|value| &value.0[0]).eq(round.members()));
            self.rounds.borrow_mut().push((round.number(), round.members().to_vec()));
            match self.scene.subject {
                Subject::CoordinatedScatter => round.scatter(scatter(values).await.unwrap())?,
                _ => round.publish(gather(values).await.unwrap())?,
            }
            // So that a sequential order can put the other operation before the next look.
            yield_now(1).await;
        }
        show("no seats")
    }

    /// A rival joins first, and the absentee last.
    fn seat_of(&self, whom: Whom) -> Seat {
        let (_, seats) = &*self.roll.borrow();
        seats[if whom == Whom::Rival { 0 } else { seats.len() - 1 }].clone()
    }

    async fn wait(&self, me: &mut Party) -> Report {
        let Party::Member(me) = me else { return show(me.wait().await?) };
        let value = (vec![me.id()], self.shares.clone());
        show(match self.scene.subject {
            Subject::Scatter => me.reduce_scatter(value, scatter).await?.0,
            subject if subject.is_coordinated() => me.contribute(value).await?.0,
            _ => me.reduce(value, gather).await?.0,
        })
    }

    async fn wait_or_cancel(&self, me: &mut Party, signal: impl Future<Output = ()>) -> Report {
        let Party::Member(me) = me else {
            // Only a race can have the signal fire in vain, so that is not reported.
            let result = me.wait_or_cancel(signal).await;
            return cancelled(result.map(|passed| (passed.phase(), passed.is_leader())));
        };
        let value = (vec![me.id()], self.shares.clone());
        let result = match self.scene.subject {
            Subject::Scatter => me.reduce_scatter_or_cancel(value, signal, scatter).await,
            subject if subject.is_coordinated() => me.contribute_or_cancel(value, signal).await,
            _ => me.reduce_or_cancel(value, signal, gather).await,
        };
        cancelled(result.map(|share| share.0))
    }
}

async fn run(work: Work, me: Party) -> Report {
    let run = me.run(async move {
        match work {
            Work::Succeeds => Ok(()),
            Work::Fails => Err("failed".into()),
            Work::Hangs | Work::Moves | Work::IsAborted => pending().await,
        }
    });
    if work == Work::IsAborted {
        return show("aborted");
    }
    // Its own failure need not be the barrier's cause, so it is not reported as one.
    show(run.await.map_err(|error| error.kind()))
}

fn depart(op: Op, me: Party) -> Report {
    match (op, me) {
        (Op::ArriveAndLeave, Party::Participant(me)) => show(me.arrive_and_leave()?),
        (Op::Leave | Op::ArriveThenLeave, me) => show(counted(me.leave())?),
        (Op::Drop(policy) | Op::ArriveThenDrop(policy), me) => {
            drop(me.with_drop_policy(policy));
            show(())
        }
        (Op::Fail(policy), me) => {
            let failed = match me.with_drop_policy(policy) {
                Party::Participant(me) => me.finish(Err::<(), _>("failed")),
                Party::Member(me) => me.finish(Err::<(), _>("failed")),
                Party::Anonymous(_) => unreachable!(),
            };
            // A vacancy's cause is not the barrier's, so it is not reported as one.
            show(failed.unwrap_err().kind())
        }
        _ => unreachable!("{op:?}"),
    }
}

/// A step that says whose values it got. It yields, so that starting it and publishing its result
/// are two polls, between which a sequential order can put the other operation.
async fn gather(values: Vec<Share>) -> Result<Share, BoxError> {
    yield_now(1).await;
    Ok((values.iter().map(|value| value.0[0]).collect(), values[0].1.clone()))
}

/// The same for each member, behind its own value.
async fn scatter(values: Vec<Share>) -> Result<Vec<Share>, BoxError> {
    let (all, _) = gather(values.clone()).await?;
    Ok(values.into_iter().map(|(own, count)| ([own, all.clone()].concat(), count)).collect())
}

/// Pending once, without asking to be woken: the race is its second poll.
fn the_race() -> impl Future<Output = ()> {
    let polled = Cell::new(false);
    poll_fn(move |_| if polled.replace(true) { Poll::Ready(()) } else { Poll::Pending })
}

fn show(value: impl Debug) -> Report {
    Ok(format!("{value:?}"))
}

fn cancelled(result: Result<impl Debug, WaitError>) -> Report {
    match result {
        Err(WaitError::Closed(closed)) => Err(closed),
        result => show(result),
    }
}

fn counted<T>(result: Result<T, CountError>) -> Result<Option<T>, Closed> {
    match result {
        Err(CountError::Closed(closed)) => Err(closed),
        result => Ok(result.ok()),
    }
}

fn supervised(result: Result<impl Debug, SeatError>) -> Report {
    match result {
        Err(SeatError::Closed(closed)) => Err(closed),
        // A holder is present a moment before its arrival seals the phase and so outdates the
        // snapshot. No sequential order shows that moment, so the two refusals count as one.
        Err(SeatError::Present(_) | SeatError::Stale(_)) => show("refused"),
        result => show(result),
    }
}
