//! Who is in a group: each participant's name, waker and arrival mark.
//!
//! Nothing is woken or dropped under the lock, because either can drop a task, and with it a
//! participant that then wants the lock.

use std::collections::BTreeMap;
use std::string::String;
use std::sync::Arc;
use std::task::Waker;
use std::vec::Vec;

use super::mark::ArrivalMark;
use super::roll_call::RollCall;
use crate::engine::wake::StoredWaker;
use crate::engine::{Engine, WakeWaiters};
use crate::sys::Mutex;

/// A participant's place in join order. Never reused.
pub(crate) type Id = u64;

type Wakers = Arc<[(Id, Arc<StoredWaker>)]>;

pub(super) struct Roster(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    by_id: BTreeMap<Id, Entry>,
    next_id: Id,
    /// A copy of every waker, to wake outside the lock. It serves until one of them changes, and is
    /// rebuilt at most once per wake-up, which the arrivals before that pay for.
    wakers: Option<Wakers>,
}

struct Entry {
    name: Option<String>,
    mark: Arc<ArrivalMark>,
    /// Shared rather than cloned, as a clone would run the user's code under the lock.
    waker: Option<Arc<StoredWaker>>,
}

impl Entry {
    fn label(&self, id: Id) -> String {
        self.name.clone().unwrap_or_else(|| std::format!("#{id}"))
    }
}

/// A participant's end of its entry: all that a steady wait needs, without the lock.
pub(super) struct RosterHandle {
    pub(super) id: Id,
    pub(super) mark: Arc<ArrivalMark>,
    waker: StoredWaker,
}

impl RosterHandle {
    #[inline]
    pub(super) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.will_wake(waker)
    }
}

impl Roster {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Entries::default()))
    }

    pub(super) fn enrol(&self, count: usize) -> Vec<RosterHandle> {
        self.0.with(|entries| {
            let ids = entries.next_id..entries.next_id + count as Id;
            entries.next_id = ids.end;
            let enrol = |id| {
                let mark = Arc::new(ArrivalMark::new());
                entries.by_id.insert(id, Entry { name: None, mark: mark.clone(), waker: None });
                RosterHandle { id, mark, waker: StoredWaker::NONE }
            };
            ids.map(enrol).collect()
        })
    }

    pub(super) fn remove(&self, handle: &RosterHandle) {
        self.0.with(|entries| (entries.by_id.remove(&handle.id), entries.wakers.take()));
    }

    pub(super) fn set_name(&self, handle: &RosterHandle, name: String) {
        self.0.with(|entries| entries.of(handle).name = Some(name));
    }

    /// Afterwards, read the word again: whoever changed it earlier may have woken the old waker.
    /// The lock orders the two, so either that read sees the change or the new waker is woken.
    #[cold]
    pub(super) fn set_waker(&self, handle: &mut RosterHandle, waker: &Waker) {
        // Both clones come first, so that a panic in either changes nothing.
        let (own, shared) = (StoredWaker::new(waker), Arc::new(StoredWaker::new(waker)));
        self.0.with(|entries| (entries.of(handle).waker.replace(shared), entries.wakers.take()));
        handle.waker = own;
    }

    pub(super) fn label(&self, id: Id) -> Option<String> {
        self.0.with(|entries| Some(entries.by_id.get(&id)?.label(id)))
    }

    pub(super) fn roll_call(&self, engine: &Engine) -> RollCall {
        self.0.with(|entries| {
            // Under the lock, so that nobody listed joined a later phase than this.
            let mut call = RollCall::new(engine.load().phase());
            for (&id, entry) in &entries.by_id {
                call.record(&entry.mark, || entry.label(id));
            }
            call
        })
    }

    /// The participants other than `caller`, who is running and needs no waking.
    #[inline]
    pub(super) fn except(&self, caller: Option<Id>) -> RosterWaker<'_> {
        RosterWaker { roster: self, caller }
    }

    fn wakers(&self) -> Wakers {
        let copy = |(&id, entry): (&Id, &Entry)| Some((id, entry.waker.clone()?));
        self.0.with(|Entries { by_id, wakers, .. }| {
            wakers.get_or_insert_with(|| by_id.iter().filter_map(copy).collect()).clone()
        })
    }
}

impl Entries {
    fn of(&mut self, handle: &RosterHandle) -> &mut Entry {
        self.by_id.get_mut(&handle.id).expect("a handle has an entry until it is dropped")
    }
}

pub(super) struct RosterWaker<'a> {
    roster: &'a Roster,
    caller: Option<Id>,
}

impl WakeWaiters for RosterWaker<'_> {
    /// A sealed phase has every participant in it, so there is nobody to leave out.
    fn wake_phase(&self, _: u64) {
        self.wake_all();
    }

    fn wake_all(&self) {
        for (id, waker) in &*self.roster.wakers() {
            if Some(*id) != self.caller {
                waker.wake();
            }
        }
    }
}
