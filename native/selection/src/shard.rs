//! Splits the selected tests among several machines, so that all finish at about the same time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;
use std::time::Duration;

use jripple_coverage::{Coverage, Runner};
use jripple_names::outermost_class;

const MAX_SHARDS: usize = 10_000;

/// What a test is taken to last if no test has a record.
const UNKNOWN_DURATION: Duration = Duration::from_millis(1);

/// One of several machines, written `K/N` with `K` from 1 to `N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// Counted from zero.
    position: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Shard, String> {
        let numbers =
            text.split_once('/').and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
        match numbers {
            Some((number, count)) if (1..=count).contains(&number) && count <= MAX_SHARDS => {
                Ok(Shard { position: number - 1, count })
            }
            _ => Err(format!(
                "a shard is written K/N, such as 2/4, with K from 1 to N and N at most {MAX_SHARDS}"
            )),
        }
    }
}

/// How long the selected tests of each outermost class will take, with its set-up.
fn durations<'t>(tests: &[&'t String], coverage: &Coverage) -> BTreeMap<&'t str, Duration> {
    let mut in_tests: BTreeMap<&str, Duration> = BTreeMap::new();
    let mut recorded = 0;
    for (runner, record) in &coverage.tests {
        if let Runner::Test(name) = runner {
            *in_tests.entry(outermost_class(name)).or_default() += record.duration;
            recorded += 1;
        }
    }
    let usual = in_tests.values().sum::<Duration>().checked_div(recorded).unwrap_or(UNKNOWN_DURATION);
    let duration_of = |runner| coverage.tests.get(&runner).map(|record| record.duration);
    // A class's duration includes that of its tests.
    let set_up_of = |class: &str| {
        let whole = duration_of(Runner::Class(class.into())).unwrap_or_default();
        whole.saturating_sub(in_tests.get(class).copied().unwrap_or_default())
    };
    let mut found = BTreeMap::new();
    for test in tests {
        let class = outermost_class(test);
        *found.entry(class).or_insert_with(|| set_up_of(class)) +=
            duration_of(Runner::Test((*test).clone())).unwrap_or(usual);
    }
    found
}

impl Shard {
    /// The selected tests that fall to other shards. A class stays in one piece, and each goes to the shard
    /// with the least to do so far, from the longest on. Every machine comes to the same result.
    pub(crate) fn tests_of_others<'t>(
        self,
        selected: impl Iterator<Item = &'t String>,
        coverage: &Coverage,
    ) -> BTreeSet<String> {
        let tests: Vec<&String> = selected.collect();
        let mut classes: Vec<(&str, Duration)> = durations(&tests, coverage).into_iter().collect();
        classes.sort_by_key(|(class, duration)| (Reverse(*duration), *class));
        let mut loads = vec![Duration::ZERO; self.count];
        let mut own = BTreeSet::new();
        for (class, duration) in classes {
            let lightest = (0..self.count).min_by_key(|shard| loads[*shard]).unwrap_or_default();
            loads[lightest] += duration;
            if lightest == self.position {
                own.insert(class);
            }
        }
        tests.into_iter().filter(|test| !own.contains(outermost_class(test))).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shard_is_counted_from_one() {
        assert_eq!("2/4".parse(), Ok(Shard { position: 1, count: 4 }));
        for bad in ["0/4", "5/4", "4", "1/0", "a/b", "1/10001"] {
            assert!(bad.parse::<Shard>().is_err(), "{bad}");
        }
    }

    #[test]
    fn one_slow_class_weighs_as_much_as_several_quick_ones() {
        let mut coverage = Coverage::default();
        let tests = [("A#x", 2), ("B#x", 2), ("B$Inner#y", 1), ("C#x", 1)].map(|(name, seconds)| {
            coverage.tests.entry(Runner::Test(name.into())).or_default().duration =
                Duration::from_secs(seconds);
            name.to_owned()
        });
        coverage.tests.entry(Runner::Class("C".into())).or_default().duration = Duration::from_secs(5);
        let others = |shard: &str| {
            Vec::from_iter(shard.parse::<Shard>().unwrap().tests_of_others(tests.iter(), &coverage))
        };
        assert_eq!(others("1/2"), ["A#x", "B#x", "B$Inner#y"]);
        assert_eq!(others("2/2"), ["C#x"]);
    }
}
