//! A roll call as one line of text.

use std::fmt::{self, Display};
use std::string::{String, ToString};
use std::vec::Vec;

use super::Attendance;

pub(super) struct Summary {
    phase: u64,
    missing: Names,
    withdrawn: Names,
}

/// How many there are, and the first few.
#[derive(Default)]
struct Names {
    count: usize,
    shown: Vec<String>,
}

impl Summary {
    /// Keeps at most `limit` names of each kind.
    pub(super) fn new<'a>(
        phase: u64,
        limit: usize,
        seats: impl IntoIterator<Item = (Attendance, &'a dyn Display)>,
    ) -> Self {
        let (mut missing, mut withdrawn) = (Names::default(), Names::default());
        for (attendance, name) in seats {
            let names = match attendance {
                Attendance::Withdrawn => &mut withdrawn,
                _ if attendance.holds_up() => &mut missing,
                _ => continue,
            };
            if names.count < limit {
                names.shown.push(name.to_string());
            }
            names.count += 1;
        }
        Self { phase, missing, withdrawn }
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase {}: ", self.phase)?;
        match self.missing.count {
            0 => f.write_str("nobody missing")?,
            count => write!(f, "{count} missing ({})", self.missing)?,
        }
        match self.withdrawn.count {
            0 => Ok(()),
            count => write!(f, ", {count} withdrawn ({})", self.withdrawn),
        }
    }
}

impl Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown.join(", "))?;
        match self.count - self.shown.len() {
            0 => Ok(()),
            more if self.shown.is_empty() => write!(f, "{more} more"),
            more => write!(f, " and {more} more"),
        }
    }
}
