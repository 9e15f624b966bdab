//! For WASI without threads: the timed waits that need no timer work, and the one that does panics.

use std::time::Duration;

use futures::executor::block_on;
use phase_barrier::{Barrier, WaitError};

fn main() {
    let (alone, pair, moment) = (Barrier::new(1), Barrier::new(2), Duration::from_millis(1));
    block_on(alone.wait_timeout(moment)).unwrap();
    assert!(matches!(block_on(pair.wait_timeout(Duration::ZERO)), Err(WaitError::TimedOut(_))));
    eprintln!("about to park");
    let _ = block_on(pair.wait_timeout(moment));
}
