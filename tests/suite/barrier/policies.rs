//! What is left of the wait policies without `std`, and so without a clock.

use std::task::Poll;
use std::time::Duration;

use phase_barrier::{Barrier, WaitPolicy};

use crate::support::Task;

const SPIN: WaitPolicy = WaitPolicy::Spin(Duration::MAX);

#[test]
fn a_wait_for_a_peer_parks_at_once_under_every_policy() {
    for policy in [WaitPolicy::Park, WaitPolicy::Adaptive, SPIN] {
        let barrier = Barrier::new(2).with_wait_policy(policy);
        for phase in 0..200 {
            let mut early = Task::new(barrier.wait());
            assert!(matches!(early.run(), (Poll::Pending, 0)), "{policy:?}");
            assert!(Task::new(barrier.wait()).run().0.is_ready());
            assert_eq!(early.released().unwrap().phase(), phase);
        }
    }
}

#[test]
fn under_spin_a_lone_wait_still_yields_once() {
    static BARRIER: Barrier = Barrier::new(1).with_wait_policy(SPIN);
    assert!(matches!(Task::new(BARRIER.wait()).run(), (Poll::Ready(Ok(_)), 1)));
    assert_eq!(BARRIER.phase(), 1);
}
