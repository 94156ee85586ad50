//! What the caller tells selection.

use std::path::PathBuf;

use jripple_names::{Patterns, Scope};

use crate::shard::Shard;

/// A system property that the coming run has with another value.
#[derive(Debug, Clone)]
pub struct ChangedProperty {
    /// Its name.
    pub name: String,
    /// Whether only one of the two runs has it.
    pub is_new_or_gone: bool,
}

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
    /// The system properties that have another value than in the recorded run.
    pub changed_properties: Vec<ChangedProperty>,
    /// Whether [`scope`](Self::scope) is only a guess, so that a test with a record belongs to the suite anyway.
    pub scope_is_a_guess: bool,
    /// The part of the selected tests that this machine runs.
    pub shard: Option<Shard>,
    /// A reason to run every test, if the caller knows one.
    pub everything: Option<String>,
}
