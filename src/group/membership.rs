//! One handle's hold on its seat. `Participant` and `Member` are both public faces of this.
//!
//! Its arrivals are in `arrival`, and its ways of going in `departure`.

use std::string::{String, ToString};
use std::sync::Arc;
use std::task::Waker;
use std::{fmt, format};

use super::mark::{ArrivalMark, Fence};
use super::profile::Profile;
use super::roster::Entry;
use super::{DropPolicy, Group, RosterWaker};
use crate::engine::WakeWaiters;
use crate::engine::wake::StoredWaker;
use crate::error::{Cause, CloseKind, Closed};
use crate::id::ParticipantId;
use crate::trace::WaitSpan;
use crate::wait::{Pace, WaitPolicy};

/// It has its own copy of all that a wait needs, so that a wait need not look in the roster.
pub(crate) struct Membership {
    pub(super) group: Group,
    pub(super) id: ParticipantId,
    pub(super) mark: Arc<ArrivalMark>,
    pub(super) profile: Arc<Profile>,
    /// A clone of the waker that the roster has.
    waker: StoredWaker,
    /// The phase whose outcome it takes next. Until it has arrived there, that is the open phase.
    pub(super) phase: u64,
    pub(super) arrived: bool,
    /// Whether a wait of its own sealed that phase.
    pub(super) leads: bool,
    /// These two are here and not in the wait, since `poll_wait` has nowhere else to keep them.
    pub(super) pace: Pace,
    pub(super) span: WaitSpan,
    /// Whether it has given its seat up, so that a drop has nothing left to do.
    pub(super) gone: bool,
}

impl Membership {
    pub(super) fn new(group: &Group, entry: &Entry, phase: u64) -> Self {
        Self {
            group: group.clone(),
            id: entry.id,
            mark: entry.mark.clone(),
            profile: entry.profile.clone(),
            waker: StoredWaker::NONE,
            phase,
            arrived: false,
            leads: false,
            pace: Pace::Park,
            span: WaitSpan::CLOSED,
            gone: false,
        }
    }

    pub(crate) fn id(&self) -> ParticipantId {
        self.id
    }

    pub(crate) fn name(&self) -> String {
        self.shown_name().to_string()
    }

    pub(super) fn shown_name(&self) -> &dyn fmt::Display {
        self.profile.name_or(&self.id)
    }

    pub(crate) fn phase(&self) -> u64 {
        self.phase
    }

    #[inline]
    pub(crate) fn is_fenced(&self) -> bool {
        self.mark.check().is_err()
    }

    /// Fails if the handle is fenced.
    #[inline]
    pub(crate) fn check_seat(&self) -> Result<(), Closed> {
        self.mark.check().map_err(|fence| self.fenced(fence))
    }

    #[cold]
    pub(super) fn fenced(&self, fence: Fence) -> Closed {
        let (kind, what) = match fence {
            Fence::Evicted => (CloseKind::Evicted, "evicted"),
            Fence::Replaced => (CloseKind::Replaced, "replaced"),
        };
        self.blame(|name| Cause::new(kind, format!("participant {name} was {what}"))).for_one()
    }

    /// Makes a cause from this participant's name, and records whose it is.
    pub(crate) fn blame(&self, cause: impl FnOnce(&str) -> Cause) -> Cause {
        let name = self.name();
        cause(&name).naming(self.id, name)
    }

    pub(crate) fn set_name(&mut self, name: String) {
        self.set_profile(Profile { name: Some(name), ..*self.profile });
    }

    pub(crate) fn set_drop_policy(&mut self, drop_policy: DropPolicy) {
        self.set_profile(Profile { drop_policy, ..Profile::clone(&self.profile) });
    }

    pub(crate) fn set_wait_policy(&mut self, wait_policy: WaitPolicy) {
        self.set_profile(Profile { wait_policy, ..Profile::clone(&self.profile) });
        self.pace.stop(self.group.engine(), self.phase);
    }

    fn set_profile(&mut self, profile: Profile) {
        let profile = Arc::new(profile);
        self.group.roster().with(|roster| {
            if let Some(entry) = roster.held_by(self.id, &self.mark) {
                entry.profile = profile.clone();
                self.profile = profile;
            }
        });
    }

    #[inline]
    pub(super) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.will_wake(waker)
    }

    /// Makes `waker` the one that is woken, and then calls `look_again`.
    ///
    /// Whoever changed something a moment ago may have woken the old waker. The roster's lock orders
    /// the two, so either the second look sees the change or the new waker is woken.
    #[inline]
    pub(crate) fn set_waker<T>(
        &mut self,
        waker: &Waker,
        look_again: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if !self.will_wake(waker) {
            self.replace_waker(waker);
        }
        look_again(self)
    }

    #[cold]
    fn replace_waker(&mut self, waker: &Waker) {
        // Both clones come first, so that a panic in either changes nothing.
        let (own, shared) = (StoredWaker::new(waker), Arc::new(StoredWaker::new(waker)));
        self.group
            .edit(|roster| roster.held_by(self.id, &self.mark)?.waker.replace(shared.clone()));
        self.waker = own;
    }

    /// Tells `tracing` that it is waiting for `phase`, unless it has already.
    #[inline]
    pub(crate) fn open_span(&mut self, phase: u64) {
        self.span.open(self.group.tracer(), phase, || Some(self.profile.name_or(&self.id)));
    }

    #[inline]
    pub(crate) fn close_span(&mut self) {
        self.span.close();
    }

    pub(crate) fn wake_others(&self) {
        self.others().wake_all();
    }

    /// Closes, and returns the first cause, which need not be `cause`.
    pub(crate) fn close(&self, cause: Cause) -> Closed {
        self.group.close_except(Some(self.id), cause.for_all());
        self.group.engine().cause()
    }

    /// The caller is running, and needs no waking.
    #[inline]
    pub(super) fn others(&self) -> RosterWaker<'_> {
        self.group.waker_except(Some(self.id))
    }

    pub(crate) fn describe(&self, kind: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(kind)
            .field("name", &self.name())
            .field("phase", &self.phase)
            .field("arrived", &self.arrived)
            .field("policy", &self.profile.drop_policy)
            .finish()
    }
}
