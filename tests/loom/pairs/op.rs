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

use super::{Action, Scene, Subject};
use crate::gate::{Error, Gate, Inner, Kind, Party, Share};
use crate::support::yield_now;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Wait,
    /// A wait by one more waiter than there are participants.
    ExtraWait,
    CancelOnEntry,
    CountDown,
    Arrive,
    ArriveAndLeave,
    Leave,
    Drop(DropPolicy),
    /// `finish` with an error.
    Fail(Error, DropPolicy),
    Run(Work, DropPolicy),

    // These begin before the race, and have arrived by then.
    ChangeWaker,
    DropWait,
    /// One more poll, which may start a collective's step, and then a drop.
    DropStep,
    Cancel,
    ArriveThenLeave,
    ArriveThenDrop(DropPolicy),
    /// A second `arrive`, which counts only if the phase of the first is complete.
    ArriveAgain,
    /// The same twice, by one that has dropped a wait and so may still want the result.
    ArriveAfterWait,
    /// A drop of the wait and then of the handle, as when a task is aborted.
    Abort(DropPolicy),

    // These are done from outside.
    Join,
    /// See [`Gate::stop`].
    Close,
    CloseOnRequest,
    CloseWith(Error),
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
    AwaitArrivals(Count),
    AwaitParticipants(Count),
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
    Fails(Error),
    Hangs,
    /// It hangs from before the race, in which it gets a new waker.
    Moves,
    /// It is dropped before its first poll.
    IsAborted,
}

/// How many an observer waits for, compared with how many there are as the race starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Count {
    Same,
    OneMore,
    Unreachable,
}

impl Count {
    fn given(self, at_the_start: usize) -> usize {
        match self {
            Self::Same => at_the_start,
            Self::OneMore => at_the_start + 1,
            Self::Unreachable => usize::MAX,
        }
    }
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
            CloseOnRequest | CloseWith(_) => true,
            ExtraWait | CountDown => kind == Kind::Barrier,
            AwaitArrivals(_) => kind != Kind::Collective,
            Arrive | ArriveAndLeave | AwaitStream => kind == Kind::Phaser,
            _ if self.arrives_early() => kind == Kind::Phaser,
            DropStep => kind == Kind::Collective,
            _ => kind != Kind::Barrier,
        }
    }

    /// Whether it is done by a participant that has arrived before the race.
    pub fn is_early(self) -> bool {
        use Op::*;
        matches!(self, ChangeWaker | DropWait | DropStep | Cancel | Abort(_))
            || self.arrives_early()
    }

    /// Whether it calls `arrive` before the race.
    fn arrives_early(self) -> bool {
        use Op::*;
        matches!(self, ArriveThenLeave | ArriveThenDrop(_) | ArriveAgain | ArriveAfterWait)
    }

    /// Whether it is done by a participant that holds the phase up until the race.
    pub fn is_late(self) -> bool {
        use Op::*;
        matches!(self, Wait | CancelOnEntry | Arrive | ArriveAndLeave)
            || matches!(self, CountDown | Leave | Drop(_) | Fail(..) | Run(..))
    }

    /// Whether it is polled before the race.
    pub fn has_begun(self) -> bool {
        use Op::*;
        self.is_early()
            || matches!(self, MoveObserver | AwaitStream | MoveCoordinator | Run(Work::Moves, _))
    }

    /// Whether it waits for participants to go.
    pub fn awaits_departures(self) -> bool {
        matches!(self, Self::AwaitEmpty | Self::AwaitVacancy | Self::AwaitDrained)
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
    /// How many arrivals and how many participants there are as the race starts.
    pub counts: Cell<(usize, usize)>,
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
        if op.arrives_early() {
            me.participant().arrive()?;
            if op == Op::ArriveAfterWait {
                drop(me.participant().wait());
            }
            the_race().await;
        }
        match op {
            Op::Wait | Op::ChangeWaker | Op::DropWait | Op::DropStep | Op::Abort(_) => {
                self.wait(me).await
            }
            Op::Cancel => self.wait_or_cancel(me, the_race()).await,
            Op::CancelOnEntry => self.wait_or_cancel(me, ready(())).await,
            Op::Arrive | Op::ArriveAgain => show(me.participant().arrive()?),
            Op::ArriveAfterWait => {
                let first = me.participant().arrive()?;
                yield_now(1).await;
                show((first, me.participant().arrive()?))
            }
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
        let (arrivals, participants) = self.counts.get();
        match (op, &**gate) {
            (Op::ExtraWait, Inner::Barrier(barrier)) => show(barrier.wait().await?),
            (Op::Join, _) => show(counted(gate.join())?.map(|me| *party = Some(me))),
            (Op::Close, _) => {
                gate.stop();
                show(())
            }
            (Op::CloseOnRequest, _) => {
                gate.close();
                show(())
            }
            (Op::CloseWith(error), _) => {
                gate.close_with(error.boxed());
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
            // A vacancy's cause is not the barrier's, so it is not reported as one.
            (Op::AwaitDrained, _) => show(gate.drained().await.map_err(|cause| cause.kind())),
            (Op::AwaitArrivals(count), _) => {
                show(gate.wait_for_arrivals(phase, count.given(arrivals)).await?)
            }
            (Op::AwaitParticipants(count), _) => {
                show(gate.wait_for_participants(count.given(participants)).await?)
            }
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
            _ => me.reduce(value, |values| self.step(values)).await?.0,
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
            _ => me.reduce_or_cancel(value, signal, |values| self.step(values)).await,
        };
        cancelled(result.map(|share| share.0))
    }

    /// The step of `reduce`, which ends as the scene has it.
    async fn step(&self, values: Vec<Share>) -> Result<Share, BoxError> {
        let result = gather(values).await;
        match self.scene.action {
            Action::Fails => Err(Error::Own.boxed()),
            Action::Answers => Err(Error::Answer.boxed()),
            _ => result,
        }
    }
}

async fn run(work: Work, me: Party) -> Report {
    let run = me.run(async move {
        match work {
            Work::Succeeds => Ok(()),
            Work::Fails(error) => Err(error.boxed()),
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
        // A vacancy's cause is not the barrier's, so it is not reported as one.
        (Op::Fail(error, policy), me) => {
            show(me.with_drop_policy(policy).fail(error.boxed()).kind())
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
