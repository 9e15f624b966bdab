//! The seats of a group: each one's name, policies, mark and waker.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::string::{String, ToString};
use std::sync::Arc;
use std::vec::Vec;

use super::mark::ArrivalMark;
use super::roll_call::{Names, Summary};
use super::watch::Topic;
use super::{Attendance, DropPolicy, Seat};
use crate::engine::queue::{StoredWaker, WakerQueue};
use crate::error::Closed;
use crate::id::ParticipantId;
use crate::state::State;
use crate::wait::WaitPolicy;

/// The most names of each kind in a log record or an error.
const MOST_NAMES: usize = 32;

type WakerList = Arc<[(ParticipantId, Arc<StoredWaker>)]>;

/// The wakers to wake, once the roster's lock is released.
pub(super) enum ToWake {
    One(Option<Arc<StoredWaker>>),
    AllBut(WakerList, [Option<ParticipantId>; 2]),
}

impl ToWake {
    #[inline(always)]
    pub(super) fn wake(self) {
        match self {
            Self::One(None) => {}
            Self::One(Some(waker)) => waker.wake(),
            Self::AllBut(list, skipped) => {
                for (id, waker) in list.iter() {
                    if !skipped.contains(&Some(*id)) {
                        waker.wake();
                    }
                }
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Roster {
    entries: BTreeMap<ParticipantId, Entry>,
    vacancies: BTreeSet<ParticipantId>,
    /// The holders that gave up on the open phase, and have not arrived again. This set and the word's
    /// count of arrivals change in the same hold of the lock, so their sum counts nobody twice.
    pub(super) withdrawn: BTreeSet<ParticipantId>,
    /// `None` until a timeout or an eviction first asks who is absent.
    maybe_absent: Option<MaybeAbsent>,
    next_id: u64,
    /// A shared list of every handle's waker, so that a sealer can wake them outside the lock without
    /// copying them. A change to the roster drops the list, and the next wake-up builds it again.
    pub(super) waker_list: Option<WakerList>,
    /// The member that is waking the coordinator just now. Its own task is running, and is not woken.
    pub(super) waking_coordinator: Option<ParticipantId>,
    /// Those who wait for a change to the seats.
    pub(super) watchers: WakerQueue<Topic>,
}

/// Every seat that is missing from `phase`, or vacant. An arrival takes no lock and cannot update the
/// set, so the set may also hold seats that have reached the phase since.
struct MaybeAbsent {
    phase: u64,
    ids: BTreeSet<ParticipantId>,
}

pub(super) struct Entry {
    pub(super) id: ParticipantId,
    pub(super) joined_in: u64,
    pub(super) profile: Profile,
    /// The latest holder's mark. Whoever fences the mark removes this entry in the same hold of the lock.
    pub(super) mark: Arc<ArrivalMark>,
    /// In an `Arc`, because cloning the waker itself would run the user's code under the lock.
    pub(super) waker: Option<Arc<StoredWaker>>,
    /// Why the seat has no holder, if it is vacant.
    pub(super) vacancy: Option<Closed>,
}

impl Entry {
    pub(super) fn new(id: ParticipantId, joined_in: u64, profile: Profile) -> Self {
        let mark = Arc::new(ArrivalMark::new());
        Self { id, joined_in, profile, mark, waker: None, vacancy: None }
    }

    pub(super) fn name(&self) -> &dyn Display {
        self.profile.name_or(&self.id)
    }

    pub(super) fn is_vacant(&self) -> bool {
        self.vacancy.is_some()
    }

    pub(super) fn attendance(&self, phase: u64) -> Attendance {
        if self.is_vacant() { Attendance::Vacant } else { self.mark.attendance(phase) }
    }

    pub(super) fn snapshot(&self, open_phase: u64) -> Seat {
        Seat {
            id: self.id,
            name: self.name().to_string(),
            attendance: self.attendance(open_phase),
            cause: self.vacancy.clone(),
            open_phase,
            mark: self.mark.clone(),
        }
    }
}

impl Roster {
    // `add`, `insert` and `remove` are inlined, because a call would copy an entry that was only just
    // written, which stalls the CPU.
    #[inline(always)]
    pub(super) fn add(&mut self, phase: u64) -> &Entry {
        let id = ParticipantId(self.next_id);
        self.next_id += 1;
        self.insert(Entry::new(id, phase, Profile::default()))
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, entry: Entry) -> &Entry {
        self.note_absent(entry.id);
        self.entries.entry(entry.id).or_insert(entry)
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, id: ParticipantId) -> Option<Entry> {
        self.vacancies.remove(&id);
        self.withdrawn.remove(&id);
        if let Some(maybe_absent) = &mut self.maybe_absent {
            maybe_absent.ids.remove(&id);
        }
        if self.waking_coordinator == Some(id) {
            // A replacement has the same id, and must not miss its wake-up.
            self.waking_coordinator = None;
        }
        self.entries.remove(&id)
    }

    /// Leaves the seat without a holder, and returns the old holder's waker.
    pub(super) fn vacate(&mut self, id: ParticipantId, cause: Closed) -> Option<Arc<StoredWaker>> {
        self.withdrawn.remove(&id);
        self.note_absent(id);
        let entry = self.entries.get_mut(&id)?;
        self.vacancies.insert(id);
        entry.vacancy = Some(cause);
        entry.waker.take()
    }

    /// The seat `id`, if the handle with `mark` is the last to have held it.
    pub(super) fn held_by(
        &mut self,
        id: ParticipantId,
        mark: &Arc<ArrivalMark>,
    ) -> Option<&mut Entry> {
        self.entries.get_mut(&id).filter(|entry| Arc::ptr_eq(&entry.mark, mark))
    }

    /// Every seat, in join order.
    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        #[cfg(test)]
        super::cost::count_visits(self.entries.len());
        self.entries.values()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The number of seats that are not vacant.
    pub(super) fn holders(&self) -> usize {
        self.entries.len() - self.vacancies.len()
    }

    pub(super) fn first_vacancy(&self) -> Option<&Entry> {
        self.entries.get(self.vacancies.first()?)
    }

    /// The wakers of all but the `caller` and whoever is waking the coordinator.
    #[inline(always)]
    pub(super) fn whom_to_wake(&mut self, caller: Option<ParticipantId>) -> ToWake {
        let skipped = [caller, self.waking_coordinator];
        // A group of two is often used only once, so waking the one peer skips building the list.
        if self.entries.len() <= 2 {
            let mut others = self.entries.values().filter(|it| !skipped.contains(&Some(it.id)));
            let other = others.next();
            if others.next().is_none() {
                return ToWake::One(other.and_then(|it| it.waker.clone()));
            }
        }
        let entries = self.entries.values();
        let list = || Vec::from_iter(entries.filter_map(|it| Some((it.id, it.waker.clone()?))));
        ToWake::AllBut(self.waker_list.get_or_insert_with(|| list().into()).clone(), skipped)
    }
}

/// # Who has come
///
/// Every waiter may ask who has come when its timeout fires. Visiting all the seats each time would be
/// quadratic, so these calls visit each seat about once in a phase, between them.
impl Roster {
    /// How many seats have arrived in the open phase of `word`, or have withdrawn from it.
    pub(super) fn reached(&self, word: State) -> usize {
        word.arrived() + self.withdrawn.len()
    }

    /// Snapshots of the seats that are missing from `phase`, or vacant.
    pub(super) fn absent_seats(&mut self, phase: u64) -> Vec<Seat> {
        let absent = self.first_absent(phase, usize::MAX);
        absent.iter().map(|id| self.entries[id].snapshot(phase)).collect()
    }

    /// Who is absent from the open phase of `word`, or has withdrawn. Nobody is while an action runs.
    pub(super) fn summary(&mut self, word: State) -> Summary {
        if word.is_running() {
            return Summary::default();
        }
        let missing = self.first_absent(word.phase(), MOST_NAMES);
        // The word can lag behind the marks, and so disagree with the names. The count is taken from the
        // word only if the list of names may be cut short.
        let is_whole = missing.len() < MOST_NAMES;
        let count = if is_whole { missing.len() } else { word.participants() - self.reached(word) };
        let name = |id: &ParticipantId| self.entries[id].name().to_string();
        Summary {
            missing: Names { count, shown: missing.iter().map(name).collect() },
            withdrawn: Names {
                count: self.withdrawn.len(),
                shown: self.withdrawn.iter().take(MOST_NAMES).map(name).collect(),
            },
        }
    }

    /// The first seats that are missing from `phase` or vacant, up to `limit` of them.
    fn first_absent(&mut self, phase: u64, limit: usize) -> Vec<ParticipantId> {
        let mut ids = match self.maybe_absent.take() {
            Some(known) if known.phase == phase => known.ids,
            _ => self.entries.keys().copied().collect(),
        };
        let (mut absent, mut have_come) = (Vec::new(), Vec::new());
        for &id in &ids {
            if absent.len() == limit {
                break;
            }
            match self.entries[&id].attendance(phase) {
                Attendance::Missing | Attendance::Vacant => absent.push(id),
                _ => have_come.push(id),
            }
        }
        for id in have_come {
            ids.remove(&id);
        }
        self.maybe_absent = Some(MaybeAbsent { phase, ids });
        absent
    }

    fn note_absent(&mut self, id: ParticipantId) {
        if let Some(maybe_absent) = &mut self.maybe_absent {
            maybe_absent.ids.insert(id);
        }
    }
}

/// What a seat keeps from one holder to the next: its name and its policies. The roster and the
/// handle share one profile, so that a fenced handle still knows its name. A profile with only the
/// defaults allocates nothing.
#[derive(Clone, Default)]
pub(super) struct Profile(Option<Arc<Settings>>);

#[derive(Clone)]
pub(super) struct Settings {
    pub(super) name: Option<String>,
    pub(super) drop_policy: DropPolicy,
    pub(super) wait_policy: WaitPolicy,
}

static DEFAULTS: Settings =
    Settings { name: None, drop_policy: DropPolicy::Close, wait_policy: WaitPolicy::Adaptive };

impl Profile {
    pub(super) fn new(settings: Settings) -> Self {
        Self(Some(Arc::new(settings)))
    }

    #[inline]
    pub(super) fn settings(&self) -> &Settings {
        self.0.as_deref().unwrap_or(&DEFAULTS)
    }

    #[inline]
    pub(super) fn wait_policy(&self) -> &WaitPolicy {
        &self.settings().wait_policy
    }

    pub(super) fn name_or<'a>(&'a self, id: &'a ParticipantId) -> &'a dyn Display {
        match &self.settings().name {
            Some(name) => name,
            None => id,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::Engine;
    use crate::group::{Group, Runner};
    use crate::trace::Tracer;

    /// No code of the user's runs between an arrival's mark and its count, so only a unit test can
    /// stop in between.
    #[test]
    fn one_who_is_marked_as_arrived_but_not_yet_counted_is_not_missing() {
        let group = Group::new(Engine::new(0, Tracer::at_caller()), Runner::Nobody);
        let [arriving, _missing] = [(); 2].map(|()| group.join().unwrap());
        assert!(arriving.mark.mark_arrived(0).is_ok());
        assert_eq!(group.brief_roll_call(), "phase 0: 1 missing (#1)");
    }
}
