//! The errors as `io::Error`s, so that `?` works in I/O code.

use std::io::{self, ErrorKind};
use std::time::Duration;

use phase_barrier::{Closed, WaitError};

use super::kind::group;
use crate::support::now;
use crate::{Oops, cancelled, closed, oops, timed_out};

#[test]
fn closed_is_other_and_downcasts_to_itself() {
    let (gate, [mut a]) = group();
    gate.close_with(Oops(1));
    let error = io::Error::from(now(a.wait()).unwrap_err());
    assert_eq!(error.kind(), ErrorKind::Other);
    assert_eq!(error.to_string(), "the barrier was closed because of an error: oops 1");
    assert_eq!(oops(&error.downcast::<Closed>().unwrap()), Some(1));
}

#[test]
fn only_a_timeout_is_timed_out_and_each_downcasts_to_itself() {
    #[track_caller]
    fn through_io<T>(result: Result<T, WaitError>, kind: ErrorKind) -> Result<T, WaitError> {
        result.map_err(io::Error::from).map_err(|error| {
            assert_eq!(error.kind(), kind);
            error.downcast().unwrap()
        })
    }

    let (gate, [mut a, _b]) = group();
    let result = through_io(a.wait_blocking_timeout(Duration::ZERO), ErrorKind::TimedOut);
    assert_eq!(timed_out(result), (0, 1, 2));
    assert_eq!(cancelled(through_io(now(a.wait_or_cancel(async {})), ErrorKind::Other)), (0, 0, 2));
    gate.close_with(Oops(1));
    let result = through_io(a.wait_blocking_timeout(Duration::ZERO), ErrorKind::Other);
    assert_eq!(oops(&closed(result)), Some(1));
}

#[test]
#[cfg(feature = "timer")]
fn a_close_by_a_timeout_is_timed_out_even_inside_a_wait_error() {
    let (_gate, [mut a, mut b]) = group();
    let own = io::Error::from(now(a.wait_or_close(Duration::ZERO)).unwrap_err());
    let theirs = io::Error::from(b.wait_blocking_timeout(Duration::ZERO).unwrap_err());
    assert_eq!([own.kind(), theirs.kind()], [ErrorKind::TimedOut; 2]);

    let (own, theirs) = (own.downcast::<Closed>().unwrap(), theirs.downcast().unwrap());
    assert_eq!(own.to_string(), closed::<()>(Err(theirs)).to_string());
}
