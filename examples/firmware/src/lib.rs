//! What a board's support crate would give: a heap, a timer tick, and an executor that runs in an
//! interrupt handler. None of it knows of the barrier.
#![no_std]

#[cfg_attr(target_arch = "arm", path = "arm.rs")]
#[cfg_attr(target_arch = "riscv32", path = "riscv.rs")]
mod chip;

use core::cell::Cell;

use critical_section::Mutex;
use embedded_alloc::LlffHeap;

pub use chip::delay;

/// It locks with a critical section, so a handler may allocate.
#[global_allocator]
pub static HEAP: LlffHeap = LlffHeap::empty();

type Handler = fn();

static IS_TAKEN: Mutex<Cell<bool>> = Mutex::new(Cell::new(false));
static ON_TICK: Mutex<Cell<Handler>> = Mutex::new(Cell::new(|| {}));

/// The board, with its heap ready.
pub struct Board(());

impl Board {
    /// Call it before anything allocates.
    pub fn take() -> Self {
        let was_taken = critical_section::with(|cs| IS_TAKEN.borrow(cs).replace(true));
        assert!(!was_taken, "the board is taken only once");
        // SAFETY: the assertion lets only one call get here.
        unsafe {
            embedded_alloc::init!(HEAP, 1024);
        }
        Self(())
    }

    /// Calls `handler` from the timer's interrupt, over and over.
    pub fn start_ticking(self, handler: Handler) {
        critical_section::with(|cs| ON_TICK.borrow(cs).set(handler));
        chip::start_timer();
    }
}

/// What the timer's interrupt runs.
fn tick() {
    let handler = critical_section::with(|cs| ON_TICK.borrow(cs).get());
    handler();
}

/// Stops the emulator with success. A panic stops it with failure.
pub fn exit() {
    semihosting::process::exit(0);
}
