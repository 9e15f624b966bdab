//! The timer of QEMU's `virt` board for RISC-V.

pub use riscv::asm::delay;
use riscv::interrupt::Interrupt;

/// The time, and the time of the next interrupt. Each has 64 bits, but no run outlasts the low 32.
const NOW: *const u32 = 0x0200_bff8 as _;
const ALARM: *mut u32 = 0x0200_4000 as _;

pub fn start_timer() {
    set_alarm();
    // SAFETY: this is outside any critical section, and the interrupt's handler is below.
    unsafe {
        riscv::interrupt::enable_interrupt(Interrupt::MachineTimer);
        riscv::interrupt::enable();
    }
}

fn set_alarm() {
    // A prime, so that the ticks do not keep step with a loop, but land all over it.
    const PERIOD: u32 = 4_001;
    // SAFETY: the board has these registers at these addresses, and nothing else uses them.
    unsafe { ALARM.write_volatile(NOW.read_volatile() + PERIOD) }
}

#[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
fn timer() {
    set_alarm();
    crate::tick();
}
