//! Turns a hang into a failure.

use std::io::{self, Write};
use std::process;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, Thread};
use std::time::Duration;

const LIMIT: Duration = Duration::from_secs(120);

/// Aborts the process unless this thread ends in time. Every way of polling in `support` calls it.
pub fn arm() {
    thread_local!(static LEASH: Sender<()> = start());
    LEASH.with(|_| ());
}

fn start() -> Sender<()> {
    let (leash, dog) = mpsc::channel();
    let test = thread::current();
    thread::spawn(move || {
        if dog.recv_timeout(LIMIT) == Err(RecvTimeoutError::Timeout) {
            abort(&test, "hung");
        }
    });
    leash
}

/// Fails the whole run, where a panic would not reach the harness.
pub fn abort(test: &Thread, why: &str) -> ! {
    // Not `eprintln!`, which the harness would capture and never show.
    let _ = writeln!(io::stderr(), "{} {why}", test.name().unwrap_or("a test"));
    process::abort();
}
