//! Who has not come, and who came and gave up.

use std::fmt;
use std::vec::Vec;

use super::summary::Summary;
use super::{Attendance, Group, Seat};
use crate::id::ParticipantId;

/// Where each participant stands in a phase, by name and in join order.
///
/// A waiter that timed out or was cancelled is [`withdrawn`](Self::withdrawn), never
/// [`missing`](Self::missing), so it does not get the blame for a stall. Participants without a
/// name are `#0`, `#1` and so on, in join order.
///
/// # Examples
///
/// ```
/// use phase_barrier::Attendance::{Arrived, Missing};
///
/// let phaser = phase_barrier::Phaser::new();
/// let (mut ann, _bob) = (phaser.join()?.with_name("ann"), phaser.join()?.with_name("bob"));
/// ann.arrive()?;
///
/// let roll_call = phaser.roll_call();
/// assert!(roll_call.seats().map(|seat| seat.attendance()).eq([Arrived, Missing]));
/// assert!(roll_call.missing().eq(["bob"]));
/// assert_eq!(roll_call.to_string(), "phase 0: 1 missing (bob)");
/// # Ok::<(), phase_barrier::BoxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct RollCall {
    phase: u64,
    sealed: bool,
    seats: Vec<Seat>,
}

/// A phase that everyone has arrived in, and whose action or step has not ended.
pub(crate) struct Unfinished {
    /// Who runs its step, if that has started.
    pub(crate) runner: Option<ParticipantId>,
}

impl Group {
    /// `step_of` is asked about the last sealed phase, which may have a step still to finish.
    pub(crate) fn roll_call(&self, step_of: impl FnOnce(u64) -> Option<Unfinished>) -> RollCall {
        self.roster().with(|roster| {
            // Under the lock, so that nobody listed joined a later phase than this.
            let state = self.engine().load();
            let open = state.phase();
            let seats = roster.entries().map(|entry| (entry.joined_in, entry.snapshot(open)));
            let action = state.is_running().then_some(Unfinished { runner: None });
            let Some(Unfinished { runner }) = action.or_else(|| step_of(open.checked_sub(1)?))
            else {
                let seats = seats.map(|(_, seat)| seat).collect();
                return RollCall { phase: open, sealed: false, seats };
            };
            let counted = seats.filter(|(joined_in, _)| *joined_in < open).map(|(_, seat)| {
                // Whatever its mark says of the open phase. This is what keeps it from being fenced.
                let steps = Some(seat.id) == runner;
                let attendance = if steps { Attendance::Stepping } else { Attendance::Arrived };
                Seat { attendance, cause: None, ..seat }
            });
            RollCall { phase: open - 1, sealed: true, seats: counted.collect() }
        })
    }

    /// What a phaser's roll call shows as `{:.limit}`, for far less than a snapshot of every seat.
    pub(super) fn roll_call_summary(&self, limit: usize) -> Summary {
        self.roster().with(|roster| {
            let state = self.engine().load();
            if state.is_running() {
                return Summary::new(state.completed(), limit, []);
            }
            let seats = roster.entries().map(|it| (it.attendance(state.phase()), it.name()));
            Summary::new(state.phase(), limit, seats)
        })
    }
}

impl RollCall {
    /// The phase that the roll was called for: the open one, unless [`is_sealed`](Self::is_sealed).
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Whether everyone has arrived, and the phase waits only for its action or step.
    pub fn is_sealed(&self) -> bool {
        self.sealed
    }

    /// Every seat.
    ///
    /// If the phase [is sealed](Self::is_sealed), only the remaining seats that were counted in it.
    /// They are all `Arrived`, but for one that is `Stepping`.
    pub fn seats(&self) -> impl ExactSizeIterator<Item = &Seat> {
        self.seats.iter()
    }

    /// Those who hold the phase up: the seats that are `Missing`, `Vacant` or `Stepping`.
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(Attendance::holds_up).into_iter()
    }

    /// Those who reached the phase and gave up waiting.
    pub fn withdrawn(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(|attendance| attendance == Attendance::Withdrawn).into_iter()
    }

    fn names(&self, wanted: impl Fn(Attendance) -> bool) -> Vec<&str> {
        self.seats().filter(|seat| wanted(seat.attendance)).map(Seat::name).collect()
    }
}

/// For example, `phase 3: 2 missing (ann, #4), 1 withdrawn (bob)`.
///
/// A precision limits the names of each kind: `{:.1}` makes that `2 missing (ann and 1 more)`.
impl fmt::Display for RollCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seats = self.seats().map(|seat| (seat.attendance, &seat.name as &dyn fmt::Display));
        Summary::new(self.phase, f.precision().unwrap_or(usize::MAX), seats).fmt(f)
    }
}
