//! Rules on seats, which hold for a `Phaser` and a `Collective` alike. The parent module's `adapter`
//! says which this is compiled against. A collective's rounds are called phases here.

mod after_a_close;
mod deadlines;
mod draining;
mod evicting;
mod fenced;
mod finishing;
mod headcount;
mod ids;
mod observer_load;
mod refusals;
mod replacing;
mod roll_call;
mod running;
mod spawned;
mod vacancies;

use phase_barrier::{Attendance, DropPolicy, Seat};

use super::adapter::{self, Gate, Party, pass};
use crate::support::{Group, Setup, Task, now};

fn group<const N: usize>() -> (Gate, [Party; N]) {
    Gate::of(Setup::default())
}

fn join(gate: &Gate) -> Party {
    gate.admit().unwrap().1
}

/// Drops `me`, leaving its seat vacant.
fn vacate(me: Party) {
    drop(me.with_drop_policy(DropPolicy::Vacate));
}

/// Has `me` reach the open phase, and give up.
fn withdraw(me: &mut Party) {
    drop(Task::parked(pass(me)));
}

/// A snapshot of the seat with that name.
#[track_caller]
fn seat(gate: &Gate, name: &str) -> Seat {
    let call = gate.roll_call();
    let seat = call.seats().find(|seat| seat.name() == name).cloned();
    seat.unwrap_or_else(|| panic!("{name} is not in {call:?}"))
}

fn names<'a>(seats: impl IntoIterator<Item = &'a Seat>) -> Vec<String> {
    seats.into_iter().map(|seat| seat.name().to_owned()).collect()
}

fn attendance(gate: &Gate) -> Vec<Attendance> {
    gate.roll_call().seats().map(Seat::attendance).collect()
}

/// Checks that the open phase is `phase`, and that it takes exactly `parties` to pass it.
#[track_caller]
fn pass_together<const N: usize>(phase: u64, parties: [&mut Party; N]) {
    let mut parties = Vec::from(parties);
    let last = parties.pop().unwrap();
    let early = Vec::from_iter(parties.into_iter().map(|me| Task::parked(pass(me))));
    assert_eq!(now(pass(last)).unwrap(), phase);
    for task in early {
        assert_eq!(task.released().unwrap(), phase);
    }
}
