//! Stand-ins that take no room and do nothing.

use core::fmt::Display;

pub(crate) struct Tracer;

impl Tracer {
    #[inline]
    pub(crate) const fn at_caller() -> Self {
        Self
    }
}

macro_rules! event {
    ($($ignored:tt)*) => {{}};
}
pub(super) use event;

pub(crate) struct WaitSpan;

impl WaitSpan {
    pub(crate) const CLOSED: Self = Self;

    #[inline]
    pub(crate) fn open<'a>(
        &mut self,
        _: &Tracer,
        _: u64,
        _: impl FnOnce() -> Option<&'a dyn Display>,
    ) {
    }

    #[inline]
    #[cfg(feature = "std")]
    pub(crate) fn in_scope(&self, _: impl FnOnce()) {}

    #[inline]
    #[cfg(feature = "std")]
    pub(crate) fn close(&mut self) {}
}
