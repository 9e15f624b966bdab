//! A view into a phaser's action: the roll call that each run sees, and a way to keep one running.

use std::mem;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};

use phase_barrier::{Phaser, RollCall};

use crate::action::Script;
use crate::support::Group;

pub struct Window {
    pub phaser: Phaser,
    rolls: Mutex<Vec<RollCall>>,
    /// If set, the next run reports on the one, and waits for the other to be disconnected.
    hold: Mutex<Option<(Sender<()>, Receiver<()>)>>,
}

/// A thread that is blocked in the action. Only one thread ever makes progress at a time.
pub struct HeldAction {
    release: Sender<()>,
    sealer: JoinHandle<()>,
}

impl Window {
    pub fn new(script: &Script, has_action: bool) -> Arc<Self> {
        Arc::new_cyclic(|window: &Weak<Self>| {
            let window = window.clone();
            let setup =
                script.setup(has_action, move || window.upgrade().iter().for_each(|it| it.look()));
            Self {
                phaser: Phaser::create(0, setup).0,
                rolls: Mutex::default(),
                hold: Mutex::default(),
            }
        })
    }

    fn look(&self) {
        self.rolls.lock().unwrap().push(self.phaser.roll_call());
        let hold = self.hold.lock().unwrap().take();
        if let Some((started, released)) = hold {
            started.send(()).unwrap();
            let _ = released.recv();
        }
    }

    /// The roll calls of the runs since the last call.
    pub fn take_rolls(&self) -> Vec<RollCall> {
        mem::take(&mut self.rolls.lock().unwrap())
    }

    /// Calls `seal` on another thread, and returns once that is inside the action.
    pub fn hold(&self, seal: impl FnOnce() + Send + 'static) -> HeldAction {
        let ((started, has_started), (release, released)) = (mpsc::channel(), mpsc::channel());
        *self.hold.lock().unwrap() = Some((started.clone(), released));
        let sealer = thread::spawn(move || {
            seal();
            // If no action ran after all, the checks should say so rather than hang.
            let _ = started.send(());
        });
        has_started.recv().unwrap();
        HeldAction { release, sealer }
    }
}

impl HeldAction {
    pub fn end(self) {
        drop(self.release);
        self.sealer.join().unwrap();
    }
}
