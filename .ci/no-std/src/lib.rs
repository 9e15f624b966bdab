//! Fails to build if anything pulls in `std`, which has a panic handler of its own.
#![no_std]

pub static BARRIER: phase_barrier::Barrier = phase_barrier::Barrier::new(2);

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
