//! Values and results that are counted, round by round, for as long as they live.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Value,
    Result,
}

/// How many [`Token`]s are alive, by round and sort.
#[derive(Clone, Debug, Default)]
pub struct Ledger(Arc<Mutex<BTreeMap<(u64, Sort), usize>>>);

impl Ledger {
    pub fn issue(&self, round: u64, sort: Sort) -> Token {
        *self.0.lock().unwrap().entry((round, sort)).or_default() += 1;
        Token { round, sort, ledger: self.clone() }
    }

    /// What is alive of the rounds up to `last`.
    pub fn alive(&self, last: u64) -> Vec<(u64, Sort, usize)> {
        let counts = self.0.lock().unwrap();
        let early = counts.range(..=(last, Sort::Result));
        early.map(|(&(round, sort), &count)| (round, sort, count)).collect()
    }
}

#[derive(Debug)]
pub struct Token {
    pub round: u64,
    sort: Sort,
    ledger: Ledger,
}

impl Clone for Token {
    fn clone(&self) -> Self {
        self.ledger.issue(self.round, self.sort)
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        let (mut counts, key) = (self.ledger.0.lock().unwrap(), (self.round, self.sort));
        let count = counts.get_mut(&key).expect("a value or a result was dropped twice");
        *count -= 1;
        if *count == 0 {
            counts.remove(&key);
        }
    }
}
