#[path = "../common/mod.rs"]
mod common;
mod counting;
mod counting_down;
#[cfg(feature = "std")]
mod during_the_action;
#[cfg(not(feature = "std"))]
mod policies;
mod resizing;

/// What `common` is compiled against.
type Gate = std::sync::Arc<phase_barrier::Barrier>;
