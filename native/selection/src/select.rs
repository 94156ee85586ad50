//! Safe test selection: the tests that a change can affect. `docs/selection.md` has the rules.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{Change, Program, changes};
use jripple_coverage::{Coverage, Digest, Outcome, Runner, TestRecord};
use jripple_names::{Patterns, Scope, class_of_test, outermost_class};

use crate::affected::{Affected, Everything};
use crate::class_path::ClassPathChange;
use crate::difference::Difference;
use crate::discovery::{Suite, class_of};
use crate::record::Record;
use crate::settings::Settings;
use crate::surroundings::upheaval;

/// The tests to run, and those that need not.
pub struct Selection {
    /// Each test, as `pkg.Class#method`, with the reason.
    pub selected: BTreeMap<String, String>,
    /// The tests that would do just what they did before.
    pub skipped: BTreeSet<String>,
    /// The selected tests that other shards run. They are in neither of the above.
    pub elsewhere: BTreeSet<String>,
    /// Why all tests are selected, if a change reaches them all.
    pub everything: Option<String>,
    /// The runners whose records still hold.
    pub(crate) unaffected: BTreeSet<Runner>,
    /// Empty if everything had to run before the builds were compared.
    pub(crate) changes: Vec<Change>,
    /// The digests of the libraries that have changed or gone.
    pub(crate) changed_libraries: BTreeSet<Digest>,
    pub(crate) suite: Suite,
}

/// Whether the patterns match a test, its class, or the outermost class around that.
/// All three are tried, so that each pattern learns whether it matches anything.
fn names_test(patterns: &Patterns, test: &str) -> bool {
    [test, class_of_test(test), outermost_class(test)].map(|name| patterns.matches(name)).contains(&true)
}

/// Why a record does not vouch for a runner, whatever has changed.
fn unsettled(record: &TestRecord) -> Option<&'static str> {
    match record.outcome {
        Outcome::Failed => Some("it failed last time"),
        Outcome::Unfinished => Some("it has no recorded pass"),
        Outcome::Passed | Outcome::Skipped => None,
    }
}

