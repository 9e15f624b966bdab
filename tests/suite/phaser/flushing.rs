//! A flush that waits for the writes begun before it, and that a stream of later ones cannot starve.

use phase_barrier::{Closed, DropPolicy, Participant, Phaser};

use super::kind::{group, join};
use crate::support::{Task, now};

/// A write is in progress for as long as this handle lives. It arrives at once, so that it holds up
/// only the phase after the one that it joined.
fn begin_write(phaser: &Phaser) -> Participant {
    let mut write = join(phaser).with_drop_policy(DropPolicy::Leave);
    write.arrive().unwrap();
    write
}

async fn flush(phaser: &Phaser) -> Result<(), Closed> {
    let mut me = join(phaser);
    me.wait().await?;
    me.wait().await?;
    me.leave();
    Ok(())
}

#[test]
fn with_no_write_in_progress_it_ends_at_once() {
    let (phaser, []) = group();
    drop(begin_write(&phaser));
    now(flush(&phaser)).unwrap();
}

#[test]
fn it_waits_for_every_earlier_write_in_whatever_order_they_end() {
    for first_to_end in 0..3 {
        let (phaser, []) = group();
        let mut writes = Vec::from_iter((0..3).map(|_| begin_write(&phaser)));
        writes.rotate_left(first_to_end);
        let mut flushing = Task::parked(flush(&phaser));
        for write in writes {
            flushing.assert_pending();
            drop(write);
        }
        flushing.released().unwrap();
    }
}

#[test]
fn a_write_begun_during_its_first_wait_holds_it_up_and_no_later_one_does() {
    let (phaser, []) = group();
    let earlier = begin_write(&phaser);
    let mut flushing = Task::parked(flush(&phaser));
    let during_the_first_wait = begin_write(&phaser);
    drop(earlier);
    flushing.assert_pending();

    let _later = [(); 2].map(|()| begin_write(&phaser));
    drop(during_the_first_wait);
    flushing.released().unwrap();
}
