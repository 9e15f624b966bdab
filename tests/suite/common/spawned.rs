//! Real tasks on real executors.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures::StreamExt;
use phase_barrier::WaitError;

use super::kind::{Gate, Party, group, join, leave};
use crate::support::{Group, Runtime, Setup, yield_now};

const PHASES: u64 = 300;

on_every_runtime!(
    tasks_keep_in_step,
    exact_cancellation_storm,
    workers_come_and_go,
    closing_releases_every_task,
    #[cfg(feature = "timer")]
    timeout_storm,
    #[cfg(feature = "std")]
    the_action_sees_all_the_work_and_ends_the_run,
);

/// Checks that nobody is a phase ahead or behind, and returns how often it led.
async fn keep_in_step(mut me: Party, work: Arc<AtomicU64>, everyone: u64) -> u64 {
    let mut led = 0;
    for phase in 0..PHASES {
        work.fetch_add(1, Relaxed);
        let result = me.wait().await.unwrap();
        assert_eq!(result.phase(), phase);
        assert_eq!(work.load(Relaxed) / everyone, phase + 1);
        led += u64::from(result.is_leader());
    }
    // A `Barrier` refuses this once it is closed.
    let _ = Gate::dismiss(me);
    led
}

async fn tasks_keep_in_step(runtime: Runtime) {
    let (_gate, parties) = Gate::create(100, Setup::default());
    let work = Arc::default();
    let tasks = parties.into_iter().map(|me| keep_in_step(me, Arc::clone(&work), 100));
    assert_eq!(runtime.run_all(tasks).await.iter().sum::<u64>(), PHASES);
}

async fn exact_cancellation_storm(runtime: Runtime) {
    let (gate, parties) = group::<4>();
    let tasks = parties.into_iter().zip(0..).map(|(mut me, seed)| async move {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut led = 0;
        for phase in 0..PHASES {
            // Ever more patient, or they might never all be there at once.
            for patience in (0..).map(|retries| 1 << retries) {
                match me.wait_or_cancel(yield_now(rng.u32(..patience))).await {
                    Ok(result) => {
                        assert_eq!(result.phase(), phase);
                        led += u64::from(result.is_leader());
                        break;
                    }
                    Err(WaitError::Cancelled(status)) => assert_eq!(status.phase(), phase),
                    Err(error) => panic!("{error}"),
                }
                yield_now(rng.u32(..2)).await;
            }
        }
        leave(me);
        led
    });
    assert_eq!(runtime.run_all(tasks).await.iter().sum::<u64>(), PHASES);
    assert_eq!((gate.phase(), gate.status().arrived()), (PHASES, 0));
}

#[cfg(feature = "timer")]
async fn timeout_storm(runtime: Runtime) {
    let (gate, parties) = group::<4>();
    let tasks = parties.into_iter().zip(0..).map(|(mut me, seed)| async move {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut phase = 0;
        while phase < PHASES {
            match me.wait_timeout(std::time::Duration::from_micros(rng.u64(..4) * 50)).await {
                Ok(result) => assert_eq!(result.phase(), phase),
                Err(WaitError::TimedOut(_)) => continue,
                Err(error) => panic!("{error}"),
            }
            phase += 1;
        }
        leave(me);
    });
    runtime.run_all(tasks).await;
    assert_eq!((gate.phase(), gate.status().arrived()), (PHASES, 0));
}

async fn workers_come_and_go(runtime: Runtime) {
    let (gate, [mut boss]) = group();
    let phases = gate.phases();
    let mut workers = Vec::new();
    for first in 0..PHASES {
        let mut me = join(&gate);
        workers.push(runtime.spawn(async move {
            for phase in first..PHASES.min(first + first % 7) {
                assert_eq!(me.wait().await.unwrap().phase(), phase);
            }
            leave(me);
        }));
        assert_eq!(boss.wait().await.unwrap().phase(), first);
    }
    for worker in workers {
        worker.join().await;
    }
    assert_eq!(gate.participants(), 1);
    gate.close();
    assert_eq!(phases.collect::<Vec<_>>().await, Vec::from_iter(0..PHASES));
}

/// Returns how many phases it passed.
async fn pass_until_closed(mut me: Party) -> u64 {
    let mut passed = 0;
    while me.wait().await.is_ok() {
        passed += 1;
        // Or on one thread the last two could keep an observer from ever running.
        yield_now(1).await;
    }
    passed
}

async fn closing_releases_every_task(runtime: Runtime) {
    let (gate, parties) = group::<8>();
    let close = async {
        gate.wait_for_phase(20).await.unwrap();
        gate.close();
    };
    let (passed, ()) = futures::join!(runtime.run_all(parties.map(pass_until_closed)), close);
    assert_eq!(passed, [gate.status().completed(); 8]);
}

#[cfg(feature = "std")]
async fn the_action_sees_all_the_work_and_ends_the_run(runtime: Runtime) {
    let work = Arc::new(AtomicU64::new(0));
    let seen = work.clone();
    let (gate, parties) = super::kind::group_with::<8>(move |context| {
        assert_eq!(seen.load(Relaxed), 8 * (context.phase() + 1));
        if context.phase() + 1 == PHASES {
            context.close();
        }
        Ok(())
    });
    let led = runtime.run_all(parties.map(|me| keep_in_step(me, work.clone(), 8))).await;
    assert_eq!(led.iter().sum::<u64>(), PHASES);
    assert_eq!(gate.closed().await.kind(), phase_barrier::CloseKind::Requested);
}

#[test]
fn runtimes_and_threads_share_one_barrier() {
    use std::thread::spawn;

    let (_gate, parties) = group::<5>();
    let work = Arc::default();
    let [a, b, c, d, e] = parties.map(|me| keep_in_step(me, Arc::clone(&work), 5));
    let on = |runtime: Runtime, task| {
        spawn(move || runtime.block_on(async { runtime.spawn(task).join().await }))
    };
    let threads = [
        on(Runtime::TokioCurrentThread, a),
        on(Runtime::TokioMultiThread, b),
        on(Runtime::AsyncStd, c),
        spawn(|| smol::block_on(smol::spawn(d))),
        spawn(|| futures::executor::block_on(e)),
    ];
    assert_eq!(threads.map(|thread| thread.join().unwrap()).iter().sum::<u64>(), PHASES);
}

#[cfg(feature = "std")]
#[test]
fn blocking_threads_and_tasks_share_one_barrier() {
    let (_gate, [a, b, mut c]) = group();
    let work = Arc::new(AtomicU64::new(0));
    let tasks = [(Runtime::TokioMultiThread, a), (Runtime::AsyncStd, b)].map(|(runtime, me)| {
        let task = keep_in_step(me, work.clone(), 3);
        std::thread::spawn(move || runtime.block_on(async { runtime.spawn(task).join().await }))
    });
    let led_here = (0..PHASES).filter(|_| {
        work.fetch_add(1, Relaxed);
        c.wait_blocking().unwrap().is_leader()
    });
    let led = led_here.count() as u64 + tasks.map(|task| task.join().unwrap()).iter().sum::<u64>();
    assert_eq!(led, PHASES);
}

#[test]
fn smol_and_the_futures_executor_each_run_a_group() {
    let tasks = || {
        let work = Arc::default();
        group::<4>().1.map(|me| keep_in_step(me, Arc::clone(&work), 4))
    };
    let on_smol = smol::block_on(futures::future::join_all(tasks().map(smol::spawn)));
    let in_one_task = futures::executor::block_on(futures::future::join_all(tasks()));
    assert_eq!([on_smol.iter().sum::<u64>(), in_one_task.iter().sum()], [PHASES; 2]);
}
