//! A participant's calls that arrive and return at once.

use super::Participant;
use crate::error::Closed;

/// # Arriving without waiting
impl Participant {
    /// Arrives now, without waiting, and returns the phase it arrived in. A later wait collects
    /// the result; until then, arriving again changes nothing and returns the same phase.
    ///
    /// No dropped or timed-out wait takes this arrival back. If it is the last, this seals the
    /// phase and runs its action, and a failure of that goes to the wait.
    ///
    /// **Only this participant's own wait collects the result.** A loop of
    /// `phaser.wait_for_phase(me.arrive()?)` arrives once, and from then on waits for nobody. Use
    /// [`arrive_current`](Self::arrive_current) there.
    ///
    /// # Errors
    ///
    /// If the phaser was closed before the phase was sealed.
    ///
    /// # Examples
    ///
    /// Staying counted through a busy `select!` loop:
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// # let phaser = phase_barrier::Phaser::new();
    /// # let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// # let (sender, mut inbox) = tokio::sync::mpsc::channel(1);
    /// # tokio::spawn(async move { sender.send("hello").await.unwrap(); other.wait().await });
    /// me.arrive()?;
    /// let passed = loop {
    ///     tokio::select! {
    ///         result = me.wait() => break result?,
    ///         Some(message) = inbox.recv() => println!("{message}"),
    ///     }
    /// };
    /// assert_eq!(passed.phase(), 0);
    /// # Ok(()) }
    /// ```
    pub fn arrive(&mut self) -> Result<u64, Closed> {
        self.membership.arrive()
    }

    /// Like [`arrive`](Self::arrive), but first forgoes the result of a complete phase that it has
    /// not collected. So a participant that never waits can still arrive in phase after phase.
    ///
    /// Until the phase that it arrived in is complete, calling it again changes nothing and returns
    /// the same phase.
    ///
    /// # Errors
    ///
    /// If the phaser is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), phase_barrier::BoxError> {
    /// let phaser = phase_barrier::Phaser::new();
    /// let (mut me, mut other) = (phaser.join()?, phaser.join()?);
    /// for phase in 0..3 {
    ///     let (mine, theirs) = (me.arrive_current()?, other.arrive_current()?);
    ///     assert_eq!((mine, theirs), (phase, phase));
    ///     phaser.wait_for_phase(mine).await?;
    /// }
    /// # Ok(()) }
    /// ```
    pub fn arrive_current(&mut self) -> Result<u64, Closed> {
        self.membership.arrive_current()
    }

    /// Reports to the open phase and leaves, without waiting. Returns that phase.
    ///
    /// Unlike after [`leave`](Self::leave), the phase passes once all who remain have arrived, even
    /// if none remain. So its action runs in whatever order they go. Any result that this
    /// participant had yet to collect is forgone, and it is in no count from now on.
    ///
    /// # Errors
    ///
    /// If the phaser is closed. It has left all the same.
    ///
    /// # Examples
    ///
    /// ```
    /// let phaser = phase_barrier::Phaser::new();
    /// for me in phaser.join_many(3)? {
    ///     assert_eq!(me.arrive_and_leave()?, 0);
    /// }
    /// assert_eq!((phaser.status().completed(), phaser.participants()), (1, 0));
    /// # Ok::<(), phase_barrier::BoxError>(())
    /// ```
    pub fn arrive_and_leave(mut self) -> Result<u64, Closed> {
        self.membership.arrive_and_leave()
    }
}
