//! `run` against a fence, with work that waits.

use std::future::pending;
use std::rc::Rc;

use loom::thread::spawn;
use phase_barrier::{BoxError, CloseKind, Phaser};

use super::Data;
use crate::explore;
use crate::task::block_on;

#[test]
fn work_that_hangs_after_a_phase_is_dropped_once_its_seat_is_taken() {
    let endings = explore(3, || {
        let (phaser, data, owned) = (Phaser::new(), Data::default(), Rc::new(()));
        let (a, seen, held) = (phaser.join().unwrap(), data.clone(), owned.clone());
        let mut b = phaser.join().unwrap();
        let worker = spawn(move || {
            let ended = block_on(a.run(async move |me| {
                let _held = held;
                me.wait().await?;
                pending::<Result<(), BoxError>>().await
            }));
            (ended.unwrap_err().kind() == CloseKind::Replaced, seen.get())
        });
        block_on(b.wait()).unwrap();
        data.set(1);
        let _heir = phaser.replace(phaser.roll_call().seats().next().unwrap()).unwrap();
        let ending = worker.join().unwrap();
        assert_eq!((Rc::strong_count(&owned), phaser.participants()), (1, 2));
        assert!(!phaser.is_closed());
        ending
    });
    assert_eq!(endings, [(true, 1)]);
}

/// If the work never starts, the spare handle is only dropped with the closure, which is a failure.
#[test]
fn a_handle_that_the_work_swapped_in_leaves_when_the_first_is_evicted() {
    let endings = explore(3, || {
        let (phaser, swaps) = (Phaser::new(), Data::default());
        let counted = swaps.clone();
        let a = phaser.join().unwrap();
        let (seat, spare) = (phaser.roll_call().seats().next().cloned(), phaser.join().unwrap());
        let worker = spawn(move || {
            block_on(a.run(async move |me| {
                let _first = std::mem::replace(me, spare);
                counted.set(1);
                pending::<Result<(), BoxError>>().await
            }))
        });
        phaser.evict(&seat.unwrap()).unwrap();
        assert_eq!(worker.join().unwrap().unwrap_err().kind(), CloseKind::Evicted);
        (swaps.get(), phaser.participants(), phaser.is_closed())
    });
    assert_eq!(endings, [(0, 0, true), (1, 0, false)]);
}
