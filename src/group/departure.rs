//! The ways in which a participant goes.

use std::{format, thread};

use super::Membership;
use super::membership::HandleState;
use crate::engine::queue::Due;
use crate::error::{BoxError, Cause, CloseKind, Closed};
use crate::state::{PhaseEnd, State};
use crate::sys::{DropUnlocked, discard};

/// What happens when a [`Participant`](crate::Participant) or a [`Member`](crate::Member) fails.
///
/// A handle has failed if it is dropped without `leave`, `arrive_and_leave`, or an `Ok` in
/// [`run`](crate::Participant::run) or `finish`. That covers an early return through `?`, a panic and
/// an aborted task, on any executor. With `panic = "abort"` nothing is dropped, and nobody is told.
///
/// # After a close
///
/// A worker that only answers a close has not failed, and just leaves. That is a worker which:
///
/// - gives `run` or `finish` an error that is a [requested](CloseKind::Requested) [`Closed`], or
///   that wraps one, as `anyhow::Error` and `io::Error` can; or
/// - drops its handle outside a panic, after one of the handle's calls has given `Closed`, or after
///   arriving in the phase that the close cut off.
///
/// Any other end is still a failure, and [`drained`](crate::Phaser::drained) reports it. That includes
/// a `run` or a running step that is dropped unfinished. A drop cannot tell why the worker returned, so
/// to report an error that comes after such an arrival, give the error to `run` or `finish`.
///
/// # Examples
///
/// ```
/// use phase_barrier::{DropPolicy, Phaser};
///
/// let phaser = Phaser::new();
/// drop(phaser.join()?.with_drop_policy(DropPolicy::Leave));
/// assert!(!phaser.is_closed());
/// drop(phaser.join()?);
/// assert!(phaser.is_closed());
/// # Ok::<(), phase_barrier::BoxError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DropPolicy {
    /// Leaves. The others go on, and are not told of the failure. An error that is given to
    /// [`finish`](crate::Participant::finish) still closes the barrier.
    Leave,
    /// Closes the barrier, with a cause that names the participant. The default.
    Close,
    /// Leaves the seat counted but empty, for a supervisor to
    /// [`replace`](crate::Phaser::replace) or [`evict`](crate::Phaser::evict). Any arrival in the
    /// open phase is withdrawn.
    ///
    /// No phase passes until the supervisor has acted. It learns of the seat from
    /// [`wait_for_vacancy`](crate::Phaser::wait_for_vacancy). Set this before you spawn the worker: a
    /// replacement gets the policies that the seat had when it was taken over.
    Vacate,
}

/// How a handle gives up its seat.
enum Exit {
    Leave,
    /// Leave, and have the open phase count as attended.
    Attend,
    Close(Closed),
    Vacate(Closed),
}

impl Exit {
    /// The exit that `policy` prescribes for a failure, and the error for the one who failed.
    fn failing(policy: DropPolicy, cause: Cause) -> (Self, Closed) {
        let own = if policy == DropPolicy::Close { cause.for_all() } else { cause.for_one() };
        let exit = match policy {
            DropPolicy::Leave => Self::Leave,
            DropPolicy::Close => Self::Close(own.clone()),
            DropPolicy::Vacate => Self::Vacate(own.clone()),
        };
        (exit, own)
    }
}

impl Membership {
    pub(crate) fn leave(&mut self) {
        let _ = self.depart(Exit::Leave);
    }

    pub(crate) fn arrive_and_leave(&mut self) -> Result<u64, Closed> {
        let before = self.depart(Exit::Attend)?;
        if before.is_closed() { Err(self.engine().cause()) } else { Ok(before.phase()) }
    }

    pub(crate) fn finish<V>(&mut self, result: Result<V, BoxError>) -> Result<V, Closed> {
        let cause = match result {
            Ok(value) => return self.depart(Exit::Leave).map(|_| value),
            Err(error) => self.blame_for(error),
        };
        let vacates = self.drop_policy() == DropPolicy::Vacate;
        let policy = if vacates { DropPolicy::Vacate } else { DropPolicy::Close };
        let (exit, own) = Exit::failing(policy, cause);
        let answers = own.answers_a_close();
        let before = self.depart_unless_answering(exit, |_| answers)?;
        if vacates && !(answers && before.is_closed()) {
            return Err(own);
        }
        discard(own);
        Err(self.engine().cause())
    }

