//! Visits every state that up to four participants can reach, and checks each state and each step.
//!
//! No transition depends on the phase's value, only on its distance from another, so the first few
//! phases stand for all.

use std::collections::HashSet;
use std::vec::Vec;

use super::ActionEnd::{Failed, Last, Succeeded};
use super::*;

const PARTICIPANTS: usize = 4;
const PHASES: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Arrive(Arrival),
    Withdraw(u64),
    Add(usize),
    Remove(usize),
    Depart(Option<u64>),
    AttendAndDepart(Option<u64>),
    Evict(usize),
    Finish(ActionEnd),
    ClaimLead(u64),
    Close,
    Watch,
}

impl Step {
    /// What callers can try on `state`: a `Phaser`'s if `owned`, or else a `Barrier`'s.
    fn possible(state: State, owned: bool) -> Vec<Self> {
        let mut steps = std::vec![Self::Close, Self::Watch];
        steps.extend((0..=PARTICIPANTS - state.participants()).map(Self::Add));
        steps.extend((0..state.phase).map(Self::ClaimLead));
        if state.is_running() {
            steps.extend([Succeeded, Last, Failed].map(Self::Finish));
        }
        let with_arrival = || (0..state.phase).chain((state.arrived() > 0).then_some(state.phase));
        steps.extend(with_arrival().map(Self::Withdraw));
        if !owned {
            steps.push(Self::Arrive(Arrival::Anonymous));
            steps.extend((0..=PARTICIPANTS + 1).map(Self::Remove));
            return steps;
        }
        if state.remaining() > 0 {
            steps.extend(
                [false, true].map(|gives_way| Self::Arrive(Arrival::Waiting { gives_way })),
            );
            steps.push(Self::Arrive(Arrival::Detached));
            steps.extend([None, state.phase.checked_sub(1)].map(Self::Depart));
        }
        if state.arrived() > 0 {
            steps.push(Self::Depart(Some(state.phase)));
        }
        steps
    }

    /// What a `Phaser` can try besides: `arrive_and_leave`, and evictions.
    fn extras(state: State) -> Vec<Self> {
        let attend = |step| match step {
            Self::Depart(arrived_in) => Some(Self::AttendAndDepart(arrived_in)),
            _ => None,
        };
        let attending = Self::possible(state, true).into_iter().filter_map(attend);
        attending.chain((0..=state.remaining()).map(Self::Evict)).collect()
    }

    fn apply(self, state: State) -> Option<State> {
        match self {
            Self::Arrive(arrival) => state.arrive(arrival),
            Self::Withdraw(phase) => state.withdraw(phase),
            Self::Add(count) => state.add(count),
            Self::Remove(count) => state.remove(count),
            Self::Depart(arrived_in) => Some(state.depart(arrived_in)),
            Self::AttendAndDepart(arrived_in) => Some(state.attend().depart(arrived_in)),
            Self::Evict(count) => Some(state.remove_absent(count)),
            Self::Finish(end) => Some(state.end_action(end)),
            Self::ClaimLead(phase) => state.claim_lead(phase),
            Self::Close => state.close(),
            Self::Watch => state.watch(),
        }
    }

    /// Arrivals and participants after the step, before any seal.
    fn counts(self, state: State) -> (usize, usize) {
        let (arrived, participants) = (state.arrived(), state.participants());
        match self {
            Self::Arrive(_) => (arrived + 1, participants),
            Self::Withdraw(_) => (arrived - 1, participants),
            Self::Add(count) => (arrived, participants + count),
            Self::Remove(count) | Self::Evict(count) => (arrived, participants - count),
            Self::Depart(phase) | Self::AttendAndDepart(phase) => {
                (arrived - usize::from(phase == Some(state.phase)), participants - 1)
            }
            _ => (arrived, participants),
        }
    }
}

fn check_state(state: State, owned: bool) {
    assert_eq!(State::from_word(state.to_word()), state);
    assert!(state.arrived() <= state.participants());
    let full = state.arrived() == state.participants().max(1)
        || state.has(ATTENDED) && state.participants() == 0;
    assert!(!full || state.is_running() || state.is_closed(), "a full phase is stuck open");
    assert!(!state.is_running() || (state.has(HAS_ACTION) && !state.has(FAILED)));
    assert!(!state.has(FAILED) || state.is_closed());
    assert!(owned || !state.is_running() || state.arrived() == 0);

    for phase in 0..=state.phase + 1 {
        let undecided = if phase >= state.phase {
            !state.is_closed()
        } else {
            state.is_running() && phase + 1 == state.phase
        };
        assert_eq!(state.end_of(phase).is_none(), undecided);
        assert_eq!(state.end_of(phase) == Some(PhaseEnd::Complete), phase < state.completed());
    }
}

