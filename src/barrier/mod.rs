//! A barrier for a count of anonymous participants.

mod basics;
mod observe;
mod wait;
mod wait_list;

use core::fmt;

use self::wait_list::WaitList;
use crate::engine::Engine;
use crate::wait::WaitPolicy;

/// A reusable barrier for a number of anonymous participants, which may change at any time.
///
/// It counts waits and does not know who makes them, so it needs only `&self` and fits in a
/// `static`. For the same reason it cannot notice a task that dies: if yours can, use a
/// [`Phaser`](crate::Phaser).
///
/// More waiters than participants is fine: they pass in groups. The [front page](crate#terms)
/// explains *open*, *sealed* and the other terms.
///
/// # Examples
///
/// ```
/// use phase_barrier::Barrier;
///
/// static BARRIER: Barrier = Barrier::new(3);
///
/// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
/// let tasks = [(); 3].map(|()| tokio::spawn(BARRIER.wait()));
///
/// let mut leaders = 0;
/// for task in tasks {
///     leaders += u32::from(task.await??.is_leader());
/// }
/// assert_eq!(leaders, 1);
/// # Ok(()) }
/// ```
///
/// # Without `std`
///
/// A barrier needs only `alloc`. It then has no action, no `close_with`, and no blocking or timed
/// waits, and it does not contain a waker's panic.
///
/// Its locks are then spin locks, so **an interrupt handler must not touch it**, not even to read its
/// status, and neither may a task that can preempt another user: that can spin for ever. Nor does it
/// build for a chip without compare-and-swap, such as a Cortex-M0.
///
/// The `critical-section` feature lifts both limits, once the program supplies an implementation for
/// the [`critical-section`](https://docs.rs/critical-section) crate. Handlers may then use the
/// getters, `close`, the changes of count, `wait` and `wait_or_cancel`, if the allocator and the
/// wakers allow it. A phase's waiters are woken with interrupts held off, for a time that grows with
/// their number. The feature turns on its namesake in `portable-atomic`, which cannot be combined
/// with that crate's `unsafe-assume-single-core`.
///
/// A barrier allocates up to ten lists, of 36 bytes on a 32-bit chip, each the first time that
/// someone parks on it or it is woken, and keeps them until it is dropped. So an early wait, a call
/// that ends an early phase, and `close` may allocate, and later waits do not. An observer allocates
/// each time it parks.
pub struct Barrier {
    engine: Engine,
    wait_list: WaitList,
    policy: WaitPolicy,
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Barrier").field(&self.status()).finish()
    }
}
