//! What an impact consists of.

use std::collections::BTreeSet;

use serde::Serialize;

/// A type or member that changed.
#[derive(Debug, Clone, PartialEq, Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub struct Changed {
    /// Its node's name.
    pub name: String,
    /// In a word or two: `code`, `declaration`, `added`, `removed` or `named`.
    pub how: BTreeSet<&'static str>,
    /// Its source file, with the package as a path.
    pub file: Option<String>,
    /// The lines with new instructions, in the later build.
    pub lines: BTreeSet<u16>,
    /// The recorded tests that reach the change, or that read what it has left in a field.
    pub tests: BTreeSet<String>,
    /// Whether it has new code that no test reaches; `None` without data.
    pub untested: Option<bool>,
    /// The lines of that code.
    pub untested_lines: BTreeSet<u16>,
    /// Whether the data has it only as it was in some third build, and so cannot tell who reaches it.
    pub ran_as_other_code: bool,
}

/// One edge on the way from a dependent to a change.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[allow(missing_docs, reason = "they read as a sentence")]
pub struct Step {
    pub from: String,
    pub verb: &'static str,
    pub to: String,
}

/// What the recorded tests say of a dependent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    /// Tests ran it, and all of its way to the change.
    Ran,
    /// They say nothing: the data names no tests, or none reaches the change.
    Possible,
    /// It is one of the tests that reach the change.
    Test,
    /// They give no sign that it leads to the change.
    NotRun,
}

/// A type or member that depends on a change.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Dependent {
    /// Its node's name.
    pub name: String,
    /// The product of the weights along `path`.
    pub score: f64,
    /// Its strongest way to a change.
    pub path: Vec<Step>,
    /// Whether tests went that way.
    pub standing: Standing,
    /// How many did.
    pub tests: usize,
}

/// The impact of a change.
#[derive(Debug, Clone, PartialEq, Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub struct Impact {
    /// By name.
    pub changes: Vec<Changed>,
    /// By standing, and then the highest score first.
    pub dependents: Vec<Dependent>,
    /// Whether the data names tests.
    pub per_test: bool,
}
