//! Making way for JaCoCo's agent.
//!
//! JaCoCo matches its data to class files by their checksum, so it must see each class before any probe of
//! ours is in it. Our own data can be traced back through its probes. So where JaCoCo comes second on the
//! command line, the transformer leaves classes to the native hook, which the JVM calls after all of JaCoCo.

use std::sync::atomic::{AtomicBool, Ordering};

static COMES_LATER: AtomicBool = AtomicBool::new(false);

/// Takes note of a class that is being loaded. If JaCoCo's transformer is, it will be registered after ours.
pub fn notice(class: &str) {
    if class.starts_with("org/jacoco/agent/rt/") && class.ends_with("/CoverageTransformer") {
        COMES_LATER.store(true, Ordering::Relaxed);
    }
}

pub fn comes_later() -> bool {
    COMES_LATER.load(Ordering::Relaxed)
}
