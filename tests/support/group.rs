//! How each kind of barrier is made, joined and left. The suite, loom and the soak all come through
//! here, so a setting that they should all be run under belongs in [`Setup`].

use std::sync::Arc;

#[cfg(feature = "std")]
use phase_barrier::{ActionContext, BoxError, Collective, Member, Participant, Phaser};
use phase_barrier::{Barrier, CountError};

#[cfg(feature = "std")]
type Action = Box<dyn FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send>;

/// What a barrier is made with.
#[derive(Default)]
pub struct Setup {
    #[cfg(feature = "std")]
    action: Option<Action>,
}

#[cfg(feature = "std")]
impl Setup {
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
        let barrier = Arc::new(match setup {
            #[cfg(feature = "std")]
            Setup { action: Some(action) } => Barrier::with_action(size, action),
            _ => Barrier::new(size),
        });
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
        let participants = phaser.join_many(size).unwrap();
        (phaser, participants)
    }

    fn admit(&self) -> Result<(u64, Participant), CountError> {
        self.join().map(|me| (me.phase(), me))
    }

    fn dismiss(party: Participant) -> Result<(), CountError> {
        party.leave();
        Ok(())
    }
}

#[cfg(feature = "std")]
impl<T, R: Clone> Group for Collective<T, R> {
    type Party = Member<T, R>;

    fn create(size: usize, setup: Setup) -> (Self, Vec<Member<T, R>>) {
        assert!(setup.action.is_none(), "a collective has steps instead of an action");
        let collective = Self::default();
        let members = collective.join_many(size).unwrap();
        (collective, members)
    }

    fn admit(&self) -> Result<(u64, Member<T, R>), CountError> {
        self.join().map(|me| (me.round(), me))
    }

    fn dismiss(party: Member<T, R>) -> Result<(), CountError> {
        party.leave();
        Ok(())
    }
}
