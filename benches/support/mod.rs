//! What `peers` and `compare` share: the command line, the sampling and the tables.

pub mod load;
pub mod options;
pub mod runtime;
pub mod table;
pub mod tasks;
#[path = "../../tests/support/yielding.rs"]
pub mod yielding;