fn check_step(step: Step, change: Change) {
    let Change { before, after } = change;
    let fails_a_round = step == Step::Close && before.is_running() && before.has_steps();
    let step = if fails_a_round { Step::Finish(Failed) } else { step };
    assert_eq!(after.has_steps(), before.has_steps());
    let (arrived, participants) = step.counts(before);
    let may_seal = !after.is_closed() && (!before.is_running() || step == Step::Finish(Succeeded));
    let attended = before.has(ATTENDED) || matches!(step, Step::AttendAndDepart(_));
    let seals = may_seal && (arrived == participants.max(1) || attended && participants == 0);
    assert_eq!(after.has(ATTENDED), attended && !seals);

    assert_eq!((change.sealed(), after.phase), (seals, before.phase + u64::from(seals)));
    assert_eq!(after.arrived(), if seals { 0 } else { arrived });
    assert_eq!(after.participants(), participants);
    assert_eq!(after.has(HAS_ACTION), before.has(HAS_ACTION));

    // One action per seal, one at a time.
    let still_running = before.is_running() && !matches!(step, Step::Finish(_));
    assert_eq!(after.is_running(), still_running || (seals && after.has(HAS_ACTION)));
    let succeeds = matches!(step, Step::Finish(Succeeded | Last));
    let completes = if before.has(HAS_ACTION) { succeeds } else { seals };
    assert_eq!(after.completed(), before.completed() + u64::from(completes));

    let closes = matches!(step, Step::Close | Step::Finish(Last | Failed));
    assert_eq!(after.is_closed(), before.is_closed() || closes);
    assert_eq!(change.closed(), closes && !before.is_closed());
    for phase in 0..=after.phase + 1 {
        assert!(before.end_of(phase).is_none_or(|end| after.end_of(phase) == Some(end)));
    }

    // A seal that leaves the lead to the waiters sets `LEADERLESS`, and one claim for that phase clears it.
    let leaderless = match step {
        Step::Arrive(Arrival::Waiting { gives_way: true }) if seals => before.is_watched(),
        _ if seals => !matches!(step, Step::Arrive(Arrival::Anonymous | Arrival::Waiting { .. })),
        Step::ClaimLead(phase) => {
            assert!(before.has(LEADERLESS) && phase + 1 == before.phase);
            false
        }
        _ => before.has(LEADERLESS),
    };
    assert_eq!(after.has(LEADERLESS), leaderless);

    // Only the step that wakes the waiters clears `WATCHED`.
    let ends_a_phase = completes || step == Step::Finish(Failed);
    assert_eq!(after.is_watched(), step == Step::Watch || (before.is_watched() && !ends_a_phase));
}

fn check_refusal(step: Step, state: State) {
    assert!(match step {
        Step::Arrive(Arrival::Anonymous | Arrival::CountDown) =>
            state.is_closed() || state.is_running(),
        Step::Arrive(_) | Step::Add(_) | Step::Close => state.is_closed(),
        Step::Remove(count) => state.is_closed() || count + state.arrived() > state.participants(),
        Step::Withdraw(phase) => phase < state.phase,
        Step::ClaimLead(phase) => !state.has(LEADERLESS) || phase + 1 < state.phase,
        Step::Watch => state.is_watched(),
        Step::Depart(_) | Step::AttendAndDepart(_) | Step::Evict(_) | Step::Finish(_) => false,
    });
}

fn walk(owned: bool, has_action: bool, extras: fn(State) -> Vec<Step>) -> usize {
    walk_from(Vec::from_iter((0..=PARTICIPANTS).map(|n| State::new(n, has_action))), owned, extras)
}

fn walk_from(mut frontier: Vec<State>, owned: bool, extras: fn(State) -> Vec<Step>) -> usize {
    let mut seen = HashSet::new();
    while let Some(before) = frontier.pop() {
        if before.phase > PHASES || !seen.insert(before) {
            continue;
        }
        // The harness shows this only on failure, and the last line is then the faulty state.
        std::println!("{before:x?}");
        check_state(before, owned);
        for step in [Step::possible(before, owned), extras(before)].concat() {
            match step.apply(before) {
                Some(after) => {
                    check_step(step, Change { before, after });
                    frontier.push(after);
                }
                None => check_refusal(step, before),
            }
        }
    }
    seen.len()
}

#[test]
fn every_reachable_state_and_step_keeps_the_invariants() {
    let states = [(false, false), (false, true), (true, false), (true, true)]
        .map(|(owned, has_action)| walk(owned, has_action, |_| Vec::new()));
    // A change here means that states have appeared or become unreachable.
    assert_eq!(states, [396, 636, 450, 1186]);
}

#[test]
fn so_does_every_state_that_attending_and_evicting_add() {
    assert_eq!([false, true].map(|has_action| walk(true, has_action, Step::extras)), [882, 2354]);
}

#[test]
fn so_does_every_state_of_a_coordinated_collective() {
    assert_eq!(walk_from(std::vec![State::with_steps()], true, Step::extras), 1874);
}

#[test]
fn counting_down_keeps_them_too_and_reaches_no_new_state() {
    let count_down = |_| std::vec![Step::Arrive(Arrival::CountDown)];
    assert_eq!([false, true].map(|has_action| walk(false, has_action, count_down)), [396, 636]);
}

#[test]
#[cfg_attr(debug_assertions, should_panic = "invariant 2")]
fn withdrawing_without_an_arrival_is_caught() {
    assert_ne!(State::new(2, false).withdraw(0).unwrap().participants(), 2);
}

#[test]
#[cfg_attr(debug_assertions, should_panic = "invariant 2")]
fn departing_from_an_empty_barrier_is_caught() {
    assert!(!State::new(0, true).depart(None).has(HAS_ACTION));
}
