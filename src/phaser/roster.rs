//! Who is in a `Phaser`: each participant's name, waker and attendance.
//!
//! Nothing is woken or dropped under the lock, because either can drop a task, and with it a
//! participant that then wants the lock.

use std::collections::BTreeMap;
use std::string::String;
use std::sync::Arc;
use std::task::Waker;
use std::vec::Vec;

use super::attendance::Attendance;
use super::roll_call::RollCall;
use crate::engine::{Engine, Parking};
use crate::sync::Mutex;
use crate::wake::wake;

/// A participant's place in join order. Never reused.
pub(crate) type Id = u64;

type Wakers = Arc<[(Id, Waker)]>;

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
    attendance: Arc<Attendance>,
    waker: Option<Waker>,
}

impl Entry {
    fn label(&self, id: Id) -> String {
        self.name.clone().unwrap_or_else(|| std::format!("#{id}"))
    }
}

/// A participant's end of its entry: all that a steady wait needs, without the lock.
pub(super) struct Seat {
    pub(super) id: Id,
    pub(super) attendance: Arc<Attendance>,
    waker: Option<Waker>,
}

impl Seat {
    #[inline]
    pub(super) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.as_ref().is_some_and(|known| known.will_wake(waker))
    }
}

impl Roster {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Entries::default()))
    }

    pub(super) fn enrol(&self, count: usize) -> Vec<Seat> {
        let mut entries = self.0.lock();
        let ids = entries.next_id..entries.next_id + count as Id;
        entries.next_id = ids.end;
        ids.map(|id| {
            let attendance = Arc::new(Attendance::new());
            let entry = Entry { name: None, attendance: attendance.clone(), waker: None };
            entries.by_id.insert(id, entry);
            Seat { id, attendance, waker: None }
        })
        .collect()
    }

    pub(super) fn strike_off(&self, seat: &Seat) {
        let mut entries = self.0.lock();
        let stale = (entries.by_id.remove(&seat.id), entries.wakers.take());
        drop(entries);
        drop(stale);
    }

    pub(super) fn set_name(&self, seat: &Seat, name: String) {
        self.0.lock().of(seat).name = Some(name);
    }

    /// Afterwards, read the word again: whoever changed it earlier may have woken the old waker.
    /// The lock orders the two, so either that read sees the change or the new waker is woken.
    #[cold]
    pub(super) fn set_waker(&self, seat: &mut Seat, waker: &Waker) {
        seat.waker = Some(waker.clone());
        let waker = waker.clone();
        let mut entries = self.0.lock();
        let stale = (entries.of(seat).waker.replace(waker), entries.wakers.take());
        drop(entries);
        drop(stale);
    }

    /// The name of a participant that has not left.
    pub(super) fn label(&self, id: Id) -> String {
        self.0.lock().by_id[&id].label(id)
    }

    pub(super) fn roll_call(&self, engine: &Engine) -> RollCall {
        let entries = self.0.lock();
        // Under the lock, so that nobody listed joined a later phase than this.
        let mut call = RollCall::new(engine.load().phase());
        for (&id, entry) in &entries.by_id {
            call.record(&entry.attendance, || entry.label(id));
        }
        call
    }

    /// The participants other than `caller`, who is running and needs no waking.
    #[inline]
    pub(super) fn except(&self, caller: Option<Id>) -> Others<'_> {
        Others { roster: self, caller }
    }

    fn wakers(&self) -> Wakers {
        let Entries { by_id, wakers, .. } = &mut *self.0.lock();
        let copy = |(&id, entry): (&Id, &Entry)| Some((id, entry.waker.clone()?));
        wakers.get_or_insert_with(|| by_id.iter().filter_map(copy).collect()).clone()
    }
}

impl Entries {
    fn of(&mut self, seat: &Seat) -> &mut Entry {
        self.by_id.get_mut(&seat.id).expect("a seat has an entry until it is dropped")
    }
}

pub(super) struct Others<'a> {
    roster: &'a Roster,
    caller: Option<Id>,
}

impl Parking for Others<'_> {
    /// A sealed phase has every participant in it, so there is nobody to leave out.
    fn wake_phase(&self, _: u64) {
        self.wake_all();
    }

    fn wake_all(&self) {
        for (id, waker) in &*self.roster.wakers() {
            if Some(*id) != self.caller {
                wake(waker);
            }
        }
    }
}
