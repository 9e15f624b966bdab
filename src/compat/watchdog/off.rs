//! Stand-ins for `mod.rs`, where there is no timer. No wait is watched.

use alloc::boxed::Box;
use core::convert::Infallible;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::Barrier;
use crate::engine::Outcome;
use crate::error::Closed;

pub(super) struct Watchdog;

impl Watchdog {
    pub(super) const fn new() -> Self {
        Self
    }

    #[inline]
    pub(super) fn watch(&self) -> Option<Box<Watch>> {
        None
    }

    pub(super) fn fail(&self, _: &Closed) -> ! {
        unreachable!("only a timeout closes this barrier")
    }
}

pub(super) struct Watch(Infallible);

impl Watch {
    pub(super) fn poll<W>(
        &mut self,
        _: &Barrier,
        _: Pin<&mut W>,
        _: &mut Context<'_>,
    ) -> Poll<Outcome> {
        match self.0 {}
    }

    #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
    pub(super) fn block_on<W>(&mut self, _: &Barrier, _: Pin<&mut W>) -> Outcome {
        match self.0 {}
    }

    pub(super) fn give_up<W>(&self, _: &Barrier, _: Pin<&mut W>) {
        match self.0 {}
    }
}
