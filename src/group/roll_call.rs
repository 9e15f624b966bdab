//! Who has not come, and who came and gave up: the roll call, its seats and its text.

use std::fmt::{self, Display};
use std::format;
use std::string::{String, ToString};
use std::sync::Arc;
use std::vec::Vec;

use super::Group;
use super::mark::ArrivalMark;
use crate::error::Closed;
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
/// let (mut ann, bob) = (phaser.join()?.with_name("ann"), phaser.join()?.with_name("bob"));
/// ann.arrive()?;
///
/// let roll_call = phaser.roll_call();
/// assert!(roll_call.seats().map(|seat| seat.attendance()).eq([Arrived, Missing]));
/// assert!(roll_call.missing().eq(["bob"]));
/// assert_eq!(roll_call.to_string(), "phase 0: 1 missing (bob)");
/// ann.leave();
/// bob.leave();
/// # Ok::<(), phase_barrier::BoxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct RollCall {
    phase: u64,
    sealed: bool,
    seats: Vec<Seat>,
}

impl Group {
    /// Calls the roll. `runner_of` tells which member, if any, is running the step of a sealed phase.
    pub(crate) fn roll_call(
        &self,
        runner_of: impl FnOnce(u64) -> Option<ParticipantId>,
    ) -> RollCall {
        self.roster().with(|roster| {
            // The word is read under the lock, so that no listed seat joined in a later phase.
            let word = self.engine().load();
            let open = word.phase();
            let seats = roster.entries().map(|entry| (entry.joined_in, entry.snapshot(open)));
            if !word.is_running() {
                let seats = seats.map(|(_, seat)| seat).collect();
                return RollCall { phase: open, sealed: false, seats };
            }
            let runner = runner_of(open - 1);
            let counted = seats.filter(|(joined_in, _)| *joined_in < open).map(|(_, seat)| {
                // Every seat shows as present, whatever its mark says of the open phase. `evict` and
                // `replace` refuse such a snapshot, so nobody is fenced while an action runs.
                let steps = Some(seat.id) == runner;
                let attendance = if steps { Attendance::Stepping } else { Attendance::Arrived };
                Seat { attendance, cause: None, ..seat }
            });
            RollCall { phase: open - 1, sealed: true, seats: counted.collect() }
        })
    }

    /// The text of a phaser's roll call under `{:.32}`, made without taking a snapshot of every seat.
    pub(super) fn brief_roll_call(&self) -> String {
        self.roster().with(|roster| {
            let word = self.engine().load();
            let phase = if word.is_running() { word.completed() } else { word.phase() };
            format!("phase {phase}: {}", roster.summary(word))
        })
    }
}

impl RollCall {
    /// The phase that the roll was called for: the open one, unless [`is_sealed`](Self::is_sealed).
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// phaser.join()?.arrive_and_leave()?;
    /// assert_eq!(phaser.roll_call().phase(), 1);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Whether everyone has arrived, and the phase waits only for its action or step.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let (collective, mut coordinator) = phase_barrier::Collective::<u32, ()>::coordinated();
    /// tokio::spawn(collective.join()?.run(async |me| me.contribute(7).await));
    ///
    /// let (round, _) = coordinator.next_round().await?.expect("there is a member");
    /// assert!(collective.roll_call().is_sealed());
    /// round.publish(())?;
    /// collective.drained().await?;
    /// # Ok(()) }
    /// ```
    pub fn is_sealed(&self) -> bool {
        self.sealed
    }

    /// Every seat.
    ///
    /// If the phase [is sealed](Self::is_sealed), only the remaining seats that were counted in it.
    /// They are all `Arrived`, but for one that is `Stepping`.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let workers = phaser.join_many(2)?;
    /// assert!(phaser.roll_call().seats().map(|seat| seat.name()).eq(["#0", "#1"]));
    /// workers.into_iter().for_each(phase_barrier::Participant::leave);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn seats(&self) -> impl ExactSizeIterator<Item = &Seat> {
        self.seats.iter()
    }

    /// Those who hold the phase up: the seats that are `Missing`, `Vacant` or `Stepping`.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let ann = phaser.join()?.with_name("ann");
    /// assert!(phaser.roll_call().missing().eq(["ann"]));
    /// ann.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn missing(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names(Attendance::holds_up).into_iter()
    }

    /// Those who reached the phase and gave up waiting.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut ann, bob) = (phaser.join()?.with_name("ann"), phaser.join()?);
    /// assert!(ann.wait_blocking_timeout(std::time::Duration::ZERO).is_err());
    /// assert!(phaser.roll_call().withdrawn().eq(["ann"]));
    /// ann.leave();
    /// bob.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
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
impl Display for RollCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seats = self.seats().map(|seat| (seat.attendance, &seat.name as &dyn Display));
        let limit = f.precision().unwrap_or(usize::MAX);
        write!(f, "phase {}: {}", self.phase, Summary::among(seats, limit))
    }
}

