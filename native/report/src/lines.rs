//! The counters of source lines.

use std::ops::RangeInclusive;

use crate::Counter;

/// The code on one source line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Line {
    pub number: u32,
    pub instructions: Counter,
    pub branches: Counter,
}

impl Line {
    /// Whether any of the line ran.
    pub fn is_covered(&self) -> bool {
        self.instructions.covered > 0
    }

    /// Whether some of the line ran, and some instruction or branch did not.
    pub fn is_partial(&self) -> bool {
        self.is_covered() && self.instructions.missed + self.branches.missed > 0
    }
}

/// Lines with code, ascending, each once.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Lines(Box<[Line]>);

impl FromIterator<Line> for Lines {
    /// Adds up the parts of each line.
    fn from_iter<I: IntoIterator<Item = Line>>(parts: I) -> Lines {
        let mut lines: Vec<Line> = parts.into_iter().collect();
        lines.sort_by_key(|line| line.number);
        lines.dedup_by(|part, line| {
            let same = part.number == line.number;
            if same {
                line.instructions += part.instructions;
                line.branches += part.branches;
            }
            same
        });
        Lines(lines.into())
    }
}

impl std::ops::Deref for Lines {
    type Target = [Line];

    fn deref(&self) -> &[Line] {
        &self.0
    }
}

impl Lines {
    /// The line with this number, if it has code.
    pub fn at(&self, number: u32) -> Option<&Line> {
        self.binary_search_by_key(&number, |line| line.number).ok().map(|at| &self[at])
    }

    /// The line counter.
    pub fn counter(&self) -> Counter {
        let covered = self.iter().filter(|line| line.is_covered()).count() as u32;
        Counter { covered, missed: self.len() as u32 - covered }
    }

    /// The runs of missed lines. Lines without code do not break a run.
    pub fn missed_ranges(&self) -> impl Iterator<Item = RangeInclusive<u32>> + '_ {
        let runs = self.chunk_by(|a, b| a.is_covered() == b.is_covered()).filter(|run| !run[0].is_covered());
        runs.map(|run| run[0].number..=run[run.len() - 1].number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(number: u32, covered: bool) -> Line {
        Line { number, instructions: Counter::one(covered), ..Line::default() }
    }

    #[test]
    fn the_parts_of_a_line_are_added_up() {
        let lines = Lines::from_iter([line(4, false), line(2, false), line(4, true)]);
        assert_eq!(lines.counter(), Counter { missed: 1, covered: 1 });
        assert!(lines.at(4).unwrap().is_partial());
    }

    #[test]
    fn only_a_covered_line_breaks_a_run_of_missed_ones() {
        let lines = Lines::from_iter([line(1, false), line(4, false), line(5, true), line(9, false)]);
        assert_eq!(lines.missed_ranges().collect::<Vec<_>>(), [1..=4, 9..=9]);
    }
}
