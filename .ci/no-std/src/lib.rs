//! Fails to build if anything pulls in `std`, which has a panic handler of its own.
#![no_std]

use phase_barrier::{Barrier, Closed, Latch, compat};

static READY: Latch = Latch::new(2);
static BARRIER: Barrier = Barrier::new(2);
static DROP_IN: compat::Barrier = compat::Barrier::new(2);

/// Uses each type that needs no `std`.
pub async fn meet() -> Result<compat::BarrierWaitResult, Closed> {
    READY.count_down();
    READY.wait().await;
    BARRIER.wait().await?;
    Ok(DROP_IN.wait().await)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
