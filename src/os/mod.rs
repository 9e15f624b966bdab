//! The waits that need a clock and threads: their public calls, on `Barrier` and `Participant`
//! alike, and what drives them.

#[cfg(feature = "timer")]
mod alarm;
mod blocking;
#[cfg(feature = "timer")]
mod timed;
