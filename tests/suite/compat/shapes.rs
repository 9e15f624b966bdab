//! The ways in which programs use the barriers of tokio, async-std and async-lock. Each must compile
//! without a warning, and run on every runtime.
#![deny(warnings)]

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use phase_barrier::compat::{Barrier, BarrierWaitResult};

use crate::support::watchdog;

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Debug)]
struct Stage {
    barrier: Barrier,
    done: AtomicUsize,
}

impl Stage {
    async fn finish(&self) -> BarrierWaitResult {
        self.done.fetch_add(1, SeqCst);
        self.barrier.wait().await
    }

    fn finish_boxed(&self) -> Pin<Box<dyn Future<Output = BarrierWaitResult> + Send + '_>> {
        self.done.fetch_add(1, SeqCst);
        Box::pin(self.barrier.wait())
    }
}

/// The tests, for a module that has a runtime's `block_on`, `spawn` and `timeout`.
macro_rules! shapes {
    () => {
        use super::*;

        fn run(test: impl Future<Output = ()>) {
            watchdog::arm();
            block_on(test);
        }

        #[test]
        fn a_bare_wait_in_a_spawned_block() {
            run(async {
                let (barrier, ready) = (Arc::new(Barrier::new(2)), Arc::new(AtomicUsize::new(0)));
                let (theirs, set_by_them) = (barrier.clone(), ready.clone());
                let task = spawn(async move {
                    set_by_them.store(7, SeqCst);
                    theirs.wait().await;
                });
                barrier.wait().await;
                assert_eq!(ready.load(SeqCst), 7);
                task.await;
            });
        }

        #[test]
        fn a_bare_block_on_in_each_of_two_threads() {
            watchdog::arm();
            let stage = Stage { barrier: Barrier::new(2), done: AtomicUsize::new(0) };
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    block_on(stage.finish());
                });
                block_on(stage.barrier.wait());
                assert_eq!(stage.done.load(SeqCst), 1);
            });
        }

        #[test]
        fn a_timeout_that_is_unwrapped_after_one_that_ran_out() {
            run(async {
                let barrier = Arc::new(Barrier::new(2));
                timeout(Duration::from_millis(1), barrier.wait()).await.unwrap_err();

                let theirs = barrier.clone();
                let task = spawn(async move {
                    timeout(HOUR, theirs.wait()).await.unwrap();
                });
                timeout(HOUR, barrier.wait()).await.unwrap();
                task.await;
            });
        }

        #[test]
        fn joined_waits() {
            run(async {
                let barrier = Barrier::new(2);
                tokio::join!(barrier.wait(), barrier.wait());
                futures::join!(barrier.wait(), barrier.wait());
                let (first, last) = futures::join!(barrier.wait(), barrier.wait());
                assert_eq!((first.is_leader(), last.is_leader()), (false, true));
            });
        }

        #[test]
        fn a_static_with_one_leader_in_each_group() {
            static BARRIER: Barrier = Barrier::new(5);
            run(async {
                let tasks = (0..10).map(|_| spawn(async { BARRIER.wait().await.is_leader() }));
                let led = futures::future::join_all(Vec::from_iter(tasks)).await;
                assert_eq!(led.into_iter().filter(|&led| led).count(), 2);
            });
        }

        #[test]
        fn a_field_whose_result_is_named_boxed_cloned_and_dropped() {
            run(async {
                let stage = Arc::new(Stage { barrier: Barrier::new(2), done: AtomicUsize::new(0) });
                let theirs = stage.clone();
                let task = spawn(async move { theirs.finish_boxed().await });
                let mine: BarrierWaitResult = stage.finish().await;
                assert_eq!(stage.done.load(SeqCst), 2);

                let results: [Box<BarrierWaitResult>; 2] = [mine.clone(), task.await].map(Box::new);
                assert_ne!(results[0].is_leader(), results[1].is_leader());
                // This would be a warning if the result were `Copy`.
                #[allow(clippy::drop_non_drop)]
                drop(mine);
                assert!(format!("{stage:?}").starts_with("Stage { barrier: Barrier("));
            });
        }
    };
}

mod on_tokio {
    use futures::FutureExt;
    use tokio::time::timeout;

    fn block_on<T>(future: impl Future<Output = T>) -> T {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.worker_threads(2).enable_time().build().unwrap().block_on(future)
    }

    fn spawn<T: Send + 'static>(
        future: impl Future<Output = T> + Send + 'static,
    ) -> impl Future<Output = T> {
        tokio::spawn(future).map(Result::unwrap)
    }

    shapes!();
}

mod on_async_std {
    use async_std::future::timeout;
    use async_std::task::{block_on, spawn};

    shapes!();
}

mod on_smol {
    use smol::{block_on, spawn};

    /// smol has no timeout of its own.
    async fn timeout<T>(limit: Duration, future: impl Future<Output = T>) -> Result<T, ()> {
        let run_out = async {
            smol::Timer::after(limit).await;
            Err(())
        };
        smol::future::or(async { Ok(future.await) }, run_out).await
    }

    shapes!();
}
