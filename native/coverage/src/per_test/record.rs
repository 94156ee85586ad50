//! What each test ran.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jripple_classfile::Fingerprint;
use xxhash_rust::xxh3::Xxh3;

use super::input::Input;
use crate::bits::MethodBits;

/// One version of one method, in 64 bits: a suite repeats its methods for every test.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MethodId(pub u64);

impl MethodId {
    /// The id of what a class name and a `MethodKey` name. Data files store it.
    pub fn of(class: &str, name: &str, descriptor: &str, fingerprint: Fingerprint) -> MethodId {
        let mut hash = Xxh3::new();
        for part in [class, name, descriptor] {
            hash.update(part.as_bytes());
            hash.update(&[0xff]);
        }
        hash.update(&fingerprint.0.to_le_bytes());
        MethodId(hash.digest())
    }
}

/// Who was running.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Runner {
    /// No test and no test class: start-up, discovery, shutdown.
    Outside,
    /// A test class outside its tests: constructors, `@BeforeAll`, class rules.
    Class(String),
    /// A test, as `pkg.Class#method`, with all its parameters and repetitions.
    Test(String),
}

impl std::fmt::Display for Runner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Runner::Outside => f.write_str("(outside any test)"),
            Runner::Class(name) => write!(f, "{name} (set-up)"),
            Runner::Test(name) => f.write_str(name),
        }
    }
}

/// How a test ended, from best to worst. If it ran several times, the worst outcome counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
#[allow(missing_docs, reason = "the type says it")]
pub enum Outcome {
    #[default]
    Passed,
    /// It is disabled, or an assumption did not hold.
    Skipped,
    /// The JVM ended first.
    Unfinished,
    Failed,
}

impl Outcome {
    /// By their stored number.
    pub const ALL: [Outcome; 4] = [Outcome::Passed, Outcome::Skipped, Outcome::Unfinished, Outcome::Failed];

    /// In lower case.
    pub fn name(self) -> &'static str {
        ["passed", "skipped", "unfinished", "failed"][self as usize]
    }
}

/// What one runner did, or what was done for one piece of shared work.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct TestRecord {
    /// The worst of its runs.
    pub outcome: Outcome,
    /// The longest of its runs.
    pub duration: Duration,
    /// What it entered.
    pub hits: BTreeMap<MethodId, MethodBits>,
    /// What else it depended on.
    pub inputs: BTreeSet<Input>,
}

impl TestRecord {
    /// Adds another run of the same test.
    pub fn merge(&mut self, other: TestRecord) {
        self.outcome = self.outcome.max(other.outcome);
        self.duration = self.duration.max(other.duration);
        self.inputs.extend(other.inputs);
        if self.hits.is_empty() {
            self.hits = other.hits;
        } else {
            for (id, bits) in &other.hits {
                bits.add_to(&mut self.hits, *id);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_runs_keep_the_worst_outcome_and_the_longest_time() {
        let run = |outcome, seconds| TestRecord {
            outcome,
            duration: Duration::from_secs(seconds),
            ..TestRecord::default()
        };
        let mut record = run(Outcome::Failed, 1);
        record.merge(run(Outcome::Passed, 3));
        assert_eq!(record, run(Outcome::Failed, 3));
    }
}
