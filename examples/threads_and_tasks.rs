//! A plain thread, a tokio task and an async-std task on one barrier.

use phase_barrier::{Barrier, BarrierWaitResult, BoxError, Closed};

const PHASES: u64 = 3;
static BARRIER: Barrier = Barrier::new(3);

fn report(who: &str, passed: BarrierWaitResult) {
    let role = if passed.is_leader() { ", as its leader" } else { "" };
    println!("{who} passed phase {}{role}", passed.phase());
}

async fn task(who: &str) -> Result<(), Closed> {
    for _ in 0..PHASES {
        report(who, BARRIER.wait().await?);
    }
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let runtime = tokio::runtime::Runtime::new()?;
    let on_tokio = runtime.spawn(task("tokio"));
    let on_async_std = async_std::task::spawn(task("async-std"));

    for _ in 0..PHASES {
        report("the main thread", BARRIER.wait_blocking()?);
    }

    runtime.block_on(on_tokio)??;
    async_std::task::block_on(on_async_std)?;
    assert_eq!(BARRIER.phase(), PHASES);
    Ok(())
}
