//! Telling an error that only passes on a requested close from an error of the worker's own.
//!
//! A downcast cannot find a `Closed` inside a transparent wrapper such as `anyhow::Error` or
//! `io::Error`, because the wrapper takes its place in the chain of sources. But the wrapper forwards
//! `source()` to the `Closed`. So `Closed::source` notes that it was called, and the search reads that
//! note after each step.

use std::cell::Cell;
use std::error::Error;

use super::CloseKind;
use crate::sys::contain;

std::thread_local! {
    /// The kind of the last `Closed` that this thread asked for its source.
    static LAST_ASKED: Cell<Option<CloseKind>> = const { Cell::new(None) };
}

pub(super) fn note_asked(kind: CloseKind) {
    LAST_ASKED.set(Some(kind));
}

/// Whether the outermost `Closed` in `error`, if there is one, is a close on request.
pub(super) fn is_requested_close(error: &(dyn Error + 'static)) -> bool {
    let outermost_kind = || {
        LAST_ASKED.set(None);
        let mut link = error;
        loop {
            let source = link.source();
            if let Some(kind) = LAST_ASKED.take() {
                return Some(kind);
            }
            link = source?;
        }
    };
    // `source` is the user's code, and the failure has to be reported even if that code panics.
    contain(outermost_kind).flatten() == Some(CloseKind::Requested)
}
