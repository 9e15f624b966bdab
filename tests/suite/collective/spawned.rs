use std::collections::BTreeMap;
use std::fmt::Display;
use std::future::{pending, poll_fn};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use phase_barrier::{BoxError, CloseKind, Closed, Collective, Member, WaitError, WaitPolicy};

use super::{gather, group, never};
use crate::Oops;
use crate::support::{Runtime, Signal, Task, yield_now};

on_every_runtime!(
    a_float_sum_is_bit_identical_in_any_order_of_arrival,
    a_member_that_returns_early_closes_unless_it_leaves,
    every_way_a_step_can_go_wrong_gives_all_the_same_outcome,
    every_value_is_withdrawn_or_counted_exactly_once,
    newcomers_contribute_from_the_round_they_were_told,
    a_crowd_gets_one_sum,
    each_gets_its_own_result_through_cancellations_and_deadlines,
    an_observer_sees_each_round_over_only_after_its_step,
    a_crowd_gets_a_result_each,
    a_step_that_awaits_costs_each_member_one_poll_a_round,
    a_value_whose_last_member_is_aborted_is_not_lost_in_silence,
);

async fn a_float_sum_is_bit_identical_in_any_order_of_arrival(runtime: Runtime) {
    const VALUES: [f64; 5] = [1e16, 1.0, -1e16, 0.1, 3.0];
    let expected = VALUES.iter().sum::<f64>();
    assert_ne!(expected, VALUES.iter().rev().sum::<f64>(), "the order has to matter");

    let (_collective, members) = group::<f64, f64, 5>();
    let tasks = members.into_iter().zip(VALUES).map(|(mut me, value)| async move {
        let mut rng = fastrand::Rng::with_seed(value.to_bits());
        for _ in 0..200 {
            yield_now(rng.u32(..5)).await;
            let sum = me.reduce(value, |values| async move { Ok(values.iter().sum()) }).await;
            assert_eq!(sum.unwrap().to_bits(), expected.to_bits());
        }
    });
    runtime.run_all(tasks).await;
}

async fn a_member_that_returns_early_closes_unless_it_leaves(runtime: Runtime) {
    for leaves in [false, true] {
        let (_collective, [quitter, others @ ..]) = group::<u32, u32, 4>();
        let mut quitter = quitter.with_name("quitter");
        let sum = |values: Vec<u32>| async move { Ok(values.iter().sum()) };
        let task = runtime.spawn(async move {
            if leaves {
                quitter.leave();
                return Ok(0);
            }
            Ok::<_, BoxError>(quitter.reduce(Err(Oops(1))?, sum).await?)
        });
        let others = others.into_iter().map(|mut me| async move { me.reduce(10, sum).await });
        for result in runtime.run_all(others).await {
            match result {
                Ok(sum) => assert_eq!((leaves, sum), (true, 30)),
                Err(closed) => assert!(!leaves && closed.to_string().contains("quitter")),
            }
        }
        assert_eq!(task.join().await.is_ok(), leaves);
    }
}

async fn every_way_a_step_can_go_wrong_gives_all_the_same_outcome(runtime: Runtime) {
    use CloseKind::{Abandoned, Failed, Panicked, Requested};

    for kind in [Failed, Panicked, Abandoned, Requested] {
        let (collective, members) = group::<(), (), 4>();
        let (runs, started, unhang) =
            (Arc::new(AtomicU32::new(0)), Signal::default(), Signal::default());
        let mut tasks = Vec::from(members.map(|mut me| {
            let (runs, started, unhang) = (runs.clone(), started.clone(), unhang.clone());
            runtime.spawn(async move {
                let step = |_| async move {
                    runs.fetch_add(1, Relaxed);
                    started.fire();
                    match kind {
                        Failed => return Err(Oops(1).into()),
                        Panicked => panic!("a bug in the step"),
                        _ => unhang.await,
                    }
                    Ok(())
                };
                me.reduce((), step).await
            })
        }));

        started.await;
        if let Abandoned | Requested = kind {
            let call = collective.roll_call();
            let [runner] = Vec::from_iter(call.missing())[..] else { panic!("{call}") };
            if kind == Abandoned {
                tasks.remove(runner[1..].parse().unwrap()).abort().await;
            } else {
                collective.close();
                unhang.fire();
            }
        }
        let mut outcomes = Vec::new();
        for task in tasks {
            let Some(result) = task.try_join().await else { continue };
            let closed = result.unwrap_err();
            assert_eq!(closed.to_string().contains("the step of round 0"), kind != Requested);
            outcomes.push(closed.kind());
        }
        let survivors = if let Panicked | Abandoned = kind { 3 } else { 4 };
        assert_eq!((outcomes, runs.load(Relaxed)), (vec![kind; survivors], 1));
    }
}

