//! What the caller tells selection.

use std::path::PathBuf;

use jripple_names::{Patterns, Scope};

/// What is known about the coming run, and what the user wants of it.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// Tests, or their classes, that always run.
    pub always: Patterns,
    /// The tests, or their classes, that belong to the suite at all.
    pub scope: Scope,
    /// Resources and files whose changes do not count.
    pub ignored: Patterns,
    /// The class path. Without it, dependencies are looked for where they were.
    pub class_path: Option<Vec<PathBuf>>,
    /// The JDK's home. Without it, the one that was recorded.
    pub jdk: Option<PathBuf>,
    /// The JVM's arguments. Without them, they are taken to be the same.
    pub jvm_arguments: Option<Vec<String>>,
    /// A reason to run every test, if the caller knows one.
    pub everything: Option<String>,
}
