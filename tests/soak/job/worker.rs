//! A worker that contributes its shard to each round, until it dies or hangs somewhere in one.

use std::future::pending;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;

use fastrand::Rng;
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::{AbortHandle, Aborted, abortable, select};
use phase_barrier::{BoxError, CloseKind, Member, WaitError};

use super::ledger::{Ledger, Sort, Token};
use crate::executors::Executor;
use crate::party::drop_after;
use crate::support::yield_now;

/// Which worker this is. `serial` tells it from the others that have had the same shard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Name {
    pub shard: usize,
    pub serial: u64,
}

#[derive(Debug)]
pub struct Value {
    pub token: Token,
    pub from: Name,
}

#[derive(Clone, Debug)]
pub struct Share {
    pub token: Token,
    /// `None` if it is for all.
    pub to: Option<Name>,
}

/// The supervisor's hold on a worker's task.
pub struct Worker {
    pub name: Name,
    abort: AbortHandle,
    ended: oneshot::Receiver<CloseKind>,
}

impl Worker {
    pub fn start(me: Member<Value, Share>, name: Name, ledger: &Ledger, rng: &mut Rng) -> Self {
        let work = Work { name, ledger: ledger.clone(), rng: rng.fork() };
        let (run, abort) = abortable(me.run(async move |me| work.until_death(me).await));
        let (report, ended) = oneshot::channel();
        Executor::any(rng).spawn(async move {
            let end = AssertUnwindSafe(run).catch_unwind().await;
            let kind = match end {
                Ok(Ok(result)) => result.expect_err("no work succeeds").kind(),
                Ok(Err(Aborted)) => CloseKind::Abandoned,
                Err(_) => CloseKind::Panicked,
            };
            report.send(kind).expect("the supervisor waits to hear");
        });
        Self { name, abort, ended }
    }

    pub fn abort(&self) {
        self.abort.abort();
    }

    /// Waits until its task has dropped all that it had, and returns how it ended.
    pub async fn join(self) -> CloseKind {
        self.ended.await.expect("its task was lost")
    }
}

struct Work {
    name: Name,
    ledger: Ledger,
    rng: Rng,
}

impl Work {
    async fn until_death(mut self, me: &mut Member<Value, Share>) -> Result<(), BoxError> {
        while self.rng.u8(..24) != 0 {
            yield_now(self.rng.u32(..2)).await;
            self.attempt(me).await?;
        }
        // The call may be unstarted, waiting for the seal or the result, or over. It lives on while
        // the worker dies, so one that hangs leaves its value in the round and its result unread.
        let value = self.value(me.round());
        let (mut call, patience) = (pin!(me.contribute(value)), self.rng.u32(..16));
        if self.rng.u8(..4) != 0 {
            select(call.as_mut(), pin!(yield_now(patience))).await;
        }
        match self.rng.u8(..3) {
            // This skips the panic hook, which would fail the run.
            0 => panic::resume_unwind(Box::new("a planned panic")),
            1 => Err("a planned error".into()),
            _ => pending().await,
        }
    }

    /// Contributes in a random way, and may give up.
    async fn attempt(&mut self, me: &mut Member<Value, Share>) -> Result<(), WaitError> {
        let (round, patience) = (me.round(), self.rng.u32(..8));
        let value = self.value(round);
        let share = match self.rng.u8(..6) {
            0 => match drop_after(patience, me.contribute(value)).await {
                Some(result) => result?,
                None => return Ok(()),
            },
            1 => match me.contribute_or_cancel(value, yield_now(patience)).await {
                Err(WaitError::Cancelled(_)) => {
                    assert_eq!(me.round(), round, "a cancelled value was counted");
                    return Ok(());
                }
                result => result?,
            },
            _ => me.contribute(value).await?,
        };
        assert_eq!(share.token.round, round, "it got another round's result");
        assert!(share.to.is_none_or(|name| name == self.name), "{:?} got {share:?}", self.name);
        Ok(())
    }

    fn value(&self, round: u64) -> Value {
        Value { token: self.ledger.issue(round, Sort::Value), from: self.name }
    }
}
