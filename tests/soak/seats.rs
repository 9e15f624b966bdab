//! The holders of a supervised barrier's seats, checking that each seat counts once in each phase.
//!
//! A holder passes consecutive phases, and none is sealed before it arrives. It loses its seat in
//! the first phase that it was not counted in, and that is where its replacement starts.

use std::sync::mpsc::Sender;

use fastrand::Rng;
use futures::channel::oneshot::Receiver;
use phase_barrier::{CloseKind, DropPolicy, ParticipantId};

use crate::executors::Executor;
use crate::party::{Attempt, Gate, Leeway, Party};
use crate::support::yield_now;

/// How a holder lost its seat, as the supervisor saw it.
#[derive(Debug)]
pub struct Dismissal {
    /// The phase that was open.
    pub phase: u64,
    pub kind: CloseKind,
}

pub struct Holder {
    gate: Gate,
    /// The first phase that it has not passed.
    phase: u64,
    /// Whether it may have been counted there without hearing so.
    unsure: bool,
    executor: Executor,
    rng: Rng,
}

impl Holder {
    /// `dismissal` is cancelled if the barrier closes first. `working` is dropped at the end.
    pub fn start(
        me: Party,
        phase: u64,
        gate: &Gate,
        dismissal: Receiver<Dismissal>,
        working: Sender<()>,
        rng: &mut Rng,
    ) {
        assert_eq!(me.phase(), phase, "a replacement starts in the wrong phase");
        let me = me.with_drop_policy(DropPolicy::Vacate).with_any_policy(rng);
        let executor = Executor::any(rng);
        let holder = Self { gate: gate.clone(), phase, unsure: false, executor, rng: rng.fork() };
        executor.spawn(async move {
            holder.work(me, dismissal).await;
            drop(working);
        });
    }

    async fn work(mut self, mut me: Party, dismissal: Receiver<Dismissal>) {
        let mut shut_out = None;
        while shut_out.is_none() && self.rng.u8(..32) != 0 {
            shut_out = self.attempt(&mut me).await;
        }
        // Dropping the handle vacates the seat. Keeping it is being stuck.
        let id = me.id();
        let kept = self.rng.bool().then_some(me);

        let Ok(Dismissal { phase, kind }) = dismissal.await else {
            return assert!(shut_out.is_none_or(|it| it == CloseKind::Requested), "{shut_out:?}");
        };
        assert!(shut_out.is_none_or(|it| it == kind), "{kind:?}, but it heard {shut_out:?}");
        assert!(phase >= self.phase, "seat {id} was counted in phase {phase} and then {kind:?}");
        self.check_not_skipped(id, phase);
        if let Some(mut me) = kept {
            assert_eq!(self.attempt(&mut me).await, Some(kind));
        }
    }

    /// Returns why it was shut out, if it was.
    async fn attempt(&mut self, me: &mut Party) -> Option<CloseKind> {
        yield_now(self.rng.u32(..3)).await;
        // In this order: the phases move on without a holder only after it is fenced.
        let (open, fenced) = (self.gate.status().phase(), me.is_fenced());
        if !fenced {
            self.check_not_skipped(me.id(), open);
        }
        let leeway = Leeway { may_block: self.executor == Executor::Thread, may_lose_round: false };
        match me.attempt(self.phase, leeway, &mut self.rng).await {
            Attempt::Closed(closed) => {
                // A fence goes before a result that has yet to be collected.
                self.unsure |= !fenced;
                return Some(closed.kind());
            }
            _ if fenced => panic!("seat {} let a fenced holder in", me.id()),
            Attempt::Passed { phase, .. } => {
                assert_eq!(phase, self.phase, "a phase was skipped or repeated");
                (self.phase, self.unsure) = (phase + 1, false);
            }
            Attempt::Unsure => self.unsure = true,
            Attempt::Withdrew => {}
        }
        None
    }

    fn check_not_skipped(&self, id: ParticipantId, open: u64) {
        let unreached = self.phase + u64::from(self.unsure);
        assert!(open <= unreached, "phase {unreached} was sealed without seat {id}");
    }
}

/// Evaluates `$body` for a participant or a member.
macro_rules! on_handle {
    ($party:expr, |$me:ident| $body:expr) => {
        match $party {
            Party::Anonymous(_) => unreachable!("a Barrier has no seats"),
            Party::Participant($me) => $body,
            Party::Member($me) => $body,
        }
    };
}

impl Party {
    pub fn id(&self) -> ParticipantId {
        on_handle!(self, |me| me.id())
    }

    fn is_fenced(&self) -> bool {
        on_handle!(self, |me| me.is_fenced())
    }

    fn phase(&self) -> u64 {
        match self {
            Self::Anonymous(barrier) => barrier.phase(),
            Self::Participant(me) => me.phase(),
            Self::Member(me) => me.round(),
        }
    }
}
