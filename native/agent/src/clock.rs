//! The times and numbers that tell runs apart.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

use jripple_coverage::RunId;

/// Milliseconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}

/// It is never zero, which stands for merged data.
pub fn random_run() -> RunId {
    RunId(RandomState::new().hash_one((std::process::id(), now())) | 1)
}
