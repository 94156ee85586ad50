//! What the data file says besides hits: the notes that other threads have sent. A reset leaves it alone.

use std::collections::{BTreeMap, HashSet};

use jripple_coverage::file::Records;
use jripple_coverage::{Condition, Digest, Gap};

use crate::survey::Findings;

/// A program may define classes without end. After so many, its further time no longer counts as observed.
const MAX_PASSED_OVER: usize = 100_000;

#[derive(Default)]
pub struct Notebook {
    pub locations: Vec<String>,
    pub gaps: Vec<Gap>,
    pub conditions: Vec<Condition>,
    surveyed: Findings,
    passed_over: Vec<Digest>,
    /// The same names, to find them.
    is_passed_over: HashSet<Digest>,
}

/// How many notes of each kind there were at some time. The default is the time before any.
#[derive(Default, PartialEq, Eq)]
pub struct Mark {
    locations: usize,
    gaps: usize,
    conditions: usize,
    inventories: usize,
    loaded: usize,
    passed_over: usize,
}

impl Mark {
    pub const NONE: Mark =
        Mark { locations: 0, gaps: 0, conditions: 0, inventories: 0, loaded: 0, passed_over: 0 };
}

impl Notebook {
    pub fn mark(&self) -> Mark {
        Mark {
            locations: self.locations.len(),
            gaps: self.gaps.len(),
            conditions: self.conditions.len(),
            inventories: self.surveyed.inventories.len(),
            loaded: self.surveyed.loaded.len(),
            passed_over: self.passed_over.len(),
        }
    }

    pub fn add_findings(&mut self, Findings { inventories, loaded }: Findings) {
        self.surveyed.inventories.extend(inventories);
        self.surveyed.loaded.extend(loaded);
    }

    pub fn pass_over(&mut self, name: Digest) {
        if self.knows_all_passed_over() && self.is_passed_over.insert(name) {
            self.passed_over.push(name);
        }
    }

    pub fn knows_all_passed_over(&self) -> bool {
        self.passed_over.len() < MAX_PASSED_OVER
    }

    /// The id of each inventory after `mark`, and since when the JVM has had it. Of two equal ones the first counts.
    pub fn inventory_times(&self, mark: &Mark) -> BTreeMap<Digest, u64> {
        self.surveyed.inventories[mark.inventories..]
            .iter()
            .rev()
            .map(|listed| (listed.id, listed.since))
            .collect()
    }

    pub fn write_since(&self, mark: &Mark, out: &mut Records) {
        for url in &self.locations[mark.locations..] {
            out.location(url);
        }
        for gap in &self.gaps[mark.gaps..] {
            out.gap(gap);
        }
        out.conditions(self.conditions[mark.conditions..].iter());
        for listed in &self.surveyed.inventories[mark.inventories..] {
            out.inventory(listed.id, &listed.inventory);
        }
        out.loaded(self.surveyed.loaded[mark.loaded..].iter().map(|(class, methods)| (*class, methods)));
        out.passed_over(self.passed_over[mark.passed_over..].iter());
    }
}
