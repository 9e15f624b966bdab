//! Fails to build if anything pulls in `std`, which has a panic handler of its own.
#![no_std]

use phase_barrier::{Barrier, CountError, compat};

static LATCH: Barrier = Barrier::new(2);
static DROP_IN: compat::Barrier = compat::Barrier::new(2);

/// Uses both kinds of barrier that need no `std`.
pub async fn meet() -> Result<compat::BarrierWaitResult, CountError> {
    LATCH.wait_for_phase(LATCH.count_down()?).await?;
    Ok(DROP_IN.wait().await)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
