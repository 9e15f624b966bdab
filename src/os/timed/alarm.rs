//! The timer: one thread for the whole process, which wakes each task at its deadline.
//!
//! Setting and dropping an alarm edit the queue on the spot, so alarms that are over leave neither
//! memory nor work for that thread.

use std::io;
use std::sync::LazyLock;
use std::task::Waker;
use std::thread::{self, Thread};

use crate::engine::wake::StoredWaker;
use crate::engine::waker_queue::{Ticket, WakerQueue};
use crate::sys::{Deadline, Mutex};

static TIMER: LazyLock<Mutex<Timer>> =
    LazyLock::new(|| Mutex::new(Timer { alarms: WakerQueue::new(), thread: None, wakes_at: None }));

struct Timer {
    alarms: WakerQueue<Deadline>,
    thread: Option<Thread>,
    /// When the thread will next look at the queue by itself. Later alarms need not disturb it.
    wakes_at: Option<Deadline>,
}

/// A request to be woken, which a drop takes back.
#[derive(Default)]
pub(super) struct Alarm(Option<Ticket<Deadline>>);

impl Alarm {
    /// Has `waker` woken at `deadline`. Later calls change only the waker.
    pub(super) fn set(&mut self, deadline: Deadline, waker: &Waker) {
        let waker = StoredWaker::new(waker);
        let (_old_waker, watched) = TIMER.with(|timer| {
            (timer.alarms.insert(&mut self.0, deadline, waker), timer.wake_by(deadline))
        });
        if let Err(error) = watched {
            panic!(
                "`wait_timeout` needs a timer thread, and could not start one: {error}. \
                 Use `wait_or_cancel` with your runtime's own sleep instead"
            );
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if let Some(ticket) = self.0 {
            TIMER.with(|timer| timer.alarms.remove(ticket));
        }
    }
}

impl Timer {
    /// Makes sure that the thread looks at the queue no later than `deadline`.
    fn wake_by(&mut self, deadline: Deadline) -> io::Result<()> {
        if self.wakes_at.is_some_and(|soon_enough| soon_enough <= deadline) {
            return Ok(());
        }
        if let Some(thread) = &self.thread {
            thread.unpark();
        } else {
            let started = thread::Builder::new().name("phase-barrier-timer".into()).spawn(run)?;
            self.thread = Some(started.thread().clone());
        }
        self.wakes_at = Some(deadline);
        Ok(())
    }
}

fn run() {
    loop {
        let (due, next) = TIMER.with(|timer| {
            let first = timer.alarms.first_key();
            timer.wakes_at = first;
            let due = first.filter(|deadline| deadline.has_passed());
            (due.map(|deadline| timer.alarms.take(deadline..=Deadline::now())), first)
        });
        match (due, next) {
            // A waker might park this thread and so use up an `unpark`. Hence the fresh look.
            (Some(due), _) => due.iter().for_each(StoredWaker::wake),
            (None, Some(deadline)) => thread::park_timeout(deadline.time_left()),
            (None, None) => thread::park(),
        }
    }
}
