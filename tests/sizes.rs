//! No public type or future outgrows its size in the last release. Programs keep them by the hundred
//! on a stack, and a debug build copies them at each move, so a few more bytes can overflow it.
//!
//! The limits are in bytes, for 64-bit Linux. The standard library's locks differ on other systems.
#![cfg(all(not(loom), target_os = "linux", target_pointer_width = "64"))]

use std::future::ready;

use phase_barrier::*;

/// Checks each `type` or each `value` against its limit, and names all that are over.
macro_rules! assert_within {
    (types: $($type:ty => $limit:expr,)*) => {
        assert_none_over(&[$((stringify!($type), size_of::<$type>(), $limit)),*])
    };
    (values: $($value:expr => $limit:expr,)*) => {
        assert_none_over(&[$({
            let size = size_of_val(&$value);
            (stringify!($value), size, $limit)
        }),*])
    };
}

#[track_caller]
fn assert_none_over(rows: &[(&str, usize, usize)]) {
    let over: Vec<_> = rows.iter().filter(|(_, size, limit)| size > limit).collect();
    assert!(over.is_empty(), "too large, as (what, size, limit): {over:?}");
}

/// What a limit allows on top with `std`.
const fn with_std(bytes: usize) -> usize {
    if cfg!(feature = "std") { bytes } else { 0 }
}

/// What a limit allows on top with `tracing`.
const fn with_tracing(bytes: usize) -> usize {
    if cfg!(feature = "tracing") { bytes } else { 0 }
}

#[test]
fn barriers_results_and_errors() {
    assert_within!(types:
        Barrier => 128 + with_std(80) + with_tracing(16),
        BarrierWaitResult => 16,
        Status => 40,
        WaitPolicy => 16,
        BoxError => 16,
        Closed => 8,
        CloseKind => 1,
        CountError => 24,
        WaitError => 48,
        Result<BarrierWaitResult, Closed> => 16,
        Result<BarrierWaitResult, WaitError> => 48,
        compat::Barrier => size_of::<Barrier>() + if cfg!(feature = "timer") { 32 } else { 0 },
        compat::BarrierWaitResult => 1,
    );
}

#[test]
fn a_barriers_futures() {
    let barrier = Barrier::new(2);
    assert_within!(values:
        barrier.wait() => 184 + with_tracing(40),
        barrier.wait_or_cancel(ready(())) => 192 + with_tracing(40),
        barrier.closed() => 136 + with_std(16),
        barrier.wait_for_phase(0) => 184 + with_std(16),
        barrier.phases() => 32 + with_std(16),
        compat::Barrier::new(2).wait() => size_of_val(&barrier.wait()) + 32,
    );
}

#[cfg(feature = "timer")]
#[test]
fn timed_waits() {
    let (barrier, mut participant) = (Barrier::new(2), Phaser::new().join().unwrap());
    let timeout = std::time::Duration::ZERO;
    assert_within!(values:
        barrier.wait_timeout(timeout) => 504 + with_tracing(80),
        barrier.wait_or_close(timeout) => 480 + with_tracing(80),
        participant.wait_timeout(timeout) => 200,
        participant.wait_or_close(timeout) => 200,
    );
}

#[cfg(feature = "std")]
mod groups {
    use super::*;

    #[test]
    fn types() {
        assert_within!(types:
            Phaser => 8,
            // Less than it was released with. The suite's `tasks_keep_in_step` shows why.
            Participant => 80 + with_tracing(40),
            ParticipantWait<'_> => 16,
            ParticipantId => 8,
            ActionContext<'_> => 24,
            DropPolicy => 1,
            RollCall => 40,
            Seat => 72,
            Attendance => 1,
            SeatError => 24,
            Collective<u64, u64> => 16,
            Member<u64, u64> => 160 + with_tracing(40),
            Coordinator<u64, u64> => 16,
            Round<'_, u64, u64> => 56,
        );
    }

    #[test]
    fn a_phasers_futures_and_iterators() {
        let phaser = Phaser::new();
        let (mut participant, roll_call) = (phaser.join().unwrap(), phaser.roll_call());
        assert_within!(values:
            participant.wait_or_cancel(ready(())) => 40,
            participant.run(async |_| Ok::<_, BoxError>(())) => 232 + with_tracing(40),
            phaser.closed() => 168,
            phaser.drained() => 184,
            phaser.wait_until_empty() => 168,
            phaser.wait_for_phase(0) => 224,
            phaser.wait_for_vacancy() => 176,
            phaser.phases() => 48,
            roll_call.seats() => 16,
            roll_call.missing() => 32,
            roll_call.withdrawn() => 32,
        );
    }

    #[test]
    fn a_collectives_futures() {
        let (collective, mut coordinator) = Collective::<u64, u64>::coordinated();
        let mut member = collective.join().unwrap();
        assert_within!(values:
            member.reduce(0, |_| async { Ok(0) }) => 264,
            member.reduce_or_cancel(0, ready(()), |_| async { Ok(0) }) => 264,
            member.reduce_scatter(0, |all| async { Ok(all) }) => 296,
            member.reduce_scatter_or_cancel(0, ready(()), |all| async { Ok(all) }) => 296,
            member.contribute(0) => 64,
            member.contribute_or_cancel(0, ready(())) => 72,
            member.run(async |_| Ok::<_, BoxError>(())) => 288 + with_tracing(40),
            coordinator.next_round() => 208,
            collective.closed() => 168,
            collective.drained() => 184,
            collective.wait_until_empty() => 168,
            collective.wait_for_round(0) => 208,
            collective.wait_for_vacancy() => 176,
        );
    }

    /// One more copy of what the user passes in would hardly show in the tests above.
    #[test]
    fn futures_that_hold_something_large() {
        const LARGE: [u8; 1024] = [0; 1024];
        let signal = || {
            let held = LARGE;
            async move { assert_eq!(held, LARGE) }
        };
        let (barrier, mut participant) = (Barrier::new(2), Phaser::new().join().unwrap());
        let mut small = Collective::<u64, u64>::new().join().unwrap();
        let mut large = Collective::new().join().unwrap();
        assert_within!(values:
            barrier.wait_or_cancel(signal()) => 2240 + with_tracing(40),
            participant.wait_or_cancel(signal()) => 2088,
            small.reduce_or_cancel(0, signal(), |_| async { Ok(0) }) => 2128,
            large.reduce(LARGE, |_| async { Ok(LARGE) }) => 2104,
            large.reduce_or_cancel(LARGE, ready(()), |_| async { Ok(LARGE) }) => 2112,
            large.reduce_scatter(LARGE, |all| async { Ok(all) }) => 2104,
            large.reduce_scatter_or_cancel(LARGE, ready(()), |all| async { Ok(all) }) => 2112,
        );
    }
}
