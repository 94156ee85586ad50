//! Safe test selection: the tests that a change can affect. `docs/selection.md` has the rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::Settings;
use crate::affected::Affected;
use crate::discovery::{Suite, class_of};
use crate::record::Record;
use crate::surroundings::{Surroundings, own_paths};
use jripple_coverage::{Coverage, Input, Outcome, Patterns, Runner, Scope, TestRecord};

use jripple_changes::{Change, Program, changes};

/// The tests to run, and those that need not.
pub struct Selection {
    /// Each test, as `pkg.Class#method`, with the reason.
    pub selected: BTreeMap<String, String>,
    /// The tests that would do just what they did before.
    pub skipped: BTreeSet<String>,
    /// Why all tests are selected, if a change reaches them all.
    pub everything: Option<String>,
    /// The runners whose records still hold.
    pub(crate) unaffected: BTreeSet<Runner>,
    /// Empty if everything had to run before the builds were compared.
    pub(crate) changes: Vec<Change>,
    pub(crate) suite: Suite,
}

fn names_test(patterns: &Patterns, test: &str) -> bool {
    let class = test.split('#').next().unwrap_or(test);
    [test, class, class.split('$').next().unwrap_or(class)].iter().any(|name| patterns.matches(name))
}

/// Why a record does not vouch for a runner, whatever has changed.
fn unsettled(record: &TestRecord) -> Option<&'static str> {
    match record.outcome {
        Outcome::Failed => Some("it failed last time"),
        Outcome::Unfinished => Some("it has no recorded pass"),
        _ => record.inputs.contains(&Input::Process).then_some("it starts a process"),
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
    let recorded = coverage.tests.iter().filter_map(|(runner, record)| match runner {
        // A test that is disabled has a record, and nothing in it.
        Runner::Test(name)
            if !(is_gone(runner, name) || record.outcome == Outcome::Skipped && record.hits.is_empty()) =>
        {
            Some(name)
        }
        _ => None,
    });
    recorded.chain(new.tests.keys()).cloned().collect()
}

/// Picks the tests to run on `after`, given what they did on `before`.
pub fn select(
    coverage: &Coverage,
    before: &Program<'_>,
    after: &Program<'_>,
    settings: &Settings,
) -> Selection {
    let builds = [before.build, after.build];
    let surroundings = Surroundings { coverage, settings, builds, own: own_paths(coverage, builds) };
    let (old_suite, suite) =
        rayon::join(|| Suite::of(before, coverage.tests.keys()), || Suite::of(after, coverage.tests.keys()));
    let upheaval = settings.everything.clone().or_else(|| surroundings.upheaval());
    let changes = if upheaval.is_some() { Vec::new() } else { changes(before, after) };
    let reasons = match upheaval {
        Some(everything) => Err(everything),
        None => {
            let record = Record::new(before, coverage.tests.iter().collect());
            Affected::find(&record, &old_suite, after, &changes, &surroundings)
                .map(|affected| affected.reasons)
        }
    };
    let mut tests = all_tests(coverage, [before, after], [&old_suite, &suite]);
    let Scope { includes, excludes } = &settings.scope;
    tests.retain(|test| (includes.is_empty() || names_test(includes, test)) && !names_test(excludes, test));

    let (selected, skipped, everything, unaffected) = Default::default();
    let mut selection = Selection { selected, skipped, everything, unaffected, changes, suite };
    match reasons.and_then(|reasons| selection.decide(coverage, reasons, &tests, &settings.always)) {
        Ok(()) => {
            selection.skipped =
                tests.into_iter().filter(|test| !selection.selected.contains_key(test)).collect()
        }
        Err(reason) => {
            selection.selected = tests.into_iter().map(|test| (test, reason.clone())).collect();
            selection.everything = Some(reason);
        }
    }
    selection
}

impl Selection {
    /// Goes from the reasons of runners, in the order of the record, to those of tests.
    fn decide(
        &mut self,
        coverage: &Coverage,
        reasons: Vec<Option<String>>,
        tests: &BTreeSet<String>,
        always: &Patterns,
    ) -> Result<(), String> {
        let mut members: BTreeMap<String, Vec<&String>> = BTreeMap::new();
        for test in tests {
            members.entry(class_of(&Runner::Test(test.clone())).unwrap_or_default()).or_default().push(test);
        }
        let within = |outer: &str| {
            members
                .iter()
                .filter(|(inner, _)| self.suite.runs_within(inner, outer))
                .flat_map(|(_, tests)| tests.iter().copied())
                .collect::<Vec<_>>()
        };
        let (mut selected, mut unaffected, mut excused) = (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
        // Tests come last in the record, and a test's own reason is the most telling.
        for ((runner, record), reason) in coverage.tests.iter().zip(reasons).rev() {
            let class = class_of(runner).unwrap_or_default();
            match (runner, reason.or_else(|| unsettled(record).map(Into::into))) {
                (Runner::Outside, Some(reason)) => {
                    return Err(format!("the work outside any test is affected: {reason}"));
                }
                (Runner::Test(name), Some(reason)) => {
                    selected.extend(tests.get(name).map(|name| (name.clone(), reason)))
                }
                (Runner::Class(name), Some(reason)) => {
                    let own = within(&class);
                    // A suite class sets up for the tests of others.
                    let has_tests = coverage.tests.keys().any(|other| {
                        matches!(other, Runner::Test(_))
                            && class_of(other).is_some_and(|inner| self.suite.runs_within(&inner, &class))
                    });
                    if own.is_empty()
                        && !has_tests
                        && !record.hits.is_empty()
                        && record.outcome != Outcome::Failed
                    {
                        return Err(format!("the set-up of {name} is affected: {reason}"));
                    }
                    for test in own {
                        selected
                            .entry(test.clone())
                            .or_insert_with(|| format!("the set-up of {name} is affected: {reason}"));
                    }
                }
                (_, None) => {
                    excused.extend(
                        (matches!(runner, Runner::Class(_)) && record.outcome == Outcome::Skipped)
                            .then(|| within(&class))
                            .into_iter()
                            .flatten(),
                    );
                    unaffected.insert(runner.clone());
                }
            }
        }
        for test in tests {
            let is_known = excused.contains(test) || coverage.tests.contains_key(&Runner::Test(test.clone()));
            let reason = if !is_known {
                Some("it is new, or has not run")
            } else {
                names_test(always, test).then_some("it is on the list of tests that always run")
            };
            reason
                .into_iter()
                .for_each(|reason| _ = selected.entry(test.clone()).or_insert_with(|| reason.into()));
        }
        for (_, tests) in members
            .iter()
            .filter(|(class, _)| self.suite.classes.get(*class).is_some_and(|class| class.is_ordered))
        {
            if let Some(first) = tests.iter().find(|test| selected.contains_key(**test)) {
                tests.iter().for_each(|test| {
                    _ = selected
                        .entry((*test).clone())
                        .or_insert_with(|| format!("it runs in a fixed order with {first}"))
                });
            }
        }
        unaffected.retain(|runner| !matches!(runner, Runner::Test(name) if selected.contains_key(name) || !tests.contains(name)));
        (self.selected, self.unaffected) = (selected, unaffected);
        Ok(())
    }
}