/// The tests of the later build: those that its classes show, and those that only the record knows.
fn all_tests(
    coverage: &Coverage,
    [before, after]: [&Program<'_>; 2],
    [old, new]: [&Suite; 2],
) -> BTreeSet<String> {
    let is_gone = |runner: &Runner, name: &String| {
        old.tests.contains_key(name)
            || class_of(runner)
                .is_some_and(|class| before.find(&class).is_some() && after.find(&class).is_none())
    };
    // A test that is disabled has a record, and nothing in it.
    let is_disabled = |record: &TestRecord| record.outcome == Outcome::Skipped && record.hits.is_empty();
    let recorded = coverage.tests.iter().filter_map(|(runner, record)| match runner {
        Runner::Test(name) if !is_gone(runner, name) && !is_disabled(record) => Some(name),
        _ => None,
    });
    recorded.chain(new.tests.keys()).cloned().collect()
}

/// Picks the tests to run on `after`, given what they did on `before`. The records must have been
/// through [`link`](crate::link), as those of a baseline have.
pub fn select(
    coverage: &Coverage,
    before: &Program<'_>,
    after: &Program<'_>,
    settings: &Settings,
) -> Selection {
    let (old_suite, suite) =
        rayon::join(|| Suite::of(before, coverage.tests.keys()), || Suite::of(after, coverage.tests.keys()));
    let mut tests = all_tests(coverage, [before, after], [&old_suite, &suite]);
    // Whatever the selection comes to, the patterns learn which of them match anything.
    settings.try_ignored(coverage, [before.build, after.build]);
    for test in &tests {
        names_test(&settings.always, test);
    }
    tests.retain(|test| is_in_scope(test, coverage, settings));
    let mut selection = Selection::of_nothing(suite);

    let reasons = selection.find_affected(coverage, [before, after], &old_suite, settings);
    let decide = |reasons| Decision::new(coverage, &selection.suite, &tests).make(reasons, &settings.always);
    match reasons.and_then(decide) {
        Ok(Verdicts { selected, unaffected }) => {
            selection.skipped = tests.into_iter().filter(|test| !selected.contains_key(test)).collect();
            selection.selected = selected;
            selection.unaffected = unaffected;
        }
        Err(reason) => {
            selection.selected = tests.into_iter().map(|test| (test, reason.clone())).collect();
            selection.everything = Some(reason);
        }
    }
    if let Some(shard) = settings.shard {
        selection.elsewhere = shard.tests_of_others(selection.selected.keys(), coverage);
        selection.selected.retain(|test, _| !selection.elsewhere.contains(test));
    }
    selection
}

fn is_in_scope(test: &str, coverage: &Coverage, settings: &Settings) -> bool {
    let Scope { includes, excludes } = &settings.scope;
    let is_excluded = names_test(excludes, test);
    let matches = (includes.is_empty() || names_test(includes, test)) && !is_excluded;
    matches || (settings.scope_is_a_guess && coverage.tests.contains_key(&Runner::Test(test.into())))
}

impl Selection {
    pub(crate) fn of_nothing(suite: Suite) -> Selection {
        Selection {
            selected: BTreeMap::new(),
            skipped: BTreeSet::new(),
            elsewhere: BTreeSet::new(),
            everything: None,
            unaffected: BTreeSet::new(),
            changes: Vec::new(),
            changed_libraries: BTreeSet::new(),
            suite,
        }
    }

    /// Notes what has changed, and returns for each runner why it is affected, if it is.
    fn find_affected(
        &mut self,
        coverage: &Coverage,
        [before, after]: [&Program<'_>; 2],
        old_suite: &Suite,
        settings: &Settings,
    ) -> Result<Vec<Option<String>>, Everything> {
        if let Some(reason) = upheaval(coverage, settings) {
            return Err(reason);
        }
        let class_path = ClassPathChange::find(coverage, after.build, settings)?;
        self.changes = changes(before, after);
        self.changed_libraries = class_path.changed.keys().copied().collect();
        let record = Record::new(before, coverage);
        let difference = Difference {
            after,
            suite: &self.suite,
            changes: &self.changes,
            class_path: &class_path,
            settings,
        };
        Affected::find(coverage, &record, old_suite, &difference)
    }
}

/// The outcome of a [`Decision`]. The fields are those of [`Selection`].
struct Verdicts {
    selected: BTreeMap<String, String>,
    unaffected: BTreeSet<Runner>,
}

/// Goes from the runners that are affected to the tests that must run. A test keeps its first reason.
struct Decision<'d> {
    coverage: &'d Coverage,
    suite: &'d Suite,
    /// The tests of the later build.
    tests: &'d BTreeSet<String>,
    /// The same tests by their class, with slashes.
    by_class: BTreeMap<String, Vec<&'d String>>,
    /// Tests that need no record of their own, because their whole class was skipped and is unaffected.
    excused: BTreeSet<&'d String>,
    selected: BTreeMap<String, String>,
    unaffected: BTreeSet<Runner>,
}

impl<'d> Decision<'d> {
    fn new(coverage: &'d Coverage, suite: &'d Suite, tests: &'d BTreeSet<String>) -> Decision<'d> {
        let mut by_class: BTreeMap<String, Vec<&String>> = BTreeMap::new();
        for test in tests {
            let class = class_of(&Runner::Test(test.clone())).unwrap_or_default();
            by_class.entry(class).or_default().push(test);
        }
        Decision {
            coverage,
            suite,
            tests,
            by_class,
            excused: BTreeSet::new(),
            selected: BTreeMap::new(),
            unaffected: BTreeSet::new(),
        }
    }

    /// `reasons` says why each runner is affected, in the order of the record.
    fn make(mut self, reasons: Vec<Option<String>>, always: &Patterns) -> Result<Verdicts, Everything> {
        // Go backwards: tests come last in the record, and a test's own reason is the most telling.
        for ((runner, record), reason) in self.coverage.tests.iter().zip(reasons).rev() {
            match reason.or_else(|| unsettled(record).map(Into::into)) {
                Some(reason) => self.add_affected(runner, record, reason)?,
                None => self.add_unaffected(runner, record),
            }
        }
        self.select_new_and_listed(always);
        self.select_ordered_classes();
        let Decision { tests, selected, mut unaffected, .. } = self;
        unaffected.retain(|runner| match runner {
            Runner::Test(name) => tests.contains(name) && !selected.contains_key(name),
            Runner::Class(_) | Runner::Outside => true,
        });
        Ok(Verdicts { selected, unaffected })
    }

    /// The tests that run as part of a class, whose name has slashes.
    fn tests_within(&self, class: &str) -> Vec<&'d String> {
        let classes = self.by_class.iter().filter(|(inner, _)| self.suite.runs_within(inner, class));
        classes.flat_map(|(_, tests)| tests.iter().copied()).collect()
    }

    fn has_recorded_tests_within(&self, class: &str) -> bool {
        let tests = self.coverage.tests.keys().filter(|runner| matches!(runner, Runner::Test(_)));
        tests.filter_map(class_of).any(|inner| self.suite.runs_within(&inner, class))
    }

    fn add_affected(
        &mut self,
        runner: &Runner,
        record: &TestRecord,
        reason: String,
    ) -> Result<(), Everything> {
        match runner {
            Runner::Outside => return Err(format!("the work outside any test is affected: {reason}")),
            Runner::Test(name) => {
                if self.tests.contains(name) {
                    self.selected.insert(name.clone(), reason);
                }
            }
            Runner::Class(name) => {
                let reason = format!("the set-up of {name} is affected: {reason}");
                let class = class_of(runner).unwrap_or_default();
                let own = self.tests_within(&class);
                // A class that ran code and has no tests is a suite. It sets up for the tests of other
                // classes, and the record does not say which.
                let is_suite = own.is_empty()
                    && !self.has_recorded_tests_within(&class)
                    && !record.hits.is_empty()
                    && record.outcome != Outcome::Failed;
                if is_suite {
                    return Err(reason);
                }
                for test in own {
                    self.selected.entry(test.clone()).or_insert_with(|| reason.clone());
                }
            }
        }
        Ok(())
    }

    fn add_unaffected(&mut self, runner: &Runner, record: &TestRecord) {
        if matches!(runner, Runner::Class(_)) && record.outcome == Outcome::Skipped {
            let own = self.tests_within(&class_of(runner).unwrap_or_default());
            self.excused.extend(own);
        }
        self.unaffected.insert(runner.clone());
    }

    fn select_new_and_listed(&mut self, always: &Patterns) {
        for test in self.tests {
            let is_known =
                self.excused.contains(test) || self.coverage.tests.contains_key(&Runner::Test(test.clone()));
            let reason = if !is_known {
                "it is new, or has not run"
            } else if names_test(always, test) {
                "it is on the list of tests that always run"
            } else {
                continue;
            };
            self.selected.entry(test.clone()).or_insert_with(|| reason.into());
        }
    }

    /// Tests that run in a fixed order may build on each other, so one that is selected takes all along.
    fn select_ordered_classes(&mut self) {
        for (class, tests) in &self.by_class {
            let is_ordered = self.suite.classes.get(class).is_some_and(|class| class.is_ordered);
            if is_ordered && let Some(first) = tests.iter().find(|test| self.selected.contains_key(**test)) {
                let reason = || format!("it runs in a fixed order with {first}");
                for &test in tests {
                    self.selected.entry(test.clone()).or_insert_with(reason);
                }
            }
        }
    }
}
