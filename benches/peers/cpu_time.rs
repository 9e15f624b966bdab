//! The CPU time of this process.

use std::fs;
use std::time::Duration;

/// Time on the CPU so far, summed over the threads that are alive. Linux only.
pub fn cpu_time() -> Option<Duration> {
    // The kernel brings a thread's figure up to date when it schedules.
    std::thread::yield_now();
    let mut nanos = 0;
    for thread in fs::read_dir("/proc/self/task").ok()? {
        let stats = fs::read_to_string(thread.ok()?.path().join("schedstat")).ok()?;
        nanos += stats.split(' ').next()?.parse::<u64>().ok()?;
    }
    Some(Duration::from_nanos(nanos))
}
