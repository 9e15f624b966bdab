//! `Spin` stays runnable up to its limit, and makes even a participant that never has to wait yield.

use std::task::Poll;
use std::time::{Duration, Instant};

use phase_barrier::Barrier;
use phase_barrier::WaitPolicy::{Adaptive, Park, Spin};

use super::{ENDLESS_SPIN, KINDS, Party, group, pass, pass_with_one_late};
use crate::counts;
use crate::support::gate::Kind;
use crate::support::{Signal, Task};

#[test]
fn it_yields_on_every_poll_within_its_limit_from_the_first_phase() {
    for (kind, policy) in
        KINDS.into_iter().flat_map(|it| [(it, ENDLESS_SPIN), (it, Spin(Duration::MAX))])
    {
        let (_gate, [mut a, mut b]) = group(kind, policy);
        let mut wait = Task::new(pass(&mut a));
        for _ in 0..10_000 {
            assert_eq!((wait.poll_once(), wait.wakes()), (Poll::Pending, 1));
        }
        assert_eq!(Task::new(pass(&mut b)).run().0, Poll::Ready(0));
        assert_eq!(wait.poll_once(), Poll::Ready(0));
    }
}

#[test]
fn each_wait_spins_for_its_whole_limit_and_then_parks() {
    let limit = Duration::from_millis(5);
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Spin(limit));
        for _ in 0..3 {
            let start = Instant::now();
            assert_ne!(pass_with_one_late(&mut parties), 0);
            assert!(start.elapsed() >= limit);
        }
    }
}

#[test]
fn once_parked_it_does_not_spin_again() {
    for kind in KINDS {
        let (_gate, [mut a, _b]) = group(kind, Spin(Duration::from_micros(100)));
        let mut wait = Task::new(pass(&mut a));
        assert!(wait.run().0.is_pending());
        assert_eq!(wait.run(), (Poll::Pending, 0));
    }
}

#[test]
fn a_limit_of_zero_parks_at_once() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Spin(Duration::ZERO));
        assert_eq!(pass_with_one_late(&mut parties), 0);
    }
}

#[test]
fn alone_it_arrives_on_its_first_poll_and_yields_once() {
    for (kind, policy) in
        KINDS.into_iter().flat_map(|it| [(it, ENDLESS_SPIN), (it, Spin(Duration::ZERO))])
    {
        let (gate, [mut a]) = group(kind, policy);
        for phase in 0..3 {
            let mut wait = Task::new(pass(&mut a));
            assert_eq!((wait.poll_once(), wait.wakes()), (Poll::Pending, 1));
            assert_eq!(counts(gate.status()), (phase + 1, 0, 1));
            assert_eq!(wait.poll_once(), Poll::Ready(phase));
        }
    }
}

#[test]
fn a_lone_participant_dropped_as_it_yields_still_gets_that_phase_and_leads_it() {
    let (_gate, [mut a]) = group(Kind::Phaser, ENDLESS_SPIN);
    assert!(Task::new(pass(&mut a)).poll_once().is_pending());
    let Poll::Ready(Ok(result)) = Task::new(a.participant().wait()).poll_once() else {
        panic!("expected the result of the dropped wait")
    };
    assert_eq!((result.phase(), result.is_leader()), (0, true));
}

#[test]
fn a_member_spins_through_anothers_step_up_to_its_limit() {
    for (policy, parks) in [(ENDLESS_SPIN, false), (Spin(Duration::from_micros(100)), true)] {
        let (_gate, [mut a, Party::Member(mut b)]) = group(Kind::Collective, policy) else {
            unreachable!()
        };
        let (go, mut wait) = (Signal::default(), Task::new(pass(&mut a)));
        assert!(wait.poll_once().is_pending());
        let mut runner = Task::new(b.reduce((), |_| async {
            go.clone().await;
            Ok(7)
        }));
        assert!(runner.run().0.is_pending());

        if parks {
            assert!(wait.run().0.is_pending());
        } else {
            (0..100).for_each(|_| assert_eq!((wait.poll_once(), wait.wakes()), (Poll::Pending, 1)));
        }
        go.fire();
        runner.released().unwrap();
        assert_eq!(wait.released(), 7);
    }
}

#[test]
fn the_last_to_arrive_does_not_yield_while_the_others_are_spinning() {
    for kind in KINDS {
        let (_gate, [mut a, mut b]) = group(kind, ENDLESS_SPIN);
        let mut early = Task::new(pass(&mut a));
        assert!(early.poll_once().is_pending());
        assert_eq!(Task::new(pass(&mut b)).poll_once(), Poll::Ready(0));
    }
}

/// The phases, of the first 600, in which the last to arrive yields, right behind the other.
fn phases_in_which_the_last_yields([a, b]: &mut [Party; 2]) -> Vec<u64> {
    let mut yielded = Vec::new();
    for phase in 0..600 {
        let mut early = Task::started(pass(a));
        let (poll, yields) = Task::new(pass(b)).run();
        assert_eq!((poll, early.run().0), (Poll::Ready(phase), Poll::Ready(phase)));
        yielded.extend(std::iter::repeat_n(phase, yields));
    }
    yielded
}

#[test]
fn one_that_is_always_last_yields_once_in_256_phases_and_under_no_other_policy() {
    for kind in KINDS {
        for (policy, phases) in [(ENDLESS_SPIN, &[250, 501][..]), (Park, &[]), (Adaptive, &[])] {
            let (_gate, mut parties) = group(kind, policy);
            assert_eq!(phases_in_which_the_last_yields(&mut parties), phases);
        }
    }
}

/// Its peer's arrival is there every time, so nothing else would end the poll.
#[test]
fn a_loop_of_waits_that_all_pass_at_once_returns_to_its_executor() {
    let (gate, [Party::Anonymous(barrier), _]) = group(Kind::Barrier, ENDLESS_SPIN) else {
        unreachable!()
    };
    let counting = Task::new(async {
        for _ in 0..10_000 {
            barrier.count_down().unwrap();
            barrier.wait().await.unwrap();
        }
    });
    let (phaser, [mut a, mut b]) = group(Kind::Phaser, ENDLESS_SPIN);
    let arriving = Task::new(async {
        for _ in 0..10_000 {
            a.participant().arrive().unwrap();
            b.participant().wait().await.unwrap();
        }
    });
    for (gate, mut task) in [(gate, counting), (phaser, arriving)] {
        for phase in [251, 502] {
            assert_eq!((task.poll_once(), task.wakes()), (Poll::Pending, 1));
            assert_eq!(gate.status().phase(), phase);
        }
    }
}

#[test]
fn so_does_a_loop_that_waits_only_in_some_phases() {
    for stride in [2, 3, 4, 16] {
        let barrier = Barrier::new(2).with_wait_policy(ENDLESS_SPIN);
        let mut task = Task::new(async {
            for _ in 0..251 {
                barrier.count_down().unwrap();
                barrier.wait().await.unwrap();
                for _ in 0..2 * (stride - 1) {
                    barrier.count_down().unwrap();
                }
            }
        });
        assert_eq!((task.poll_once(), task.wakes()), (Poll::Pending, 1), "with {stride}");
    }
}