/// A snapshot of one seat, to pass to `evict` or `replace`.
///
/// Each participant holds a *seat*: an id, a name, its policies and a place in join order. A seat
/// can outlast its holder. Snapshots come from [`RollCall::seats`](crate::RollCall::seats) and
/// [`Phaser::wait_for_vacancy`](crate::Phaser::wait_for_vacancy).
///
/// An old snapshot cannot evict or replace a worker that is counted in the phase, has since passed it,
/// or has taken the seat over: see [`SeatError`](crate::SeatError). It does work on one that has since
/// arrived and withdrawn, as after a timeout. A [`Participant`](crate::Participant) that calls
/// [`arrive`](crate::Participant::arrive) before it waits stays counted.
#[derive(Clone)]
pub struct Seat {
    pub(super) id: ParticipantId,
    pub(super) name: String,
    pub(super) attendance: Attendance,
    pub(super) cause: Option<Closed>,
    /// The phase that was open when the snapshot was taken.
    pub(crate) open_phase: u64,
    /// The holder's mark. Its address tells this holder from a replacement, and from any in other groups.
    pub(super) mark: Arc<ArrivalMark>,
}

impl Seat {
    /// The seat's id.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let me = phaser.join()?;
    /// assert!(phaser.roll_call().seats().any(|seat| seat.id() == me.id()));
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn id(&self) -> ParticipantId {
        self.id
    }

    /// The seat's name, or its id written as `#3` if it has none.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// let workers = [phaser.join()?.with_name("ann"), phaser.join()?];
    /// assert!(phaser.roll_call().seats().map(|seat| seat.name()).eq(["ann", "#1"]));
    /// workers.into_iter().for_each(phase_barrier::Participant::leave);
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it stood when the snapshot was taken.
    ///
    /// # Examples
    ///
    /// ```
    /// use phase_barrier::Attendance;
    ///
    /// let phaser = phase_barrier::Phaser::new();
    /// let me = phaser.join()?;
    /// assert!(phaser.roll_call().seats().all(|seat| seat.attendance() == Attendance::Missing));
    /// me.leave();
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn attendance(&self) -> Attendance {
        self.attendance
    }

    /// Why it is [`Vacant`](Attendance::Vacant), if it is.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// drop(phaser.join()?.with_drop_policy(phase_barrier::DropPolicy::Vacate));
    ///
    /// let seat = phaser.wait_for_vacancy().await?.expect("the seat is still counted");
    /// assert_eq!(seat.cause().unwrap().kind(), phase_barrier::CloseKind::Abandoned);
    /// # Ok(()) }
    /// ```
    pub fn cause(&self) -> Option<&Closed> {
        self.cause.as_ref()
    }
}

impl fmt::Debug for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seat")
            .field("id", &self.id)
            .field("name", &self.name)
            .field("attendance", &self.attendance)
            .field("cause", &self.cause)
            .finish_non_exhaustive()
    }
}

/// Where a seat stands in a phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attendance {
    /// It is counted in the phase.
    Arrived,
    /// Its holder has not reached the phase.
    Missing,
    /// Its holder reached the phase and gave up waiting.
    Withdrawn,
    /// Its holder is gone, under [`DropPolicy::Vacate`](crate::DropPolicy::Vacate), and the phase
    /// waits for the seat to be replaced or evicted.
    Vacant,
    /// Its holder is running a collective's step.
    Stepping,
}

impl Attendance {
    /// Whether a roll call lists such a seat as missing.
    pub(super) fn holds_up(self) -> bool {
        matches!(self, Self::Missing | Self::Vacant | Self::Stepping)
    }
}

/// Those who hold a phase up and those who gave up on it, as one line of text.
#[derive(Default)]
pub(super) struct Summary {
    pub(super) missing: Names,
    pub(super) withdrawn: Names,
}

/// How many seats are of one kind, and the names of the first few.
#[derive(Default)]
pub(super) struct Names {
    pub(super) count: usize,
    pub(super) shown: Vec<String>,
}

impl Summary {
    /// Keeps at most `limit` names of each kind.
    fn among<'a>(
        seats: impl IntoIterator<Item = (Attendance, &'a dyn Display)>,
        limit: usize,
    ) -> Self {
        let (mut missing, mut withdrawn) = (Names::default(), Names::default());
        for (attendance, name) in seats {
            let names = match attendance {
                Attendance::Withdrawn => &mut withdrawn,
                _ if attendance.holds_up() => &mut missing,
                _ => continue,
            };
            if names.count < limit {
                names.shown.push(name.to_string());
            }
            names.count += 1;
        }
        Self { missing, withdrawn }
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.missing.count {
            0 => f.write_str("nobody missing")?,
            count => write!(f, "{count} missing ({})", self.missing)?,
        }
        match self.withdrawn.count {
            0 => Ok(()),
            count => write!(f, ", {count} withdrawn ({})", self.withdrawn),
        }
    }
}

impl Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown.join(", "))?;
        match self.count - self.shown.len() {
            0 => Ok(()),
            more if self.shown.is_empty() => write!(f, "{more} more"),
            more => write!(f, " and {more} more"),
        }
    }
}
