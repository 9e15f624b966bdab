//! The waits that need a clock and threads: their public calls, on `Barrier`, `Participant` and `Latch`,
//! and what drives them.

#[cfg(feature = "timer")]
mod alarm;
mod blocking;
#[cfg(feature = "timer")]
mod timed;

#[cfg(feature = "timer")]
pub(crate) use self::{
    alarm::Alarm,
    blocking::{block_until, park_until_ready},
};