async fn every_value_is_withdrawn_or_counted_exactly_once(runtime: Runtime) {
    const ROUNDS: u64 = 300;
    type Value = (u64, u32);
    let stepped: Arc<Mutex<BTreeMap<u64, Vec<Value>>>> = Arc::default();
    let (_collective, members) = group::<Value, Vec<Value>, 4>();

    let tasks = members.into_iter().zip(0..).map(|(mut me, who)| {
        let stepped = stepped.clone();
        async move {
            let mut rng = fastrand::Rng::with_seed(who);
            let (mut counted, mut attempts) = (Vec::new(), 0..);
            let mut patience = 2;
            while me.round() < ROUNDS {
                let (round, value) = (me.round(), (who, attempts.next().unwrap()));
                let step = |values: Vec<Value>| {
                    assert!(stepped.lock().unwrap().insert(round, values.clone()).is_none());
                    gather(values)
                };
                let give_up = yield_now(rng.u32(..patience));
                // Member 0 never drops its call, so every round has someone to run the step.
                if who == 0 || rng.bool() {
                    let slow_step = |values| async move {
                        yield_now(2).await;
                        step(values).await
                    };
                    match me.reduce_or_cancel(value, give_up, slow_step).await {
                        Ok(values) => {
                            assert_eq!((values[who as usize], me.round()), (value, round + 1))
                        }
                        Err(WaitError::Cancelled(_)) => assert_eq!(me.round(), round),
                        Err(error) => panic!("{error}"),
                    }
                } else {
                    tokio::select! {
                        biased;
                        () = give_up => {}
                        result = me.reduce(value, step) => drop(result.unwrap()),
                    }
                }
                patience = if me.round() > round { 2 } else { patience * 2 };
                counted.extend((me.round() > round).then_some(value));
            }
            me.leave();
            counted
        }
    });
    let counted = runtime.run_all(tasks).await;

    let by_round = |round| (round, Vec::from_iter(counted.iter().map(|own| own[round as usize])));
    assert_eq!(*stepped.lock().unwrap(), (0..ROUNDS).map(by_round).collect());
}

async fn newcomers_contribute_from_the_round_they_were_told(runtime: Runtime) {
    let (collective, [mut founder]) = group();
    let hire = |name, round| {
        let mut me = collective.join().unwrap();
        assert_eq!(me.round(), round);
        runtime.spawn(async move {
            let names = me.reduce(name, gather).await.unwrap();
            me.leave();
            names
        })
    };
    let mut during = None;
    let step = |names| {
        during = Some(hire("during", 1));
        gather(names)
    };
    assert_eq!(founder.reduce("founder", step).await.unwrap(), ["founder"]);
    let between = hire("between", 1);

    let own = founder.reduce("founder", gather).await.unwrap();
    let all = [own, during.unwrap().join().await, between.join().await];
    assert_eq!(all, [["founder", "during", "between"]; 3]);
}

async fn a_crowd_gets_one_sum(runtime: Runtime) {
    const CROWD: usize = 200_000;
    let tasks = Collective::new().join_many(CROWD).unwrap().into_iter().map(|mut me| async move {
        let sum = me.reduce(1, |values| async move { Ok(values.iter().sum::<usize>()) }).await;
        me.leave();
        sum.unwrap()
    });
    assert!(runtime.run_all(tasks).await == vec![CROWD; CROWD]);
}

async fn each_gets_its_own_result_through_cancellations_and_deadlines(runtime: Runtime) {
    const ROUNDS: u64 = 300;
    let alive = Arc::new(());
    let (collective, members) = group::<_, _, 4>();
    let tasks = members.into_iter().zip(0..).map(|(mut me, who)| {
        let alive = alive.clone();
        async move {
            let (mut rng, mut patience) = (fastrand::Rng::with_seed(who), 2);
            while me.round() < ROUNDS {
                let (label, give_up) =
                    ((who, me.round(), patience), yield_now(rng.u32(..patience)));
                let call = me.reduce_scatter_or_cancel((label, alive.clone()), give_up, gather);
                match call.await {
                    Ok((own, _)) => {
                        assert_eq!(own, label);
                        patience = 2;
                    }
                    Err(WaitError::Cancelled(status)) => {
                        // It has reached the round, so this can only evict others.
                        me.collective().evict_missing(status.phase(), 2).ok();
                        patience *= 2;
                    }
                    Err(WaitError::Closed(closed)) => {
                        assert_eq!(closed.kind(), CloseKind::Evicted);
                        me = me.collective().join().unwrap();
                    }
                    Err(error) => panic!("{error}"),
                }
            }
            me.leave();
        }
    });
    runtime.run_all(tasks).await;
    assert_eq!((collective.status().completed(), Arc::strong_count(&alive)), (ROUNDS, 1));
}

