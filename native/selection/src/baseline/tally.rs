//! What a run came to, in one line.

use std::collections::BTreeMap;
use std::time::Duration;

use jripple_coverage::{Coverage, Outcome, Runner, TestRecord};
use jripple_names::outermost_class;

use super::contents::Named;

/// The numbers of a run that has ended.
#[derive(Debug, PartialEq)]
pub struct Tally {
    /// The tests that ran.
    pub ran: usize,
    /// The tests that did not need to.
    pub skipped: usize,
    /// The selected tests that were left to other shards.
    pub elsewhere: usize,
    /// How long the skipped tests took when they last ran, with the set-up of classes that were skipped whole.
    pub saved: Duration,
    /// The reason that the most tests ran for, and their number.
    pub largest_reason: Option<(String, usize)>,
}

/// The tests that have run, as opposed to those that are disabled.
fn tests_of(coverage: &Coverage) -> impl Iterator<Item = (&String, &TestRecord)> {
    coverage.tests.iter().filter_map(|(runner, record)| match runner {
        Runner::Test(name) if record.outcome != Outcome::Skipped || !record.hits.is_empty() => {
            Some((name, record))
        }
        _ => None,
    })
}

/// A reason without the way by which it reached one test.
fn root_of(reason: &str) -> &str {
    let root = reason.rsplit(": ").next().unwrap_or(reason);
    root.rsplit_once(" at line ").map_or(root, |(change, _)| change)
}

impl Tally {
    pub(super) fn of(kept: &Coverage, fresh: &Coverage, reasons: &Named, elsewhere: usize) -> Tally {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for reason in tests_of(fresh).filter_map(|(name, _)| reasons.get(name)) {
            *counts.entry(root_of(reason)).or_default() += 1;
        }
        let largest_reason =
            counts.into_iter().max_by_key(|(_, count)| *count).map(|(reason, count)| (reason.into(), count));

        let mut saved_by_class: BTreeMap<&str, Duration> = BTreeMap::new();
        let mut skipped = 0;
        for (name, record) in
            tests_of(kept).filter(|(name, _)| !fresh.tests.contains_key(&Runner::Test((*name).clone())))
        {
            *saved_by_class.entry(outermost_class(name)).or_default() += record.duration;
            skipped += 1;
        }
        for (class, saved) in &mut saved_by_class {
            let set_up = Runner::Class((*class).into());
            if let Some(whole) = kept.tests.get(&set_up).filter(|_| !fresh.tests.contains_key(&set_up)) {
                *saved = whole.duration.max(*saved);
            }
        }
        Tally {
            ran: tests_of(fresh).count(),
            skipped,
            elsewhere,
            saved: saved_by_class.values().sum(),
            largest_reason,
        }
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let tests = if self.ran == 1 { "test" } else { "tests" };
        write!(f, "{} {tests} ran, {} skipped", self.ran, self.skipped)?;
        if self.elsewhere > 0 {
            write!(f, ", {} left to other shards", self.elsewhere)?;
        }
        write!(f, ", about {:.1} s saved", self.saved.as_secs_f64())?;
        match &self.largest_reason {
            Some((reason, count)) => write!(f, "; the largest reason, for {count}: {reason}"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lasting(runners: &[(&str, u64)]) -> Coverage {
        let mut coverage = Coverage::default();
        for (name, seconds) in runners {
            let runner = if name.contains('#') {
                Runner::Test(name.to_string())
            } else {
                Runner::Class(name.to_string())
            };
            coverage.tests.entry(runner).or_default().duration = Duration::from_secs(*seconds);
        }
        coverage
    }

    #[test]
    fn only_a_class_that_is_skipped_whole_saves_its_set_up() {
        let kept = lasting(&[("A", 10), ("A#x", 1), ("B", 20), ("B#x", 2)]);
        let fresh = lasting(&[("B", 19), ("B#y", 1), ("B#z", 1)]);
        let reasons = [
            ("B#y", "method A#m() changed at line 3"),
            ("B#z", "it relies on a cache: method A#m() changed at line 4"),
        ];
        let reasons = reasons.into_iter().map(|(test, reason)| (test.into(), reason.into())).collect();
        assert_eq!(
            Tally::of(&kept, &fresh, &reasons, 0).to_string(),
            "2 tests ran, 2 skipped, about 12.0 s saved; the largest reason, for 2: method A#m() changed"
        );
    }
}
