//! The waits that need a clock and threads: their public calls, on both barriers and on
//! `Participant`, and what drives them.

#[cfg(feature = "timer")]
mod alarm;
mod blocking;
#[cfg(feature = "timer")]
mod timed;
