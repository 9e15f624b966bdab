//! What tells one participant from another.

use core::fmt;

/// A seat's number, which is shown as `#3`. Ids sort in join order, and one phaser or collective
/// never gives the same id to two seats. A replacement keeps the id of the seat that it takes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ParticipantId(pub(crate) u64);

impl fmt::Display for ParticipantId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&alloc::format!("#{}", self.0))
    }
}
