//! A handle that has lost its seat is told so, and can affect nobody.

use std::error::Error;

use phase_barrier::Attendance::{Missing, Vacant};
use phase_barrier::{CloseKind, Closed, DropPolicy};

use super::adapter::{Gate, Party, gate_of, pass, pass_or_cancel, phase_of};
use super::{attendance, group, join, pass_together, seat, withdraw};
use crate::support::{Signal, Task, now};
use crate::{Oops, blamed, closed, counts, while_panicking};

#[derive(Clone, Copy)]
enum Fence {
    Evict,
    EvictMissing,
    Replace,
}

const FENCES: [Fence; 3] = [Fence::Evict, Fence::EvictMissing, Fence::Replace];

impl Fence {
    /// Takes the seat of "old". Returns who stands in for it: its replacement, or a newcomer.
    fn apply(self, gate: &Gate, ann: &mut Party) -> Party {
        match self {
            Self::Replace => return gate.replace(&seat(gate, "old")).unwrap(),
            Self::Evict => gate.evict(&seat(gate, "old")).unwrap(),
            Self::EvictMissing => {
                withdraw(ann);
                assert_eq!(gate.evict_missing(gate.status().phase(), 1).unwrap().len(), 1);
            }
        }
        join(gate)
    }

    #[track_caller]
    fn assert_told(self, error: &Closed) {
        let (kind, text) = match self {
            Self::Replace => (CloseKind::Replaced, "participant old was replaced"),
            Self::Evict | Self::EvictMissing => (CloseKind::Evicted, "participant old was evicted"),
        };
        assert_eq!((error.kind(), &*error.to_string()), (kind, text));
        let (id, name) = blamed(error).unwrap();
        assert_eq!((&*id.to_string(), name), ("#1", "old"));
        assert!(error.source().is_none());
    }
}

fn ann_and_old() -> (Gate, Party, Party) {
    let (gate, [ann, old]) = group();
    (gate, ann, old.with_name("old"))
}

#[test]
fn every_later_call_fails_and_counts_for_nothing() {
    for fence in FENCES {
        let (gate, mut ann, mut old) = ann_and_old();
        pass_together(0, [&mut ann, &mut old]);
        assert!(!old.is_fenced());
        let mut new = fence.apply(&gate, &mut ann);

        for phase in 1..4 {
            let wait = Task::parked(pass(&mut ann));
            fence.assert_told(&now(pass(&mut old)).unwrap_err());
            fence.assert_told(&closed(now(pass_or_cancel(&mut old, Signal::default()))));
            assert_eq!((counts(gate.status()), wait.wakes()), ((phase, 1, 2), 0));
            assert_eq!(attendance(&gate)[1], Missing);
            assert_eq!((old.is_fenced(), phase_of(&old)), (true, 1));
            now(pass(&mut new)).unwrap();
            wait.released().unwrap();
        }
        assert!(!gate.is_closed());
    }
}

#[test]
fn it_goes_before_a_ready_signal_and_before_a_close() {
    for fence in FENCES {
        let (gate, mut ann, mut old) = ann_and_old();
        let _new = fence.apply(&gate, &mut ann);
        let signal = Signal::default();
        signal.fire();
        fence.assert_told(&closed(now(pass_or_cancel(&mut old, signal.clone()))));
        assert!(!signal.was_consumed());

        gate.close();
        fence.assert_told(&now(pass(&mut old)).unwrap_err());
    }
}

#[test]
fn it_goes_before_a_signal_that_fires_as_the_seat_is_taken() {
    for fence in FENCES {
        let (gate, mut ann, mut old) = ann_and_old();
        let mut new = None;
        let signal = async { new = Some(fence.apply(&gate, &mut ann)) };
        let result = now(pass_or_cancel(&mut old, signal));
        fence.assert_told(&closed(result));
        assert_eq!(attendance(&gate)[1], Missing);
    }
}

#[test]
fn it_goes_before_a_result_that_was_yet_to_be_collected() {
    for fence in FENCES {
        let (gate, mut ann, mut old) = ann_and_old();
        let pending = Task::parked(pass(&mut old));
        now(pass(&mut ann)).unwrap();
        let mut new = fence.apply(&gate, &mut ann);
        for phase in 1..4 {
            pass_together(phase, [&mut ann, &mut new]);
        }

        let _waiting = Task::parked(pass(&mut ann));
        fence.assert_told(&pending.released().unwrap_err());
        fence.assert_told(&now(pass(&mut old)).unwrap_err());
        assert_eq!(counts(gate.status()), (4, 1, 2));
    }
}

#[test]
fn its_phase_stands_still_whatever_becomes_of_an_uncollected_one() {
    for fence in FENCES {
        let (gate, mut ann, mut old) = ann_and_old();
        std::mem::forget(Task::parked(pass(&mut old)));
        now(pass(&mut ann)).unwrap();
        let before = phase_of(&old);
        let mut new = fence.apply(&gate, &mut ann);
        for phase in 1..3 {
            pass_together(phase, [&mut ann, &mut new]);
            now(pass(&mut old)).unwrap_err();
            assert_eq!(phase_of(&old), before);
        }
    }
}

#[test]
fn no_way_of_going_changes_anything() {
    use DropPolicy::{Close, Leave, Vacate};

    let ways: [fn(Party, Fence); 5] = [
        |old, _| drop(old),
        |old, _| while_panicking(|| drop(old)),
        |old, _| old.leave(),
        |old, fence| fence.assert_told(&old.finish(Ok::<_, Oops>(1)).unwrap_err()),
        |old, fence| fence.assert_told(&old.finish(Err::<(), _>(Oops(1))).unwrap_err()),
    ];
    for (fence, go) in FENCES.into_iter().flat_map(|fence| ways.map(|go| (fence, go))) {
        for policy in [Leave, Close, Vacate] {
            let (gate, mut ann, old) = ann_and_old();
            let old = old.with_drop_policy(policy);
            let mut new = fence.apply(&gate, &mut ann);
            let (wait, vacancy) =
                (Task::parked(pass(&mut new)), Task::parked(gate.wait_for_vacancy()));
            let before = gate.status();
            go(old, fence);

            assert_eq!((gate.status(), wait.wakes(), vacancy.wakes()), (before, 0, 0));
            now(pass(&mut ann)).unwrap();
            wait.released().unwrap();
        }
    }
}

#[test]
fn it_cannot_change_the_name_or_the_policy_of_its_former_seat() {
    let (gate, _ann, old) = ann_and_old();
    let old = old.with_drop_policy(DropPolicy::Vacate);
    let _second = gate.replace(&seat(&gate, "old")).unwrap();
    let old = old.with_name("usurper").with_drop_policy(DropPolicy::Close);
    assert_eq!(old.name(), "old");

    drop(gate.replace(&seat(&gate, "old")).unwrap());
    assert_eq!((attendance(&gate), gate.is_closed()), (vec![Missing, Vacant], false));
}

#[test]
fn it_can_join_afresh_and_close_through_its_barrier() {
    for fence in FENCES {
        let (gate, mut ann, old) = ann_and_old();
        let mut new = fence.apply(&gate, &mut ann);
        let mut afresh = gate_of(&old).join().unwrap();
        assert!(afresh.id() > new.id() && !afresh.is_fenced());
        pass_together(0, [&mut ann, &mut new, &mut afresh]);

        gate_of(&old).close();
        assert!(gate.is_closed());
    }
}
