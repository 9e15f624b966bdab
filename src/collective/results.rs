//! What a step returned, until each member has had its share.

use std::format;
use std::string::String;
use std::vec::Vec;

use crate::error::{BoxError, Closed};
use crate::id::ParticipantId;
use crate::sys::{DropUnlocked, Mutex};

pub(super) enum Results<R> {
    /// One result for all, and the way to copy it. Only `reduce` knows that `R` is `Clone`.
    Shared(R, fn(&R) -> R),
    /// One for each member, in join order.
    Scattered(Vec<(ParticipantId, Option<R>)>),
}

impl<R> Results<R> {
    #[inline]
    pub(super) fn shared(result: R, _: Vec<ParticipantId>) -> Result<Self, BoxError>
    where
        R: Clone,
    {
        Ok(Self::Shared(result, R::clone))
    }

    pub(super) fn scattered(results: Vec<R>, givers: Vec<ParticipantId>) -> Result<Self, BoxError> {
        let (returned, wanted) = (results.len(), givers.len());
        if returned != wanted {
            let (results, values) = (counted(returned, "result"), counted(wanted, "value"));
            return Err(format!("it returned {results} for {values}").into());
        }
        Ok(Self::Scattered(givers.into_iter().zip(results.into_iter().map(Some)).collect()))
    }

    /// The share of a member that gave a value. Each asks once.
    pub(super) fn share(&mut self, id: ParticipantId) -> R {
        match self {
            Self::Shared(result, clone) => clone(result),
            Self::Scattered(_) => self.remove(id).expect("there is a result for each value"),
        }
    }

    /// Takes out the result that is for this member alone, if there is one.
    pub(super) fn remove(&mut self, id: ParticipantId) -> Option<R> {
        let Self::Scattered(results) = self else { return None };
        let index = results.binary_search_by_key(&id, |(id, _)| *id).ok()?;
        results[index].1.take()
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Where a round's results wait for its members. They are cloned under this lock, since `R` need
/// not be `Sync`.
pub(super) struct Outbox<R>(Mutex<Option<Contents<R>>>);

struct Contents<R> {
    results: Results<R>,
    /// Members that have yet to take their share or forgo it. Never 0.
    readers: usize,
}

impl<R> Outbox<R> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// Whether it can serve another round. It does not wait for the lock, and so may be asked under
    /// any other.
    pub(super) fn is_free(&self) -> bool {
        self.0.try_with(|contents| contents.is_none()) == Some(true)
    }

    /// Stores `results` for as many readers as `count_readers` gives, all under the lock. So nobody
    /// can hear that the results are out and then find none. Hands them back if there are no readers.
    #[inline(always)]
    pub(super) fn fill(
        &self,
        results: Results<R>,
        count_readers: impl FnOnce(&mut Results<R>) -> Result<usize, Closed>,
    ) -> Result<Option<Results<R>>, Closed> {
        let (counted, DropUnlocked(unread)) = self.0.with(|slot| {
            let contents = slot.insert(Contents { results, readers: 0 });
            let counted = count_readers(&mut contents.results);
            contents.readers = *counted.as_ref().unwrap_or(&0);
            (counted, DropUnlocked(slot.take_if(|contents| contents.readers == 0)))
        });
        counted?;
        Ok(unread.map(|contents| contents.results))
    }

    /// Takes a member's share, if the results are out. The last reader needs no clone.
    pub(super) fn take(&self, id: ParticipantId) -> Option<R> {
        self.0.with(|slot| {
            let contents = slot.as_mut()?;
            if contents.readers > 1 {
                // In this order, so that a member whose clone panics is still there to forgo.
                let share = contents.results.share(id);
                contents.readers -= 1;
                return Some(share);
            }
            match slot.take()?.results {
                Results::Shared(result, _) => Some(result),
                mut scattered => scattered.remove(id),
            }
        })
    }

    /// Drops a member's share of results that are out.
    pub(super) fn forgo(&self, id: ParticipantId) {
        self.0.with(|slot| {
            let contents = slot.as_mut()?;
            contents.readers -= 1;
            let share = contents.results.remove(id);
            Some(DropUnlocked((share, slot.take_if(|contents| contents.readers == 0))))
        });
    }
}