    /// Departs as the drop policy says, because the work of a `run` has failed. Returns the error
    /// that tells the caller most.
    pub(super) fn fail(&mut self, cause: Cause) -> Closed {
        let (exit, own) = Exit::failing(self.drop_policy(), cause);
        let answers = own.answers_a_close();
        let better = match self.depart_unless_answering(exit, |_| answers) {
            Err(fenced) => fenced,
            Ok(before) if answers && before.is_closed() => self.engine().cause(),
            Ok(_) => match self.engine().load_open() {
                Err(cause) if cause.kind() != CloseKind::Requested => cause,
                // The policy did not record this failure, and a close on request must not hide it.
                _ => return own,
            },
        };
        discard(own);
        better
    }

    /// Departs as the drop policy says, unless the handle has gone already.
    pub(crate) fn depart_as_dropped(&mut self) {
        if self.state == HandleState::Gone {
            return;
        }
        let (policy, panicking) = (self.drop_policy(), thread::panicking());
        if policy == DropPolicy::Leave {
            return self.leave();
        }
        let (kind, what) = if panicking {
            (CloseKind::Panicked, "panicked")
        } else {
            let what =
                "was dropped without leaving; if its work had in fact finished, call `leave`";
            (CloseKind::Abandoned, what)
        };
        let cause = self.blame(|name| Cause::new(kind, format!("participant {name} {what}")));
        let (has_met_close, last_arrival) = (self.has_met_close, self.last_arrival());
        let answers = |word: State| {
            let was_cut_off = |phase| word.end_of(phase) == Some(PhaseEnd::Closed);
            !panicking && (has_met_close || last_arrival.is_some_and(was_cut_off))
        };
        let _ = self.depart_unless_answering(Exit::failing(policy, cause).0, answers);
    }

    pub(super) fn blame_for(&self, error: BoxError) -> Cause {
        self.blame(|name| Cause::failed(format!("participant {name}"), error))
    }

    fn depart(&mut self, exit: Exit) -> Result<State, Closed> {
        self.depart_unless_answering(exit, |_| false)
    }

    /// Gives the seat up by `exit`, or just leaves if the word is closed and the handle only `answers`
    /// that close. Returns the word from just before, or fails if the handle is fenced.
    fn depart_unless_answering(
        &mut self,
        exit: Exit,
        answers: impl FnOnce(State) -> bool,
    ) -> Result<State, Closed> {
        let arrived_in = self.arrived_in();
        self.state = HandleState::Gone;
        self.close_span();
        let engine = self.engine();
        let (mut deferred, mut watchers, mut taken) = (engine.defer(), Due::default(), &exit);
        let went = self.group.edit(|roster| {
            roster.held_by(self.id, &self.mark)?;
            // Decided under the lock, which `close` takes too, so that one of the two is first.
            let word = engine.load();
            if word.is_closed() && answers(word) {
                taken = &Exit::Leave;
            }
            let before = match taken {
                Exit::Vacate(cause) => {
                    if let Some(phase) = arrived_in {
                        engine.withdraw(phase);
                    }
                    let waker = roster.vacate(self.id, cause.clone());
                    watchers = self.group.due_watchers(roster);
                    return Some((word, DropUnlocked(waker)));
                }
                Exit::Close(cause) => {
                    // Close before departing, or the departure could seal the phase and release the
                    // others as if all were well.
                    deferred.close(cause.clone());
                    deferred.depart(|state| state.depart(arrived_in))
                }
                Exit::Leave => deferred.depart(|state| state.depart(arrived_in)),
                Exit::Attend => deferred.depart(|state| state.attend().depart(arrived_in)),
            };
            let waker = roster.remove(self.id)?.waker;
            watchers = self.group.due_watchers(roster);
            Some((before, DropUnlocked(waker)))
        });
        let Some((before, _waker)) = went else {
            discard(exit);
            return Err(self.check_seat().expect_err("only a fence takes a seat from its holder"));
        };
        if let Exit::Vacate(cause) = taken {
            engine.tracer.vacated(before.phase(), self.shown_name(), cause);
        } else {
            engine.tracer.left(before.phase(), self.shown_name());
        }
        deferred.carry_out(&self.others());
        watchers.wake();
        discard(exit);
        Ok(before)
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        self.depart_as_dropped();
    }
}
