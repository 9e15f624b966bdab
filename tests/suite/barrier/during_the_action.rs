//! A `Barrier` wait that comes while an action runs parks uncounted.

use std::time::Duration;

use super::common::action::Paused;
use crate::support::{Signal, Task};
use crate::{cancelled, counts, timed_out};

#[test]
fn it_arrives_once_the_action_has_ended() {
    let (paused, barrier, [a, b]) = Paused::group();
    let first = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    barrier.add_participants(1).unwrap();
    let mut early = Task::parked(barrier.wait());
    let dropped = Task::parked(barrier.wait());
    drop(dropped);
    assert_eq!(counts(barrier.status()), (1, 0, 2));

    end_action(Ok(()));
    first.released().unwrap();
    assert_eq!(early.wakes(), 1);
    early.assert_pending();
    assert_eq!(counts(barrier.status()), (1, 1, 2));

    paused.seal_without(barrier.clone())(Ok(()));
    assert_eq!(early.released().unwrap().phase(), 1);
}

#[test]
fn giving_up_carries_a_status_that_does_not_count_it() {
    let (paused, barrier, [a, b]) = Paused::group();
    let _first = Task::parked(a.wait());
    let end_action = paused.seal_without(b);
    assert_eq!(timed_out(barrier.wait_blocking_timeout(Duration::ZERO)), (1, 0, 1));

    let [during, after] = [(); 2].map(|()| Signal::default());
    let waits =
        [&during, &after].map(|signal| Task::parked(barrier.wait_or_cancel(signal.clone())));
    let [gives_up_during, gives_up_after] = waits;
    during.fire();
    assert_eq!(cancelled(gives_up_during.released()), (1, 0, 1));

    // The signal goes before arriving, although this wait would now seal the phase.
    end_action(Ok(()));
    after.fire();
    assert_eq!(cancelled(gives_up_after.released()), (1, 0, 1));
}
