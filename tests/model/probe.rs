//! A future polled by hand, and the rules on when it is woken.

use std::fmt::Debug;
use std::task::Poll;

use crate::model::Model;
use crate::support::Task;

pub struct Probe<'a, T> {
    task: Task<'a, T>,
    pub polled: bool,
    /// The wakes since the last poll that are accounted for.
    accepted: usize,
}

impl<'a, T: Debug + PartialEq> Probe<'a, T> {
    pub fn new(future: impl Future<Output = T> + Send + 'a) -> Self {
        Self { task: Task::new(future), polled: false, accepted: 0 }
    }

    /// Polls, compares, and tells whether the future has finished.
    pub fn poll(&mut self, new_waker: bool, expected: Poll<T>) -> bool {
        if new_waker {
            self.task.change_waker();
        }
        (self.polled, self.accepted) = (true, 0);
        assert_eq!(self.task.poll(), expected, "a poll (left) differs from the model's");
        expected.is_ready()
    }

    pub fn is_woken(&self) -> bool {
        self.task.wakes() > 0
    }

    /// Call before polling or dropping a future that parks on `event-listener`: a listener that
    /// is dropped with a notification passes it on.
    pub fn allow_passing_on(&self, model: &mut Model) {
        model.may_wake |= self.is_woken();
    }

    /// Accounts for wakes that the test itself has caused.
    pub fn accept_wakes(&mut self) {
        self.accepted = self.task.wakes();
    }

    /// `due` says that the next poll would make progress, and `may_wake` that the current
    /// operation had a reason to wake this future.
    pub fn check(&mut self, due: bool, may_wake: bool) {
        assert!(self.is_woken() || !(self.polled && due), "a future is due but was not woken");
        assert!(may_wake || self.task.wakes() == self.accepted, "a needless wake");
        self.accept_wakes();
    }
}
