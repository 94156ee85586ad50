//! What the caller tells selection.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jripple_changes::Build;
use jripple_coverage::{Coverage, Input};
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

impl Settings {
    /// Whether a file is ignored, by its whole path or by its path from the working folder.
    pub(crate) fn ignores_file(&self, path: &str) -> bool {
        let from_here = || Path::new(path).strip_prefix(std::env::current_dir().ok()?).ok()?.to_str();
        !self.ignored.is_empty()
            && (self.ignored.matches_file(path)
                || from_here().is_some_and(|path| self.ignored.matches_file(path)))
    }

    /// Tries the patterns on all that they could name, so that they can tell which of them match nothing.
    pub(crate) fn try_ignored(&self, coverage: &Coverage, builds: [&Build; 2]) {
        if self.ignored.is_empty() {
            return;
        }
        for name in builds.iter().flat_map(|build| build.resources.keys()) {
            self.ignored.matches_file(name);
        }
        let records = coverage.tests.values().chain(coverage.shared.values());
        for input in records.flat_map(|record| &record.inputs).collect::<BTreeSet<_>>() {
            if let Input::Path(_, name, _) | Input::Resource(_, name) = input {
                self.ignores_file(name);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_may_be_named_from_the_working_folder() {
        let settings = Settings { ignored: Patterns::new("logs/**"), ..Settings::default() };
        let here = std::env::current_dir().unwrap();
        assert!(settings.ignores_file(here.join("logs/a.log").to_str().unwrap()));
        assert!(!settings.ignores_file(here.join("old/logs/a.log").to_str().unwrap()));
    }
}
