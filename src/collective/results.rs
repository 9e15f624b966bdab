//! What a step returned, until each member has had its share.

use std::format;
use std::panic::{self, AssertUnwindSafe};
use std::string::String;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::vec::Vec;

use crate::error::{BoxError, Closed};
use crate::id::ParticipantId;
use crate::sys::{AtomicU64, DropUnlocked, Mutex, discard, discard_each};

pub(super) enum Results<R> {
    /// One result for all, and its `clone` function. The function is stored because only `reduce` and
    /// `publish` know that `R` is `Clone`.
    Shared(R, fn(&R) -> R),
    /// One result for each member, in join order.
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
            discard_each(results);
            let (results, values) = (counted(returned, "result"), counted(wanted, "value"));
            return Err(format!("it returned {results} for {values}").into());
        }
        Ok(Self::Scattered(givers.into_iter().zip(results.into_iter().map(Some)).collect()))
    }

    /// The share of a member that gave a value. Each member must ask only once.
    fn share(&mut self, id: ParticipantId) -> R {
        match self {
            Self::Shared(result, clone) => clone(result),
            Self::Scattered(_) => self.remove(id).expect("there is a result for each value"),
        }
    }

    /// The runner's share, and the results that are left for the others.
    #[inline]
    pub(super) fn split_off_share(mut self, id: ParticipantId) -> (R, Self) {
        match panic::catch_unwind(AssertUnwindSafe(|| self.share(id))) {
            Ok(share) => (share, self),
            Err(payload) => {
                // The result is dropped first. If its destructor panicked during the unwinding from its
                // `clone`, the process would abort.
                self.discard();
                panic::resume_unwind(payload)
            }
        }
    }

    fn into_last_share(self, id: ParticipantId) -> R {
        match self {
            Self::Shared(result, _) => result,
            mut scattered => scattered.share(id),
        }
    }

    /// Takes out the result that is for this member alone, if there is one.
    pub(super) fn remove(&mut self, id: ParticipantId) -> Option<R> {
        let Self::Scattered(results) = self else { return None };
        let index = results.binary_search_by_key(&id, |(id, _)| *id).ok()?;
        results[index].1.take()
    }

    /// Drops results that no member will take, and catches any panic of their destructors.
    pub(super) fn discard(self) {
        match self {
            Self::Shared(result, _) => discard(result),
            Self::Scattered(results) => discard_each(results),
        }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Where a round's results wait for its members.
pub(super) struct Outbox<R> {
    /// A result is cloned under this lock, since `R` need not be `Sync`.
    results: Mutex<Option<Results<R>>>,
    /// How many members have neither taken nor dropped their share. Whoever brings this to 0 empties
    /// `results`. The count is outside the lock, so that dropping a share never waits for a slow clone.
    readers: AtomicU64,
    /// Whether each reader has a result of its own. `Relaxed` suffices: this is set before the word
    /// shows the round as published, and read only after.
    is_scattered: AtomicBool,
}

impl<R> Outbox<R> {
    pub(super) fn new() -> Self {
        let (readers, is_scattered) = (AtomicU64::new(0), AtomicBool::new(false));
        Self { results: Mutex::new(None), readers, is_scattered }
    }

    /// Whether the outbox can serve another round. This never waits for the outbox's lock, so the caller
    /// may hold any other lock.
    pub(super) fn is_free(&self) -> bool {
        self.results.try_with(|results| results.is_none()) == Some(true)
    }

    /// Stores `results` and calls `publish`, both under the lock, so that no member can hear that the
    /// results are out and then find none. `publish` must call [`open`](Self::open), and return the
    /// number of readers beside its own output. If it fails or there are no readers, the results are
    /// returned too.
    #[inline(always)]
    pub(super) fn fill<U>(
        &self,
        results: Results<R>,
        publish: impl FnOnce(&mut Results<R>) -> Result<(U, usize), Closed>,
    ) -> (Result<U, Closed>, Option<Results<R>>) {
        self.results.with(|stored| match publish(stored.insert(results)) {
            Ok((output, 0)) => (Ok(output), stored.take()),
            Ok((output, _)) => (Ok(output), None),
            Err(closed) => (Err(closed), stored.take()),
        })
    }

    /// Lets this many `readers` take or drop their shares of `results`.
    #[inline]
    pub(super) fn open(&self, results: &Results<R>, readers: usize) {
        self.is_scattered.store(matches!(results, Results::Scattered(_)), Relaxed);
        self.readers.store(readers as u64, Release);
    }

    /// Takes a member's share of results that are out. The last reader needs no clone. If a clone
    /// panics, the member is still a reader, and has to `forgo`.
    #[inline(always)]
    pub(super) fn take(&self, id: ParticipantId) -> R {
        let (share, DropUnlocked(rest)) = self.results.with(|stored| {
            if self.readers.load(Acquire) == 1 {
                self.readers.store(0, Release);
                let results = stored.take().expect("they are kept for every reader");
                return (results.into_last_share(id), DropUnlocked(None));
            }
            let share = stored.as_mut().expect("they are kept for every reader").share(id);
            // The other readers may all have dropped their shares during the clone.
            (share, DropUnlocked(if self.remove_reader() == 0 { stored.take() } else { None }))
        });
        if let Some(rest) = rest {
            // If the result's destructor panicked here, the member's clean-up would count it out of the
            // readers a second time.
            discard(rest);
        }
        share
    }

    /// Drops a member's share of results that are out. This never waits for a clone: scattered results
    /// are not cloned, and a shared result is locked here only when no reader is left to clone it.
    pub(super) fn forgo(&self, id: ParticipantId) {
        let mut _share = None;
        if self.is_scattered.load(Relaxed) {
            _share = self.results.with(|stored| stored.as_mut()?.remove(id));
        }
        if self.remove_reader() == 0 {
            self.results.with(|stored| DropUnlocked(stored.take()));
        }
    }

    /// Returns how many readers are left.
    #[inline]
    fn remove_reader(&self) -> u64 {
        self.readers.fetch_sub(1, AcqRel) - 1
    }
}
