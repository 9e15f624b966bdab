//! A supervisor that replaces and evicts at random, and not only those who deserve it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures::FutureExt;
use futures::channel::oneshot;
use phase_barrier::{Attendance, CloseKind, ParticipantId, RollCall, Seat, SeatError};

use crate::observers::Observers;
use crate::party::{Gate, Party};
use crate::recipe::Recipe;
use crate::seats::{Dismissal, Holder};

const MOST_SEATS: usize = 8;

/// What all supervisors have done, for the report.
pub static TALLY: Tally = Tally {
    replaced: AtomicU64::new(0),
    evicted: AtomicU64::new(0),
    of_which_vacant: AtomicU64::new(0),
    refused: AtomicU64::new(0),
};

#[derive(Debug)]
pub struct Tally {
    replaced: AtomicU64,
    evicted: AtomicU64,
    of_which_vacant: AtomicU64,
    refused: AtomicU64,
}

/// Evaluates `$body` for a phaser or a collective. `$party` makes a [`Party`] of its handles.
macro_rules! on_group {
    ($gate:expr, |$it:ident, $party:pat_param| $body:expr) => {
        match $gate {
            Gate::Barrier(_) => unreachable!("a Barrier has no seats"),
            Gate::Phaser($it) => {
                let $party = Party::Participant;
                $body
            }
            Gate::Collective($it) => {
                let $party = Party::Member;
                $body
            }
        }
    };
}

/// It alone adds and removes seats, so it knows which there should be.
struct Supervisor<'a> {
    gate: &'a Gate,
    holders: HashMap<ParticipantId, oneshot::Sender<Dismissal>>,
    working: Sender<()>,
    rng: &'a mut Rng,
}

/// Closes the barrier at `end`, and returns when the last holder has gone.
pub fn run(recipe: Recipe, end: Instant, lane_phases: &'static AtomicU64, rng: &mut Rng) {
    let (gate, (working, all_gone)) = (recipe.make(rng), mpsc::channel());
    let (observers, earlier) = (Observers::start(&gate, rng), lane_phases.load(Relaxed));
    let mut supervisor = Supervisor { gate: &gate, holders: HashMap::new(), working, rng };
    while Instant::now() < end {
        supervisor.patrol();
        lane_phases.store(earlier + gate.status().completed(), Relaxed);
    }
    gate.close();
    drop(supervisor);
    all_gone.recv().unwrap_err();
    let (observed, cause) = observers.join();
    assert_eq!(observed, gate.status().completed(), "{recipe:?}");
    assert_eq!(cause.kind(), CloseKind::Requested, "{recipe:?}: {cause}");
}

impl Supervisor<'_> {
    fn patrol(&mut self) {
        if self.holders.len() < self.rng.usize(..=MOST_SEATS) {
            let (phase, me) = self.gate.admit().unwrap();
            self.seat(me, phase);
        }
        let roll = on_group!(self.gate, |it, _| it.roll_call());
        // Acting at once races with arrivals. Acting later, or twice, does so on an old roll call.
        for _ in 0..2 {
            if self.rng.bool() {
                thread::sleep(Duration::from_micros(self.rng.u64(..500)));
            }
            if let Err(refusal) = self.act_on(&roll) {
                assert!(!matches!(refusal, SeatError::Closed(_)), "{refusal}");
                TALLY.refused.fetch_add(1, Relaxed);
            }
            assert_eq!(self.gate.status().participants(), self.holders.len());
        }
        if let Some(vacancy) = on_group!(self.gate, |it, _| it.wait_for_vacancy().now_or_never()) {
            // No phase is sealed while a seat is vacant, so its snapshot cannot go stale.
            let phase = self.gate.status().phase();
            vacancy.unwrap().inspect(|seat| self.replace_or_evict(seat, phase).unwrap());
        }
    }

    fn act_on(&mut self, roll: &RollCall) -> Result<(), SeatError> {
        let phase = roll.phase();
        if self.rng.u8(..8) != 0 {
            let seat = self.rng.choice(roll.seats());
            return seat.map_or(Ok(()), |seat| self.replace_or_evict(seat, phase));
        }
        let quorum = self.rng.usize(..=self.holders.len());
        for seat in on_group!(self.gate, |it, _| it.evict_missing(phase, quorum))? {
            assert!(matches!(seat.attendance(), Attendance::Missing | Attendance::Vacant));
            self.dismiss(&seat, phase, CloseKind::Evicted);
        }
        Ok(())
    }

    /// `phase` is the one that the snapshot describes, and the only one in which it may work.
    fn replace_or_evict(&mut self, seat: &Seat, phase: u64) -> Result<(), SeatError> {
        if self.rng.u8(..4) == 0 {
            on_group!(self.gate, |it, _| it.evict(seat))?;
            self.dismiss(seat, phase, CloseKind::Evicted);
        } else {
            let me = on_group!(self.gate, |it, party| it.replace(seat).map(party))?;
            assert_eq!(me.id(), seat.id());
            self.dismiss(seat, phase, CloseKind::Replaced);
            self.seat(me, phase);
        }
        Ok(())
    }

    fn seat(&mut self, me: Party, phase: u64) {
        let (id, (dismiss, dismissal)) = (me.id(), oneshot::channel());
        assert!(self.holders.insert(id, dismiss).is_none(), "seat {id} has two holders");
        Holder::start(me, phase, self.gate, dismissal, self.working.clone(), self.rng);
    }

    fn dismiss(&mut self, seat: &Seat, phase: u64, kind: CloseKind) {
        let holder = self.holders.remove(&seat.id()).expect("a seat was evicted twice");
        holder.send(Dismissal { phase, kind }).expect("a holder waits to hear");
        let count = if kind == CloseKind::Evicted { &TALLY.evicted } else { &TALLY.replaced };
        count.fetch_add(1, Relaxed);
        TALLY.of_which_vacant.fetch_add(u64::from(seat.cause().is_some()), Relaxed);
    }
}
