//! Values and results that count their clones and drops.

use std::sync::{Arc, Mutex};

/// The labels of the [`Tracked`] that are alive, and how many clones were ever made.
#[derive(Clone, Debug, Default)]
pub struct Ledger(Arc<Mutex<(String, usize)>>);

#[derive(Debug)]
pub struct Tracked(pub char, pub Ledger);

impl Ledger {
    pub fn make(&self, label: char) -> Tracked {
        self.0.lock().unwrap().0.push(label);
        Tracked(label, self.clone())
    }

    /// In alphabetical order.
    pub fn alive(&self) -> String {
        let mut labels = Vec::from_iter(self.0.lock().unwrap().0.chars());
        labels.sort();
        String::from_iter(labels)
    }

    pub fn clones(&self) -> usize {
        self.0.lock().unwrap().1
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        self.1.0.lock().unwrap().1 += 1;
        self.1.make(self.0)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let alive = &mut self.1.0.lock().unwrap().0;
        alive.remove(alive.find(self.0).expect("it was dropped twice"));
    }
}
