//! What the data file says besides hits: the notes that other threads have sent. A reset leaves it alone.

use jripple_coverage::file::Records;
use jripple_coverage::{Condition, Gap};

#[derive(Default)]
pub struct Notebook {
    pub locations: Vec<String>,
    pub gaps: Vec<Gap>,
    pub conditions: Vec<Condition>,
}

/// How many notes of each kind there were at some time. The default is the time before any.
#[derive(Default, PartialEq, Eq)]
pub struct Mark {
    locations: usize,
    gaps: usize,
    conditions: usize,
}

impl Notebook {
    pub fn mark(&self) -> Mark {
        Mark { locations: self.locations.len(), gaps: self.gaps.len(), conditions: self.conditions.len() }
    }

    pub fn write_since(&self, mark: &Mark, out: &mut Records) {
        for url in &self.locations[mark.locations..] {
            out.location(url);
        }
        for gap in &self.gaps[mark.gaps..] {
            out.gap(gap);
        }
        out.conditions(self.conditions[mark.conditions..].iter());
    }
}
