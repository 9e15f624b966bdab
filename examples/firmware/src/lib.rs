//! What a board's support crate would give: a heap, a timer tick, an executor that runs in an
//! interrupt handler, and a way to stop the emulator. None of it knows of the barrier.
#![no_std]

use cortex_m::interrupt::InterruptNumber;
use cortex_m::peripheral::{Peripherals, syst::SystClkSource};
use cortex_m_rt::exception;
use cortex_m_semihosting::debug;
use embassy_executor::{InterruptExecutor, SendSpawner};
use embedded_alloc::LlffHeap;
use panic_semihosting as _;

/// It locks with a critical section, so a handler may allocate.
#[global_allocator]
pub static HEAP: LlffHeap = LlffHeap::empty();

static EXECUTOR: InterruptExecutor = InterruptExecutor::new();

/// The only interrupt that is enabled. No device raises it.
#[derive(Clone, Copy)]
struct ExecutorInterrupt;

// SAFETY: both boards have an interrupt 20, and the number never changes.
unsafe impl InterruptNumber for ExecutorInterrupt {
    fn number(self) -> u16 {
        20
    }
}

#[exception]
unsafe fn DefaultHandler(number: i16) {
    assert_eq!(number, ExecutorInterrupt.number().cast_signed(), "an unexpected exception");
    // SAFETY: this is the executor's interrupt, which only starting the executor enables.
    unsafe { EXECUTOR.on_interrupt() }
}

/// The board, with its heap ready.
pub struct Board(Peripherals);

impl Board {
    /// Call it before anything allocates.
    pub fn take() -> Self {
        let peripherals = Peripherals::take().expect("the board is taken only once");
        // SAFETY: the line above lets only one call get here.
        unsafe {
            embedded_alloc::init!(HEAP, 1024);
        }
        Self(peripherals)
    }

    /// Tasks spawned on this interrupt the thread-mode tasks as soon as they are woken.
    pub fn start_interrupt_executor(self) -> SendSpawner {
        EXECUTOR.start(ExecutorInterrupt)
    }

    /// Calls the program's `SysTick` handler over and over.
    pub fn start_ticking(mut self) {
        // A prime, so that the ticks do not keep step with a loop, but land all over it.
        const CYCLES: u32 = 10_007;
        let timer = &mut self.0.SYST;
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(CYCLES - 1);
        timer.clear_current();
        timer.enable_interrupt();
        timer.enable_counter();
    }
}

/// Stops the emulator with success. A panic stops it with failure.
pub fn exit() {
    debug::exit(debug::EXIT_SUCCESS);
}
