//! Workers that fail or get stuck, and their supervisors, on real executors.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use phase_barrier::{BoxError, CloseKind, Closed, DropPolicy, SeatError};

use super::adapter::{Gate, Party, end_of, pass, phase_of};
use super::{group, join, names, seat, vacate};
use crate::support::{Group, Runtime, Setup, yield_now};
use crate::{Oops, blamed, counts, oops};

on_every_runtime!(
    a_worker_that_dies_is_restarted_and_no_phase_lacks_its_shard,
    a_failed_setup_reaches_everyone_as_itself,
    the_others_go_on_without_one_that_is_stuck_in_a_blocking_call,
    of_an_arrival_and_an_eviction_exactly_one_wins,
    of_two_supervisors_exactly_one_fills_a_vacancy,
    a_storm_of_replacements_counts_each_seat_once_in_each_phase,
    a_storm_of_deadlines_evicts_nobody_from_a_phase_it_was_counted_in,
);

const PHASES: u64 = 8;

async fn until_arrived(gate: &Gate, count: usize) {
    while gate.status().arrived() < count {
        yield_now(1).await;
    }
}

/// Each phase and name that has been worked on.
type Shards = Arc<Mutex<BTreeSet<(u64, String)>>>;

/// Works through the phases with two others. In phase 3 it meets its `fate`, if it has one.
async fn work(mut me: Party, shards: Shards, fate: Option<CloseKind>) -> Result<(), BoxError> {
    while phase_of(&me) < PHASES {
        match fate.filter(|_| phase_of(&me) == 3) {
            Some(CloseKind::Panicked) => panic!("a bug in the worker"),
            Some(CloseKind::Failed) => me = me.finish(Err(Oops(3)))?,
            Some(_) => Err(Oops(3))?,
            None => {}
        }
        assert!(shards.lock().unwrap().insert((phase_of(&me), me.name())));
        let phase = pass(&mut me).await?;
        assert_eq!(shards.lock().unwrap().iter().filter(|(of, _)| *of == phase).count(), 3);
    }
    me.leave();
    Ok(())
}

async fn a_worker_that_dies_is_restarted_and_no_phase_lacks_its_shard(runtime: Runtime) {
    for fate in [CloseKind::Abandoned, CloseKind::Panicked, CloseKind::Failed] {
        let (gate, [a, frail, c]) = group();
        let shards = Shards::default();
        let frail = frail.with_name("frail").with_drop_policy(DropPolicy::Vacate);
        let doomed = runtime.spawn(work(frail, shards.clone(), Some(fate)));
        let others = [a, c].map(|me| runtime.spawn(work(me, shards.clone(), None)));

        let vacancy = gate.wait_for_vacancy().await.unwrap().unwrap();
        assert_eq!(vacancy.cause().unwrap().kind(), fate);
        until_arrived(&gate, 2).await;
        let new = gate.replace(&vacancy).unwrap();
        assert_eq!((&*new.name(), phase_of(&new)), ("frail", 3));
        assert_eq!(names(gate.roll_call().seats()), ["#0", "frail", "#2"]);

        for worker in others.into_iter().chain([runtime.spawn(work(new, shards, None))]) {
            worker.join().await.unwrap();
        }
        assert!(gate.wait_for_vacancy().await.unwrap().is_none());
        assert_eq!(gate.status().completed(), PHASES);
        let failed = doomed.try_join().await.map(|result| result.is_err());
        assert_eq!(failed, (fate != CloseKind::Panicked).then_some(true));
    }
}

async fn a_failed_setup_reaches_everyone_as_itself(runtime: Runtime) {
    for run in 0..200 {
        let (_gate, workers) = group::<4>();
        let culprit = workers[run % 4].id();
        let tasks = workers.into_iter().map(|me| async move {
            let mut me = me.with_drop_policy(DropPolicy::Close);
            let work = async {
                if me.id() == culprit {
                    Err(Oops(1))?;
                }
                Ok::<_, BoxError>(pass(&mut me).await?)
            };
            let result = work.await;
            me.finish(result)
        });
        for closed in runtime.run_all(tasks).await.into_iter().map(Result::unwrap_err) {
            assert_eq!((oops(&closed), closed.participant()), (Some(1), Some(culprit)));
        }
    }
}

/// Returns the phases that it passed, up to `end`.
async fn pass_until(mut me: Party, end: u64) -> Result<Vec<u64>, Closed> {
    let mut passed = Vec::new();
    while phase_of(&me) < end {
        passed.push(pass(&mut me).await?);
    }
    me.leave();
    Ok(passed)
}

async fn the_others_go_on_without_one_that_is_stuck_in_a_blocking_call(runtime: Runtime) {
    let (gate, [stuck, others @ ..]) = group::<4>();
    let (id, (unblock, blocking_call)) = (stuck.id(), mpsc::channel());
    let stuck = thread::spawn(move || {
        blocking_call.recv().unwrap();
        futures::executor::block_on(pass_until(stuck, PHASES))
    });
    let others = others.map(|me| runtime.spawn(pass_until(me, PHASES)));

    until_arrived(&gate, 3).await;
    assert_eq!(names(&gate.evict_missing(0, 3).unwrap()), ["#0"]);
    for worker in others {
        assert_eq!(worker.join().await.unwrap(), Vec::from_iter(0..PHASES));
    }
    unblock.send(()).unwrap();
    let closed = stuck.join().unwrap().unwrap_err();
    assert_eq!((closed.kind(), blamed(&closed)), (CloseKind::Evicted, Some((id, "#0"))));
    assert_eq!((counts(gate.status()), gate.is_closed()), ((PHASES, 0, 0), false));
}

