//! A failure outranks a close on request, and a worker that only answers the close has not failed.

use std::mem;

use phase_barrier::CloseKind::{Abandoned, Evicted, Failed, Panicked, Requested};
use phase_barrier::DropPolicy::{Close, Leave, Vacate};
use phase_barrier::{BoxError, CloseKind, Closed, CountError, SeatError};

use super::adapter::{Gate, Party, end_of, gate_of, pass, pass_or_cancel};
use super::{group, pass_together, seat, withdraw};
use crate::support::{Task, now};
use crate::wrappers::{WRAPPERS, requested};
use crate::{Oops, closed, oops, while_panicking};

/// The two calls that end a handle with an error.
const ENDINGS: [fn(Party, BoxError) -> Closed; 2] = [
    |me, error| me.finish(Err::<(), _>(error)).unwrap_err(),
    |me, error| now(me.run(async |_| Err::<(), _>(error))).unwrap_err(),
];

#[track_caller]
fn failure_of(gate: &Gate) -> Option<CloseKind> {
    now(gate.drained()).err().map(|closed| closed.kind())
}

#[test]
fn from_the_first_failure_on_every_call_gives_that() {
    for end in ENDINGS {
        let (gate, [mut waiter, fails, fails_later, mut last]) = group();
        let (snapshot, wait) = (seat(&gate, "#3"), Task::parked(pass(&mut waiter)));
        let owner = Task::parked(gate.drained());
        gate.close();
        let mut causes = vec![end(fails, Oops(1).into()), end(fails_later, Oops(2).into())];
        gate.close();
        let Err(CountError::Closed(joining)) = gate.join() else { panic!("expected Closed") };
        let Err(SeatError::Closed(evicting)) = gate.evict(&snapshot) else {
            panic!("expected Closed")
        };
        causes.extend([
            joining,
            evicting,
            wait.released().unwrap_err(),
            now(pass(&mut last)).unwrap_err(),
            now(gate.closed()),
            now(end_of(&gate, 0)).unwrap_err(),
            now(gate.wait_until_empty()).unwrap_err(),
            now(gate.wait_for_vacancy()).unwrap_err(),
        ]);
        drop(waiter);
        assert_eq!(owner.wakes(), 0);
        drop(last);
        causes.push(owner.released().unwrap_err());
        assert!(causes.iter().all(|cause| oops(cause) == Some(1)), "{causes:#?}");
    }
}

#[test]
fn a_fence_still_goes_first_and_a_fenced_handle_cannot_fail() {
    let (gate, [mut fenced, fails]) = group();
    gate.evict(&seat(&gate, "#0")).unwrap();
    gate.close();
    drop(fails);
    assert_eq!(now(pass(&mut fenced)).unwrap_err().kind(), Evicted);
    assert_eq!(fenced.finish(Err::<(), _>(Oops(1))).unwrap_err().kind(), Evicted);
    assert_eq!(failure_of(&gate), Some(Abandoned));
}

#[test]
fn an_error_that_holds_a_close_on_request_only_leaves() {
    for (index, wrap) in WRAPPERS.into_iter().enumerate() {
        for (end, policy) in
            ENDINGS.into_iter().flat_map(|end| [Leave, Close, Vacate].map(|it| (end, it)))
        {
            let (gate, [a]) = group();
            gate.close();
            let own = end(a.with_drop_policy(policy), wrap(requested()));
            let seen = (own.kind(), failure_of(&gate), gate.status().participants());
            assert_eq!(seen, (Requested, None, 0), "wrapper {index}, {policy:?}");
        }
    }
}

#[test]
fn any_other_error_is_a_failure_however_like_a_close_it_looks() {
    let ((failed, []), (_open, [mut other, _late])) = (group(), group());
    // A failure whose source is a close on request.
    failed.close_with(requested());
    for end in ENDINGS {
        let cancelled = now(pass_or_cancel(&mut other, async {})).unwrap_err();
        let failures = WRAPPERS.map(|wrap| wrap(now(failed.closed())));
        for error in failures.into_iter().chain([cancelled.into(), requested().to_string().into()])
        {
            let text = format!("the barrier was closed because participant #0 failed: {error}");
            let (gate, [a]) = group();
            gate.close();
            assert_eq!((end(a, error).to_string(), failure_of(&gate)), (text, Some(Failed)));
        }
    }
}

#[test]
fn a_drop_only_leaves_if_the_handle_was_told_or_was_cut_off() {
    /// Each closes the barrier at some point.
    type Story = fn(&Gate, &mut Party, &mut Party);
    let answers: [Story; 4] = [
        |gate, me, _| {
            gate.close();
            now(pass(me)).unwrap_err();
        },
        |gate, me, _| {
            gate.close();
            closed(now(pass_or_cancel(me, async {})));
        },
        |gate, me, _| {
            let _dropped_after_the_close = Task::parked(pass(me));
            gate.close();
        },
        |gate, me, _| {
            mem::forget(Task::parked(pass(me)));
            gate.close();
        },
    ];
    let failures: [Story; 4] = [
        |gate, me, _| {
            gate.close();
            now(gate_of(me).closed());
        },
        |gate, me, _| {
            withdraw(me);
            gate.close();
        },
        |gate, me, peer| {
            pass_together(0, [me, peer]);
            gate.close();
        },
        |gate, me, peer| {
            let _never_collected = Task::parked(pass(me));
            now(pass(peer)).unwrap();
            gate.close();
        },
    ];
    let stories =
        answers.map(|it| (it, None)).into_iter().chain(failures.map(|it| (it, Some(Abandoned))));
    for (index, (story, failure)) in stories.enumerate() {
        for (policy, panics) in
            [(Close, false), (Vacate, false), (Close, true), (Vacate, true), (Leave, true)]
        {
            let (gate, [me, mut peer]) = group();
            let mut me = me.with_drop_policy(policy);
            story(&gate, &mut me, &mut peer);
            peer.leave();
            if panics {
                while_panicking(|| drop(me))
            } else {
                drop(me)
            }
            let expected = match (policy, panics) {
                (Leave, _) => None,
                (_, true) => Some(Panicked),
                (_, false) => failure,
            };
            assert_eq!(failure_of(&gate), expected, "story {index}, {policy:?}");
            let is_vacant = policy == Vacate && expected.is_some();
            assert_eq!(gate.status().participants(), usize::from(is_vacant));
        }
    }
}
