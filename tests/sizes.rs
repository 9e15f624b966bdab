//! Loose limits, in bytes, on what programs hold by the hundred, and on how often a future copies
//! what it is given.

#![cfg(not(loom))]

use phase_barrier::{Barrier, compat};

#[track_caller]
fn assert_at_most(limit: usize, value: impl Sized) {
    let size = size_of_val(&value);
    assert!(size <= limit, "it takes {size} bytes, and the limit is {limit}");
}

#[test]
fn a_barriers_wait_is_small_and_the_drop_in_barriers_is_at_most_32_bytes_larger() {
    let barrier = Barrier::new(2);
    assert_at_most(384, barrier.wait());
    assert_at_most(size_of_val(&barrier.wait()) + 32, compat::Barrier::new(2).wait());
}

#[cfg(feature = "std")]
mod handles {
    use phase_barrier::{BoxError, Collective, Member, Participant, Phaser};

    use super::assert_at_most;

    fn handles() -> (Participant, Member<u64, u64>) {
        (Phaser::new().join().unwrap(), Collective::new().join().unwrap())
    }

    #[test]
    fn handles_and_their_waits_are_small() {
        let (mut participant, mut member) = handles();
        assert_at_most(64, participant.wait());
        assert_at_most(512, member.reduce(0, |_| async { Ok(0) }));
        assert_at_most(256, participant);
        assert_at_most(384, member);
    }

    #[test]
    fn the_future_of_run_holds_the_works_captures_at_most_twice() {
        const CAPTURED: usize = 16 * 1024;
        let ((participant, member), held) = (handles(), [0_u8; CAPTURED]);
        let limit = 2 * CAPTURED + 1024;
        assert_at_most(limit, participant.run(async move |_| Ok::<_, BoxError>(held.len())));
        assert_at_most(limit, member.run(async move |_| Ok::<_, BoxError>(held.len())));
    }
}