async fn of_an_arrival_and_an_eviction_exactly_one_wins(runtime: Runtime) {
    for run in 0..200 {
        let (gate, [racer, last]) = group();
        let (snapshot, supervisor) = (seat(&gate, "#0"), gate.clone());
        let racer = runtime.spawn(async move {
            yield_now(run % 2).await;
            pass_until(racer, 1).await
        });
        let eviction = runtime.spawn(async move { supervisor.evict(&snapshot) }).join().await;
        assert_eq!(pass_until(last, 1).await.unwrap(), [0]);
        match (eviction, racer.join().await) {
            (Ok(()), Err(closed)) => assert_eq!(closed.kind(), CloseKind::Evicted),
            (Err(SeatError::Present(_)), Ok(passed)) => assert_eq!(passed, [0]),
            both => panic!("{both:?}"),
        }
    }
}

async fn of_two_supervisors_exactly_one_fills_a_vacancy(runtime: Runtime) {
    let (gate, workers) = Gate::create(200, Setup::default());
    let supervise = |gate: Gate| async move {
        let mut filled = Vec::new();
        while let Some(vacancy) = gate.wait_for_vacancy().await.unwrap() {
            yield_now(1).await;
            match gate.replace(&vacancy) {
                Ok(new) => filled.push(new.finish(Ok::<_, Oops>(vacancy.id())).unwrap()),
                Err(error) => assert!(matches!(error, SeatError::Stale(_)), "{error}"),
            }
        }
        filled
    };
    let ids = Vec::from_iter(workers.iter().map(Party::id));
    let supervisors = [(); 2].map(|()| runtime.spawn(supervise(gate.clone())));
    runtime.run_all(workers.into_iter().map(|me| async { vacate(me) })).await;

    let mut filled = futures::future::join_all(supervisors.map(|it| it.join())).await.concat();
    filled.sort();
    assert_eq!(filled, ids);
}

const STORM: u64 = 200;

/// Passes phases, a little late for each, until the storm is over or it is fenced as `kind`.
/// Returns the phases that it passed.
async fn dawdle(mut me: Party, kind: CloseKind) -> Range<u64> {
    let mut passed = phase_of(&me)..phase_of(&me);
    while passed.end < STORM {
        yield_now(fastrand::u32(..4)).await;
        match pass(&mut me).await {
            Ok(phase) => assert_eq!(phase, passed.end),
            Err(closed) => {
                assert_eq!((closed.kind(), me.is_fenced()), (kind, true));
                break;
            }
        }
        passed.end += 1;
    }
    me.leave();
    passed
}

async fn a_storm_of_replacements_counts_each_seat_once_in_each_phase(runtime: Runtime) {
    let (gate, [_first, others @ ..]) = group::<3>();
    let start = |me: Party| (me.name(), runtime.spawn(dawdle(me, CloseKind::Replaced)));
    let mut holders = Vec::from(others.map(start));
    // No phase can pass before the first seat has been replaced once.
    for phase in 0..STORM {
        let call = gate.roll_call();
        holders.extend(call.seats().filter_map(|seat| gate.replace(seat).ok()).map(start));
        end_of(&gate, phase).await.unwrap();
    }

    // A holder may be fenced before it has collected its last phase, but no earlier.
    let mut reached = BTreeMap::new();
    for (name, holder) in holders {
        let passed = holder.join().await;
        let before = reached.insert(name, passed.end).unwrap_or(0);
        assert!((before..=before + 1).contains(&passed.start), "{before}, then {passed:?}");
    }
    assert_eq!(Vec::from_iter(reached.into_values()), [STORM; 3]);
    assert_eq!(counts(gate.status()), (STORM, 0, 0));
}

async fn a_storm_of_deadlines_evicts_nobody_from_a_phase_it_was_counted_in(runtime: Runtime) {
    let (gate, [mut boss]) = group();
    let (mut workers, mut evicted_in) = (Vec::new(), BTreeMap::new());
    for phase in 0..STORM {
        let me = join(&gate);
        workers.push((me.id(), runtime.spawn(dawdle(me, CloseKind::Evicted))));
        let deadline = async {
            yield_now(fastrand::u32(..8)).await;
            gate.evict_missing(phase, 1).unwrap()
        };
        // The boss arrives first, and so is never missing.
        let (passed, evicted) = futures::join!(pass(&mut boss), deadline);
        assert_eq!(passed.unwrap(), phase);
        evicted_in.extend(evicted.iter().map(|seat| (seat.id(), phase)));
    }
    for (id, worker) in workers {
        let end = worker.join().await.end;
        match evicted_in.get(&id) {
            Some(&phase) => assert!((end..=end + 1).contains(&phase), "{end}, evicted in {phase}"),
            None => assert_eq!(end, STORM),
        }
    }
}
