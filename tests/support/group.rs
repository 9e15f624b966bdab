//! How each kind of barrier is made, joined and left. The suite, loom and the soak all come through
//! here, so a setting that they should all be run under belongs in [`Setup`].

use std::sync::Arc;

#[cfg(feature = "std")]
use phase_barrier::{ActionContext, BoxError, Collective, Member, Participant, Phaser};
use phase_barrier::{Barrier, CountError, WaitPolicy};

use super::policy;

#[cfg(feature = "std")]
type Action = Box<dyn FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send>;

/// What a barrier is made with.
pub struct Setup {
    #[cfg(feature = "std")]
    action: Option<Action>,
    policy: Option<WaitPolicy>,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            #[cfg(feature = "std")]
            action: None,
            policy: policy::of_this_run(),
        }
    }
}

impl Setup {
    /// The policy of a `Barrier`, or of the handles that a group is created with. A handle that is
    /// admitted later gets [that of the run](policy::of_this_run).
    pub fn with_wait_policy(mut self, policy: WaitPolicy) -> Self {
        self.policy = Some(policy);
        self
    }

    #[cfg(feature = "std")]
    pub fn with_action(
        mut self,
        action: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        self.action = Some(Box::new(action));
        self
    }
}

/// A shared handle on one kind of barrier.
pub trait Group: Sized {
    /// What one participant waits with.
    type Party;

    /// Makes a barrier with `size` participants.
    fn create(size: usize, setup: Setup) -> (Self, Vec<Self::Party>);

    /// Adds a participant. Returns its first phase, and the participant.
    fn admit(&self) -> Result<(u64, Self::Party), CountError>;

    /// Removes a participant. Only a `Barrier` can refuse.
    fn dismiss(party: Self::Party) -> Result<(), CountError>;

    /// [`Self::create`], for a test that names each participant. It arms the watchdog.
    fn of<const N: usize>(setup: Setup) -> (Self, [Self::Party; N]) {
        super::watchdog::arm();
        let (group, parties) = Self::create(N, setup);
        (group, parties.try_into().ok().expect("there are as many parties as were asked for"))
    }
}

impl Group for Arc<Barrier> {
    type Party = Self;

    fn create(size: usize, setup: Setup) -> (Self, Vec<Self>) {
        let policy = setup.policy;
        let barrier = match setup {
            #[cfg(feature = "std")]
            Setup { action: Some(action), .. } => Barrier::with_action(size, action),
            _ => Barrier::new(size),
        };
        let barrier = Arc::new(policy.into_iter().fold(barrier, Barrier::with_wait_policy));
        (barrier.clone(), vec![barrier; size])
    }

    fn admit(&self) -> Result<(u64, Self), CountError> {
        Ok((self.add_participants(1)?, self.clone()))
    }

    fn dismiss(party: Self) -> Result<(), CountError> {
        party.remove_participants(1)
    }
}

#[cfg(feature = "std")]
impl Group for Phaser {
    type Party = Participant;

    fn create(size: usize, setup: Setup) -> (Self, Vec<Participant>) {
        let phaser = setup.action.map_or_else(Self::default, Self::with_action);
        let set_up = |me| setup.policy.into_iter().fold(me, Participant::with_wait_policy);
        let participants = phaser.join_many(size).unwrap().into_iter().map(set_up).collect();
        (phaser, participants)
    }

    fn admit(&self) -> Result<(u64, Participant), CountError> {
        let me =
            policy::of_this_run().into_iter().fold(self.join()?, Participant::with_wait_policy);
        Ok((me.phase(), me))
    }

    fn dismiss(party: Participant) -> Result<(), CountError> {
        party.leave();
        Ok(())
    }
}

#[cfg(feature = "std")]
impl<T, R> Group for Collective<T, R> {
    type Party = Member<T, R>;

    fn create(size: usize, setup: Setup) -> (Self, Vec<Member<T, R>>) {
        assert!(setup.action.is_none(), "a collective has steps instead of an action");
        let collective = Self::default();
        let set_up = |me| setup.policy.into_iter().fold(me, Member::with_wait_policy);
        let members = collective.join_many(size).unwrap().into_iter().map(set_up).collect();
        (collective, members)
    }

    fn admit(&self) -> Result<(u64, Member<T, R>), CountError> {
        let me = policy::of_this_run().into_iter().fold(self.join()?, Member::with_wait_policy);
        Ok((me.round(), me))
    }

    fn dismiss(party: Member<T, R>) -> Result<(), CountError> {
        party.leave();
        Ok(())
    }
}
