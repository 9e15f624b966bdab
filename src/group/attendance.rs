//! Where a seat stands in a phase.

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
    /// Whether a roll call counts it as missing.
    pub(super) fn holds_up(self) -> bool {
        matches!(self, Self::Missing | Self::Vacant | Self::Stepping)
    }
}
