//! A barrier whose participants are owned handles.

// The docs list the calls in the order of these modules.
mod basics;
mod observe;
mod recovery;
mod wait;

mod arrive;
mod participant;

use std::fmt;

pub use self::participant::Participant;
pub use self::wait::ParticipantWait;
use crate::group::Group;

/// A reusable barrier whose participants are handles that join, leave and have names.
///
/// Where a [`Barrier`](crate::Barrier) trusts a number, a phaser knows who takes part. So it
/// notices a task that ends or panics, a cancelled wait loses nothing, a
/// [roll call](Self::roll_call) says who is late, and a supervisor can [replace or evict](#recovery)
/// a worker that is dead or stuck. The [front page](crate#terms) explains the terms.
///
/// A clone is another handle on the same phaser, and is no participant.
///
/// # Examples
///
/// Join everyone with [`join_many`](Self::join_many) before spawning anyone. If you join and spawn
/// one by one, the first worker can pass phases alone before the second has joined.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let phaser = phase_barrier::Phaser::new();
///
/// for (mut me, steps) in phaser.join_many(3)?.into_iter().zip([1, 2, 5]) {
///     tokio::spawn(async move {
///         for step in 0..steps {
///             assert_eq!(me.wait().await.unwrap().phase(), step);
///         }
///         // `me` is dropped here, and the others go on without it.
///     });
/// }
///
/// phaser.wait_until_empty().await?;
/// assert_eq!(phaser.phase(), 5);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Phaser(Group);

impl Default for Phaser {
    #[cfg_attr(feature = "tracing", track_caller)]
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Phaser").field(&self.status()).finish()
    }
}
