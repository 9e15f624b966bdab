//! The timer: one thread for the whole process, which wakes each task at its deadline.
//!
//! Setting and dropping an alarm edit a queue on the spot, so alarms that are over leave neither
//! memory nor work for the timer's thread. Each other thread keeps to one of several queues. With a
//! single queue, the timer's thread could wait many time slices for the lock on a busy machine.
//!
//! A queue's lock is taken before the schedule's.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Waker;
use std::thread::{self, Thread};
use std::{array, io, thread_local};

use crate::engine::queue::{StoredWaker, Ticket, WakerQueue};
use crate::sys::{Deadline, Mutex};

const QUEUES: usize = 32;

static TIMER: LazyLock<Timer> = LazyLock::new(|| Timer {
    queues: array::from_fn(|_| Mutex::new(Queue { alarms: WakerQueue::new(), visit: None })),
    schedule: Mutex::new(Schedule { visits: [None; QUEUES], thread: None }),
});

struct Timer {
    queues: [Mutex<Queue>; QUEUES],
    schedule: Mutex<Schedule>,
}

struct Queue {
    alarms: WakerQueue<Deadline>,
    /// A copy of this queue's entry in the schedule, so that a later alarm need not lock the schedule.
    visit: Option<Deadline>,
}

struct Schedule {
    /// When the timer's thread will next look at each queue.
    visits: [Option<Deadline>; QUEUES],
    thread: Option<Thread>,
}

/// A request to be woken at a deadline. Dropping the alarm takes the request back.
#[derive(Default)]
pub(crate) struct Alarm {
    queue: usize,
    ticket: Option<Ticket<Deadline>>,
}

impl Alarm {
    /// Has `waker` woken at `deadline`. Later calls change only the waker. Fails if the timer's thread
    /// cannot be started.
    pub(crate) fn set(&mut self, deadline: Deadline, waker: &Waker) -> io::Result<()> {
        let waker = StoredWaker::new(waker);
        if self.ticket.is_none() {
            self.queue = queue_of_this_thread();
        }
        let (_old_waker, booked) = TIMER.queues[self.queue].with(|queue| {
            let old_waker = queue.alarms.insert(&mut self.ticket, deadline, waker);
            (old_waker, queue.book(self.queue, deadline))
        });
        booked
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket {
            TIMER.queues[self.queue].with(|queue| queue.alarms.remove(ticket));
        }
    }
}

impl Queue {
    /// Makes sure that the timer's thread looks at this queue no later than `deadline`.
    fn book(&mut self, index: usize, deadline: Deadline) -> io::Result<()> {
        if self.visit.is_some_and(|soon_enough| soon_enough <= deadline) {
            return Ok(());
        }
        TIMER.schedule.with(|schedule| {
            if let Some(thread) = &schedule.thread {
                thread.unpark();
            } else {
                let started =
                    thread::Builder::new().name("phase-barrier-timer".into()).spawn(keep_time)?;
                schedule.thread = Some(started.thread().clone());
            }
            self.visit = Some(deadline);
            schedule.visits[index] = Some(deadline);
            Ok(())
        })
    }
}

fn queue_of_this_thread() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static INDEX: usize = THREADS.fetch_add(1, Relaxed) % QUEUES);
    INDEX.with(|index| *index)
}

/// The loop that the timer's thread runs.
fn keep_time() {
    loop {
        let visits = TIMER.schedule.with(|schedule| schedule.visits);
        let booked = (0..QUEUES).filter_map(|index| Some((visits[index]?, index)));
        match booked.min() {
            // After a visit the loop reads the schedule afresh, since a waker may have parked this
            // thread and so used up an `unpark`.
            Some((deadline, index)) if deadline.has_passed() => visit(index),
            Some((deadline, _)) => thread::park_timeout(deadline.time_left()),
            None => thread::park(),
        }
    }
}

/// Wakes the alarms of one queue that are due, and books the next visit.
fn visit(index: usize) {
    let due = TIMER.queues[index].with(|queue| {
        let booked = queue.visit.expect("only this thread cancels or puts off a visit");
        let due = queue.alarms.take(booked..=Deadline::now());
        queue.visit = queue.alarms.first_key();
        TIMER.schedule.with(|schedule| schedule.visits[index] = queue.visit);
        due
    });
    due.wake();
}
