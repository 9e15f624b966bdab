//! The `barrier` field is the line that called the constructor. `Log::expect` checks it.

use phase_barrier::{Barrier, Phaser, WaitPolicy, compat};

use crate::Adder;
use crate::log::Log;

const CLOSED: &str = "DEBUG barrier closed: cause=the barrier was closed on request";

macro_rules! each_names_its_line {
    ($($barrier:expr),* $(,)?) => {$(
        let (log, barrier) = $barrier;
        barrier.close();
        log.expect([CLOSED]);
    )*};
}

#[test]
fn every_constructor_names_its_caller() {
    each_names_its_line!(
        logged!(Barrier::new(1)),
        logged!(Barrier::new(1).with_wait_policy(WaitPolicy::Park)),
        logged!(Barrier::with_action(1, |_| Ok(()))),
        logged!(Phaser::new()),
        logged!(Phaser::default()),
        logged!(Phaser::with_action(|_| Ok(()))),
        logged!(Adder::new()),
        logged!(Adder::default()),
    );
}

#[test]
fn a_static_names_its_declaration() {
    static DECLARED: (Barrier, &str) = (Barrier::new(1), concat!(file!(), ":", line!()));
    each_names_its_line!((Log::start(DECLARED.1), &DECLARED.0));
}

#[test]
fn a_clone_names_the_original() {
    let (log, phaser) = logged!(Phaser::new());
    each_names_its_line!((log, phaser.clone()));
    let (log, collective) = logged!(Adder::new());
    each_names_its_line!((log, collective.clone()));
}

#[test]
fn a_coordinated_collective_and_the_drop_in_barrier_name_their_callers() {
    let (log, (collective, _coordinator)) = logged!(Adder::coordinated());
    each_names_its_line!((log, collective));

    let (log, barrier) = logged!(compat::Barrier::new(1));
    barrier.wait_blocking();
    log.expect(["TRACE phase complete: phase=0"]);
}
