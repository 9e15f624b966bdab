//! What tells one participant from another.

use core::fmt;

/// A seat's number, which is shown as `#3`. Ids sort in join order, and one phaser or collective
/// never gives the same id to two seats. A replacement keeps the id of the seat that it takes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ParticipantId(pub(crate) u64);

impl ParticipantId {
    /// The number itself: 3 for `#3`. Seats are numbered from 0, so the number can index a list.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[cfg(feature = "std")] {
    /// let shards = ["logs", "orders"];
    /// let workers = phase_barrier::Phaser::new().join_many(shards.len())?;
    /// assert_eq!(shards[workers[1].id().number() as usize], "orders");
    /// workers.into_iter().for_each(phase_barrier::Participant::leave);
    /// # }
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub const fn number(self) -> u64 {
        self.0
    }
}

impl fmt::Display for ParticipantId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&alloc::format!("#{}", self.0))
    }
}
