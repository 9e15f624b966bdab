//! The timer and the interrupt executor of a Cortex-M.

pub use cortex_m::asm::delay;
use cortex_m::peripheral::{Peripherals, syst::SystClkSource};
use cortex_m_rt::exception;

pub fn start_timer() {
    // A prime, so that the ticks do not keep step with a loop, but land all over it.
    const CYCLES: u32 = 10_007;
    let mut timer = Peripherals::take().expect("the timer is started only once").SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(CYCLES - 1);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
}

#[exception]
fn SysTick() {
    crate::tick();
}

#[cfg(feature = "interrupt-executor")]
mod executor {
    use cortex_m::interrupt::InterruptNumber;
    use cortex_m_rt::exception;
    use embassy_executor::{InterruptExecutor, SendSpawner};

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

    impl crate::Board {
        /// Tasks spawned on this interrupt the thread-mode tasks as soon as they are woken.
        pub fn start_interrupt_executor(self) -> SendSpawner {
            EXECUTOR.start(ExecutorInterrupt)
        }
    }
}
