//! The atomic that holds the state word.

pub(crate) use portable_atomic::AtomicU128;
