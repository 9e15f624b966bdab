//! What becomes of a participant that is dropped.

/// What dropping a [`Participant`](crate::Participant) or a [`Member`](crate::Member) does.
/// Whichever it is, the others never hang.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DropPolicy {
    /// Leaves, and the others go on.
    Leave,
    /// Closes if the thread is panicking, and otherwise leaves. A `Participant`'s default.
    ///
    /// It does not notice an early return through `?`, an aborted task, or a panic that was caught
    /// before the drop. They all look like a task that has finished, and the others go on.
    CloseOnPanic,
    /// Always closes, so that calling `leave` is the only quiet way out. A `Member`'s default.
    Close,
}
