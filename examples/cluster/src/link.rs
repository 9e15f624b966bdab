//! Connects a rank's tasks to the other ranks.
//!
//! An all-reduce blocks until every rank has made it. So the main thread makes them, on request,
//! and the executor's threads stay free. And a rank that fails may not just stop: it makes one more
//! all-reduce, which tells the others.

use std::sync::mpsc;

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use phase_barrier::BoxError;
use tokio::runtime::Runtime;
use tokio::sync::oneshot;

use crate::palette::Sums;

type Reply = oneshot::Sender<Result<Sums, BoxError>>;

/// How a task asks the main thread for an all-reduce.
#[derive(Clone)]
pub struct Link(mpsc::Sender<(Sums, Reply)>);

impl Link {
    /// Adds up the sums of all ranks. Fails if any rank has failed.
    pub async fn all_reduce(&self, sums: Sums) -> Result<Sums, BoxError> {
        let (reply, total) = oneshot::channel();
        self.0.send((sums, reply))?;
        total.await?
    }
}

/// Spawns `job` and makes its all-reduces on this thread, which must be the one that started MPI.
///
/// Jobs that succeed must all make the same number of all-reduces. If one fails or panics, at any
/// point, this fails in every rank.
pub fn serve<T, Job>(
    world: SimpleCommunicator,
    runtime: &Runtime,
    job: impl FnOnce(Link) -> Job,
) -> Result<T, BoxError>
where
    T: Send + 'static,
    Job: Future<Output = Result<T, BoxError>> + Send + 'static,
{
    let mut ranks = Ranks { world, failed: 0 };
    let (sender, requests) = mpsc::channel();
    let job = runtime.spawn(job(Link(sender)));
    // This ends when the last `Link` is dropped.
    for (sums, reply) in requests {
        _ = reply.send(ranks.all_reduce(sums, false));
    }
    let outcome = runtime.block_on(async { job.await? });

    // After a failure here, this meets whichever all-reduce the others make next. Ranks that
    // succeed make it too, or a failure after the last round would have nobody to tell.
    let everywhere = ranks.all_reduce(Sums::default(), outcome.is_err());
    outcome.and_then(|value| everywhere.map(|_| value))
}

struct Ranks {
    world: SimpleCommunicator,
    /// How many have failed. All learn of it in the same all-reduce, and none makes another.
    failed: i64,
}

impl Ranks {
    fn all_reduce(&mut self, mut sums: Sums, failed_here: bool) -> Result<Sums, BoxError> {
        if self.failed == 0 {
            let ours = [&[i64::from(failed_here)], sums.as_flattened()].concat();
            let mut total = vec![0; ours.len()];
            self.world.all_reduce_into(&ours, &mut total, SystemOperation::sum());
            self.failed = total[0];
            sums.as_flattened_mut().copy_from_slice(&total[1..]);
        }
        match self.failed {
            0 => Ok(sums),
            failed => Err(format!("{failed} of {} ranks failed", self.world.size()).into()),
        }
    }
}
