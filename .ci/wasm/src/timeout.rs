//! For WASI without threads: the timed waits that need no timer work, and the one that does panics.

use std::time::Duration;

use futures::executor::block_on;
use phase_barrier::{Barrier, CloseKind, WaitError, compat};

fn main() {
    let (alone, pair, moment) = (Barrier::new(1), Barrier::new(2), Duration::from_millis(1));
    block_on(alone.wait_timeout(moment)).unwrap();
    assert!(matches!(block_on(pair.wait_timeout(Duration::ZERO)), Err(WaitError::TimedOut(_))));
    let closed = block_on(Barrier::new(2).wait_or_close(Duration::ZERO)).unwrap_err();
    assert_eq!(closed.kind(), CloseKind::TimedOut);
    assert!(block_on(compat::Barrier::new(1).panic_after(moment).wait()).is_leader());
    eprintln!("about to park");
    let _ = block_on(pair.wait_timeout(moment));
}
