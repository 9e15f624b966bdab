//! `Adaptive` yields a few times, and only while that pays.

use std::task::Poll;

use phase_barrier::WaitPolicy::Adaptive;

use super::{KINDS, Party, group, pass, pass_promptly, pass_with_one_late, warm_up};
use crate::support::Task;
use crate::support::gate::Kind;

/// The most that could be called a few.
const A_FEW: usize = 32;

#[test]
fn it_never_yields_in_the_first_32_phases() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        assert!(!(0..32).any(|_| pass_promptly(&mut parties)));
    }
}

#[test]
fn it_goes_on_yielding_while_that_pays() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        assert!(warm_up(&mut parties));
        assert!((0..1000).all(|_| pass_promptly(&mut parties)));
    }
}

#[test]
fn a_long_wait_yields_a_few_times_and_then_stays_parked() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        assert!(warm_up(&mut parties));
        let [a, b] = &mut parties;
        let mut wait = Task::new(pass(a));
        let (poll, yields) = wait.run();
        assert!(poll.is_pending() && (1..=A_FEW).contains(&yields), "{poll:?} after {yields}");
        assert_eq!(wait.run(), (Poll::Pending, 0));

        let passed = Task::new(pass(b)).poll_once();
        assert_eq!(Poll::Ready(wait.released()), passed);
    }
}

#[test]
fn it_seldom_yields_while_that_is_in_vain_and_takes_it_up_again() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        assert!(warm_up(&mut parties));
        let in_vain = (0..1000).filter(|_| pass_with_one_late(&mut parties) > 0).count();
        assert!((1..=250).contains(&in_vain), "it yielded in {in_vain} phases");
        assert!(warm_up(&mut parties));
    }
}

#[test]
fn each_miss_in_a_row_doubles_the_rest_and_a_good_spell_resets_it() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        let misses = Vec::from_iter((0..800).filter(|_| pass_with_one_late(&mut parties) > 0));
        // In pairs, since the first phase after a rest starts none.
        assert_eq!(
            misses,
            [32, 33, 39, 40, 52, 53, 77, 78, 126, 127, 223, 224, 416, 417, 673, 674]
        );

        // Two phases that go well are not enough, and three are. Each search ends on the first.
        assert!(warm_up(&mut parties));
        for (good_phases, rest) in [(2, 256), (3, 6)] {
            (1..good_phases).for_each(|_| assert!(pass_promptly(&mut parties)));
            assert_ne!(pass_with_one_late(&mut parties), 0);
            assert_eq!((1..=rest).find(|_| pass_promptly(&mut parties)), Some(rest));
        }
    }
}

#[test]
fn handles_in_a_large_group_park_at_once_and_a_barriers_waiters_do_not() {
    for (kind, size) in KINDS.into_iter().flat_map(|kind| [(kind, 32), (kind, 33), (kind, 300)]) {
        let (gate, mut parties) = group(kind, Adaptive);
        assert!(warm_up(&mut parties));
        let _others = Vec::from_iter((2..size).map(|_| gate.admit().unwrap()));

        let yields = Task::new(pass(&mut parties[0])).run().1;
        assert_eq!(yields > 0, size <= 32 || matches!(kind, Kind::Barrier), "with {size}");
    }
}

/// Passes a phase in which `b` comes once `a` has been polled `late` times, or has parked. Returns
/// the polls that `a` needed.
fn polls_with_one_late([a, b]: &mut [Party; 2], late: usize) -> usize {
    let (mut early, mut polls) = (Task::new(pass(a)), 0);
    while polls < late && (polls == 0 || early.wakes() > 0) {
        assert!(early.poll_once().is_pending());
        polls += 1;
    }
    assert!(Task::new(pass(b)).poll_once().is_ready());
    assert!(early.poll_once().is_ready());
    polls + 1
}

#[test]
fn it_costs_at_most_three_polls_a_wait_however_late_the_peer_is() {
    let lateness = || (1..=5).chain([12]);
    let cycles = lateness().flat_map(|a| lateness().flat_map(move |b| [[a, b, b], [a, a, b]]));
    for (kind, cycle) in cycles.flat_map(|cycle| KINDS.map(|kind| (kind, cycle))) {
        let (_gate, mut parties) = group(kind, Adaptive);
        let polls = (0..600).map(|phase| polls_with_one_late(&mut parties, cycle[phase % 3]));
        let polls = Vec::from_iter(polls);
        let total: usize = polls[300..].iter().sum();
        assert!(total <= 3 * 300, "{total} polls in 300 phases, late by {cycle:?} in turn");
    }
}

#[test]
fn two_yields_count_as_paying_and_three_do_not() {
    for kind in KINDS {
        let (_gate, mut parties) = group(kind, Adaptive);
        assert!(warm_up(&mut parties));
        let polls =
            [2, 2, 3, 3, 3, 3, 3, 3, 12].map(|late| polls_with_one_late(&mut parties, late));
        assert_eq!(polls, [3, 3, 4, 2, 2, 2, 2, 2, 5]);
    }
}
