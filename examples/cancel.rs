//! Three ways to give up on a wait. None of them leaves an arrival behind.

use std::time::Duration;

use phase_barrier::{Barrier, BoxError};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let barrier = Barrier::new(2);
    let moment = Duration::from_millis(10);

    // `select!` and `timeout` drop the wait, which withdraws it.
    tokio::select! {
        _ = barrier.wait() => return Err("passed alone".into()),
        () = tokio::time::sleep(moment) => println!("select! gave up"),
    }
    let elapsed = tokio::time::timeout(moment, barrier.wait()).await.unwrap_err();
    println!("timeout gave up: {elapsed}");

    // A drop cannot say whether the phase was sealed just before it. The barrier's own timeout can:
    // it fails only if it really withdrew.
    let error = barrier.wait_timeout(moment).await.unwrap_err();
    println!("wait_timeout gave up: {error}");

    assert_eq!(barrier.remaining(), 2);
    let (first, _) = tokio::try_join!(barrier.wait(), barrier.wait())?;
    println!("it still took both to pass phase {}", first.phase());
    Ok(())
}
