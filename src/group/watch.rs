//! Waiting for something to become true of a group's seats.
//!
//! A watcher checks its condition and parks in one hold of the roster's lock. Whoever changes the
//! seats, ends an action or closes the group then takes that lock, and wakes only the watchers whose
//! condition now holds. So no wake-up is lost, and none is in vain.

use std::future::poll_fn;
use std::task::{Context, Poll};

use super::roster::Roster;
use super::{Group, Seat};
use crate::engine::queue::{Due, StoredWaker, Ticket};
use crate::error::{CloseKind, Closed};
use crate::state::State;

/// What a watcher waits for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Condition(Condition),
    /// The fencing of the handle whose mark has this address. Only that fencing wakes the watcher.
    Fence(usize),
}

/// The condition on which a call resolves, named after the call.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Condition {
    Drained,
    Empty,
    Vacancy,
    NextRound,
    /// At least this many seats.
    Participants(usize),
}

impl Condition {
    fn holds(self, roster: &Roster, word: State) -> bool {
        let (closed, running, empty) = (word.is_closed(), word.is_running(), roster.is_empty());
        match self {
            // After a close no vacant seat can be filled, so only the holders are worth waiting for.
            Self::Drained => !running && (empty || (closed && roster.holders() == 0)),
            // A running action may yet fail, or save what a replacement has to start from.
            Self::Empty => closed || (!running && empty),
            Self::Vacancy => closed || (!running && (empty || roster.first_vacancy().is_some())),
            Self::NextRound => closed || running || empty,
            Self::Participants(count) => closed || word.participants() >= count,
        }
    }
}

impl Group {
    pub(crate) async fn drained(&self) -> Result<(), Closed> {
        let read = |roster: &Roster, word: State| {
            (word.is_closed(), roster.first_vacancy().and_then(|entry| entry.vacancy.clone()))
        };
        let (closed, vacancy) = self.wait_for(Condition::Drained, read).await;
        match (closed.then(|| self.engine().cause()), vacancy) {
            (Some(cause), _) if cause.kind() != CloseKind::Requested => Err(cause),
            (_, Some(cause_of_vacancy)) => Err(cause_of_vacancy),
            (_, None) => Ok(()),
        }
    }

    pub(crate) async fn wait_until_empty(&self) -> Result<(), Closed> {
        self.wait_while_open(Condition::Empty, |_, _| ()).await
    }

    pub(crate) async fn wait_for_vacancy(&self) -> Result<Option<Seat>, Closed> {
        let first = |roster: &Roster, word: State| {
            roster.first_vacancy().map(|entry| entry.snapshot(word.phase()))
        };
        self.wait_while_open(Condition::Vacancy, first).await
    }

    pub(crate) async fn wait_for_participants(&self, count: usize) -> Result<(), Closed> {
        self.wait_while_open(Condition::Participants(count), |_, _| ()).await
    }

    /// Waits until a round is sealed and unpublished, there are no seats, or the group is closed.
    pub(crate) async fn wait_for_next_round(&self) {
        self.wait_for(Condition::NextRound, |_, _| ()).await;
    }

    /// Like `wait_for`, but fails if the group is closed by then.
    async fn wait_while_open<T>(
        &self,
        condition: Condition,
        read: impl Fn(&Roster, State) -> T,
    ) -> Result<T, Closed> {
        let read = |roster: &Roster, word: State| (!word.is_closed()).then(|| read(roster, word));
        self.wait_for(condition, read).await.ok_or_else(|| self.engine().cause())
    }

    /// Waits until `condition` holds, and returns what `read` finds in the same hold of the lock.
    async fn wait_for<T>(&self, condition: Condition, read: impl Fn(&Roster, State) -> T) -> T {
        let check = |roster: &Roster| {
            let word = self.engine().load();
            condition.holds(roster, word).then(|| read(roster, word))
        };
        let mut watcher = Watcher::new(self.clone());
        poll_fn(|cx| watcher.poll(Topic::Condition(condition), cx, check)).await
    }

    /// Takes out the watchers whose condition holds. The caller has the roster's lock.
    #[inline]
    pub(super) fn due_watchers(&self, roster: &mut Roster) -> Due {
        // Conditions sort first, so this tells whether anyone waits for one.
        match roster.watchers.first_key() {
            Some(Topic::Condition(_)) => take_due(roster, self.engine().load()),
            _ => Due::default(),
        }
    }
}

fn take_due(roster: &mut Roster, word: State) -> Due {
    use Condition::{Drained, Empty, NextRound, Participants, Vacancy};

    let enough = if word.is_closed() { usize::MAX } else { word.participants() };
    let counts = Topic::Condition(Participants(0))..=Topic::Condition(Participants(enough));
    let mut due = roster.watchers.take(counts);
    for condition in [Drained, Empty, Vacancy, NextRound] {
        if condition.holds(roster, word) {
            let topic = Topic::Condition(condition);
            due.append(roster.watchers.take(topic..=topic));
        }
    }
    due
}

/// One task's place in the roster's queue of watchers.
pub(super) struct Watcher {
    group: Group,
    ticket: Option<Ticket<Topic>>,
}

impl Watcher {
    pub(super) fn new(group: Group) -> Self {
        Self { group, ticket: None }
    }

    /// Returns the answer of `check`, or parks until `topic` is due.
    pub(super) fn poll<T>(
        &mut self,
        topic: Topic,
        cx: &mut Context<'_>,
        check: impl Fn(&Roster) -> Option<T>,
    ) -> Poll<T> {
        // Cloning and dropping a waker run the user's code, so both happen outside the lock.
        let waker = StoredWaker::new(cx.waker());
        let (poll, _old_waker, _unused) = self.group.roster().with(|roster| match check(roster) {
            Some(answer) => {
                let old_waker = self.ticket.take().and_then(|it| roster.watchers.remove(it));
                (Poll::Ready(answer), old_waker, Some(waker))
            }
            None => (Poll::Pending, roster.watchers.insert(&mut self.ticket, topic, waker), None),
        });
        poll
    }

    /// Removes this watcher's waker, if it has parked one.
    pub(super) fn stop(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            self.group.roster().with(|roster| roster.watchers.remove(ticket));
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.stop();
    }
}
