//! The barriers that are soaked, and their wait policies.

use std::time::Duration;

use fastrand::Rng;
use phase_barrier::WaitPolicy;

use crate::party::{Gate, Party};
use crate::support::Setup;
use crate::support::gate::Kind;

/// What a lane makes its barriers from.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    kind: Kind,
    has_action: bool,
}

impl Recipe {
    pub const ALL: [Self; 5] = [
        Self { kind: Kind::Barrier, has_action: false },
        Self { kind: Kind::Barrier, has_action: true },
        Self { kind: Kind::Phaser, has_action: false },
        Self { kind: Kind::Phaser, has_action: true },
        Self { kind: Kind::Collective, has_action: false },
    ];

    pub fn has_seats(self) -> bool {
        self.kind != Kind::Barrier
    }

    pub fn has_rounds(self) -> bool {
        self.kind == Kind::Collective
    }

    pub fn make(self, rng: &mut Rng) -> Gate {
        let (mut setup, mut next) = (Setup::default().with_wait_policy(any_policy(rng)), 0);
        if self.has_action {
            setup = setup.with_action(move |context| {
                assert_eq!(context.phase(), next, "an action was skipped or repeated");
                next += 1;
                Ok(())
            });
        }
        Gate::new(self.kind, setup)
    }
}

impl Party {
    /// Each handle has a policy of its own, so one phase can see them all.
    pub fn with_any_policy(self, rng: &mut Rng) -> Self {
        match self {
            Self::Anonymous(_) => self,
            Self::Participant(me) => Self::Participant(me.with_wait_policy(any_policy(rng))),
            Self::Member(me) => Self::Member(me.with_wait_policy(any_policy(rng))),
        }
    }
}

pub fn any_policy(rng: &mut Rng) -> WaitPolicy {
    let spin = WaitPolicy::Spin(Duration::from_micros(rng.u64(..50)));
    rng.choice([WaitPolicy::Park, WaitPolicy::Adaptive, spin]).unwrap()
}
