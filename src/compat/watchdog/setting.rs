//! The environment variable that gives every drop-in barrier a timeout.

use std::string::String;
use std::sync::LazyLock;
use std::time::Duration;
use std::{env, format};

pub(super) const VARIABLE: &str = "PHASE_BARRIER_PANIC_AFTER_SECS";

/// `None` if the variable is off. Otherwise its timeout, or what is wrong with its value.
pub(super) static FROM_ENVIRONMENT: LazyLock<Option<Result<Duration, String>>> =
    LazyLock::new(|| parse(&env::var_os(VARIABLE)?.to_string_lossy()));

fn parse(value: &str) -> Option<Result<Duration, String>> {
    if value.trim().is_empty() {
        return None;
    }
    match value.trim().parse::<f64>() {
        Ok(0.0) => None,
        // A timeout that is too large for the clock would never fire.
        Ok(seconds) if seconds > 0.0 => Duration::try_from_secs_f64(seconds).ok().map(Ok),
        _ => Some(Err(format!(
            "{VARIABLE} is `{value}`, but must be a number of seconds, such as 5 or 0.5"
        ))),
    }
}
