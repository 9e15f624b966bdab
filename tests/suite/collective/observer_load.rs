//! An observer of a round is woken once, when that round is over.

use super::{gather_after, group};
use crate::support::{Signal, Task};

#[test]
fn each_of_3000_observers_is_woken_once_by_the_end_of_its_own_step() {
    let (collective, [mut a]) = group();
    let vacancy = Task::parked(collective.wait_for_vacancy());
    let park = |round| Task::parked(collective.wait_for_round(round));
    let mut observers = Vec::from_iter((0..3000).rev().map(park));
    while let Some(observer) = observers.pop() {
        let go = Signal::default();
        let mut runner = Task::new(a.reduce((), |values| gather_after(&go, values)));
        assert!(runner.run().0.is_pending());
        assert_eq!(observer.wakes(), 0);
        go.fire();
        runner.released().unwrap();
        assert_eq!(observer.wakes(), 1);
        observer.released().unwrap();
    }
    assert_eq!(vacancy.wakes(), 0);
}
