//! Yielding, on any executor.

use std::future::poll_fn;
use std::task::Poll;

/// Lets other tasks run, `times` times.
pub async fn yield_now(mut times: u32) {
    poll_fn(|cx| {
        let Some(left) = times.checked_sub(1) else { return Poll::Ready(()) };
        times = left;
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}
