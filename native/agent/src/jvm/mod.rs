//! The border with the JVM. No panic and no Java exception crosses it.

mod entry;
pub mod hotspot;
mod jvmti;

/// Runs `work`, giving `None` if it panics. The panic hook has logged the cause.
fn shielded<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok().flatten()
}