async fn an_observer_sees_each_round_over_only_after_its_step(runtime: Runtime) {
    let (collective, members) = group::<(), (), 3>();
    let steps = Arc::new(AtomicU32::new(0));
    let tasks = members.into_iter().map(|mut me| {
        let steps = steps.clone();
        async move {
            let step = |_| async {
                yield_now(3).await;
                steps.fetch_add(1, Relaxed);
                Ok(())
            };
            while me.round() < 300 {
                me.reduce((), step).await.unwrap();
            }
            me.leave();
        }
    });
    let observe = async {
        for round in 0..300 {
            collective.wait_for_round(round).await.unwrap();
            let over = collective.status().completed();
            assert!(over > round && over <= steps.load(Relaxed).into());
        }
        collective.wait_until_empty().await.unwrap();
    };
    futures::join!(runtime.run_all(tasks), observe);
}

async fn a_crowd_gets_a_result_each(runtime: Runtime) {
    let members = Collective::new().join_many(50_000).unwrap();
    let tasks = members.into_iter().zip(0..).map(|(mut me, number)| async move {
        let own = me.reduce_scatter(number, gather).await;
        me.leave();
        own.unwrap()
    });
    assert!(runtime.run_all(tasks).await.into_iter().eq(0..50_000));
}

async fn a_step_that_awaits_costs_each_member_one_poll_a_round(runtime: Runtime) {
    const ROUNDS: usize = 100;
    let (_collective, members) = group::<(), (), 8>();
    let tasks = members.map(|me| async {
        let mut work = Box::pin(me.with_wait_policy(WaitPolicy::Park).run(async |me| {
            for _ in 0..ROUNDS {
                me.reduce((), |_| yield_now(1).map(Ok)).await?;
            }
            Ok::<_, Closed>(())
        }));
        let mut polls = 0;
        let counted = poll_fn(|cx| {
            polls += 1;
            work.as_mut().poll(cx)
        });
        counted.await.unwrap();
        polls
    });
    // The runner's poll is the one that follows its step's yield. Each task has a first poll too.
    let polls: usize = runtime.run_all(tasks).await.iter().sum();
    assert!(polls <= 8 * (ROUNDS + 1), "{polls} polls");
}

async fn a_value_whose_last_member_is_aborted_is_not_lost_in_silence(runtime: Runtime) {
    let ((collective, [mut a, b]), has_arrived) = (group(), Signal::default());
    let arrive = has_arrived.clone();
    let task = runtime.spawn(async move {
        // The call is not polled again, as if the abort came just before its next poll.
        let _call = Task::parked(a.reduce(1, never));
        arrive.fire();
        pending::<()>().await;
    });
    has_arrived.await;
    b.leave();
    task.abort().await;
    let closed = collective.wait_for_round(0).await.unwrap_err();
    assert_eq!((closed.kind(), closed.participant()), (CloseKind::Abandoned, None));
}

/// Spawns a step that borrows a local and awaits. A macro, since a generic function would hide the
/// lifetimes inside the value's type from the compiler, and they are what can go wrong.
macro_rules! spawnable {
    ($($name:ident: $type:ty = $value:expr;)*) => {$(
        #[test]
        fn $name() {
            async fn every_call(mut me: Member<$type, usize>) -> Result<usize, WaitError> {
                let mut steps = 0;
                let local = &mut steps;
                let step = |values: Vec<$type>| async move {
                    yield_now(1).await;
                    *local += 1;
                    Ok(values.len())
                };
                let first: Result<usize, Closed> = me.reduce($value, step).await;
                let second = me.reduce_or_cancel($value, pending(), |values| async {
                    yield_now(1).await;
                    Ok(values.into_iter().count() + steps)
                });
                let sum = first? + second.await?;
                let step = |values: Vec<$type>| async move {
                    yield_now(1).await;
                    Ok(vec![sum; values.len()])
                };
                let third = me.reduce_scatter($value, step).await?;
                let fourth = me.reduce_scatter_or_cancel($value, pending(), step);
                assert_eq!([third, fourth.await?], [sum; 2]);
                Ok(sum)
            }
            crate::support::watchdog::arm();
            let task = || {
                let me = Collective::new().join().unwrap();
                async move { every_call(me).await.unwrap() }
            };
            let on_tokio = async { tokio::spawn(task()).await.unwrap() };
            assert_eq!(Runtime::TokioMultiThread.block_on(on_tokio), 3);
            assert_eq!(async_std::task::block_on(async_std::task::spawn(task())), 3);
        }
    )*};
}

struct NeitherCloneNorSync(#[expect(dead_code)] std::cell::Cell<u8>);

spawnable! {
    boxed_trait_objects_can_be_spawned: Box<dyn Display + Send> = Box::new(1);
    shared_trait_objects_can_be_spawned: Vec<Arc<dyn Display + Send + Sync>> = vec![Arc::new(1)];
    static_strs_can_be_spawned: &'static str = "one";
    bare_send_values_can_be_spawned: NeitherCloneNorSync = NeitherCloneNorSync(1.into());
}
