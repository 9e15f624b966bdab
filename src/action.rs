//! The user's post-phase action: running it, and containing its failure.

use std::boxed::Box;
use std::fmt;
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::{BoxError, Closed};
use crate::sync::Mutex;

/// What an action knows about the phase it is running for.
pub struct ActionContext<'a> {
    pub(crate) phase: u64,
    pub(crate) participants: usize,
    pub(crate) close: &'a (dyn Fn() + Sync),
}

impl ActionContext<'_> {
    /// The phase that was just sealed.
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// The number of participants when the phase was sealed.
    pub fn participants(&self) -> usize {
        self.participants
    }

    /// Closes the barrier from the next phase on. This phase still completes if the action
    /// returns `Ok`.
    pub fn close(&self) {
        (self.close)();
    }
}

// `close` only reaches the barrier, which is unwind-safe itself.
impl UnwindSafe for ActionContext<'_> {}
impl RefUnwindSafe for ActionContext<'_> {}

impl fmt::Debug for ActionContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ActionContext")
            .field("phase", &self.phase)
            .field("participants", &self.participants)
            .finish()
    }
}

type Callback = Box<dyn FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send>;

pub(crate) struct Action {
    /// Never contended, as the word lets one action run at a time. It is the safe way to a `&mut`.
    callback: Mutex<Callback>,
    /// The thread inside the callback, or 0. `Relaxed` suffices: a thread only asks whether this is
    /// itself, and it always sees its own stores.
    runner: AtomicUsize,
}

impl Action {
    pub(crate) fn new(
        callback: impl FnMut(&ActionContext<'_>) -> Result<(), BoxError> + Send + 'static,
    ) -> Self {
        Self { callback: Mutex::new(Box::new(callback)), runner: AtomicUsize::new(0) }
    }

    /// Runs the callback. A panic must not escape, since the caller may be a destructor.
    pub(crate) fn run(&self, context: &ActionContext<'_>) -> Result<(), Closed> {
        let mut callback = self.callback.lock();
        self.runner.store(this_thread(), Relaxed);
        let result = panic::catch_unwind(AssertUnwindSafe(|| callback(context)));
        self.runner.store(0, Relaxed);

        let who = || std::format!("the action of phase {}", context.phase);
        match result {
            Ok(result) => result.map_err(|error| Closed::failed(who(), error)),
            Err(payload) => Err(Closed::panicked(who(), &*payload)),
        }
    }

    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn is_running_on_this_thread(&self) -> bool {
        self.runner.load(Relaxed) == this_thread()
    }
}

/// A non-zero number that no other live thread has. Unlike a `ThreadId`, it fits in an atomic.
fn this_thread() -> usize {
    std::thread_local!(static ANCHOR: u8 = const { 0 });
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).addr())
}
