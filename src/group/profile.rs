//! What a seat keeps from one holder to the next: its name and its policies.

use std::fmt::Display;
use std::string::String;

use crate::id::ParticipantId;
use crate::wait::WaitPolicy;

/// What dropping a [`Participant`](crate::Participant) or a [`Member`](crate::Member) does.
///
/// A drop counts as a panic if its thread is unwinding, whoever began that. So a handle that is
/// dropped by another's panic, as in a `join!` of the two, is reported as having panicked. With
/// `panic = "abort"` nothing is dropped, and nobody is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DropPolicy {
    /// Leaves, and the others go on.
    Leave,
    /// Closes if the thread is panicking, and otherwise leaves. A `Participant`'s default.
    ///
    /// It does not notice an early return through `?`, an aborted task, or a panic that was caught
    /// before the drop. They all look like a task that has finished, and the others go on. So if two
    /// workers time out and return, the third, which kept them waiting, passes alone with `Ok`.
    CloseOnPanic,
    /// Always closes, so that calling `leave` is the only quiet way out. A `Member`'s default.
    Close,
    /// Leaves the seat counted but empty, for a supervisor to
    /// [`replace`](crate::Phaser::replace) or [`evict`](crate::Phaser::evict). Any arrival in the
    /// open phase is withdrawn.
    ///
    /// No phase passes until then, so without a supervisor the others wait for ever. It learns of
    /// the seat from [`wait_for_vacancy`](crate::Phaser::wait_for_vacancy). Set this before you spawn
    /// the worker: a replacement gets the policies that the seat had when it was taken over.
    Vacate,
}

/// The roster and the handle share one, so that a fenced handle still knows its name.
#[derive(Clone)]
pub(super) struct Profile {
    pub(super) name: Option<String>,
    pub(super) drop_policy: DropPolicy,
    pub(super) wait_policy: WaitPolicy,
}

impl Profile {
    pub(super) fn new(drop_policy: DropPolicy) -> Self {
        Self { name: None, drop_policy, wait_policy: WaitPolicy::Park }
    }

    pub(super) fn name_or<'a>(&'a self, id: &'a ParticipantId) -> &'a dyn Display {
        self.name.as_ref().map_or(id, |name| name)
    }
}
