//! The six counters, defined as JaCoCo defines them.

use std::ops::{AddAssign, Index, IndexMut, SubAssign};

/// How many of something were missed, and how many covered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Counter {
    pub missed: u32,
    pub covered: u32,
}

impl Counter {
    /// One item.
    pub fn one(covered: bool) -> Counter {
        Counter { missed: u32::from(!covered), covered: u32::from(covered) }
    }

    /// Missed and covered together.
    pub fn total(self) -> u32 {
        self.missed + self.covered
    }

    /// The covered share, if there is anything to cover.
    pub fn ratio(self) -> Option<f64> {
        (self.total() > 0).then(|| f64::from(self.covered) / f64::from(self.total()))
    }

    /// The covered share as text. It is rounded down, so that 100% means all.
    pub fn percent(self) -> String {
        match (u64::from(self.covered) * 1000).checked_div(self.total().into()) {
            None => "-".into(),
            Some(1000) => "100%".into(),
            Some(thousandths) => format!("{}.{}%", thousandths / 10, thousandths % 10),
        }
    }
}

impl AddAssign for Counter {
    fn add_assign(&mut self, other: Counter) {
        self.missed += other.missed;
        self.covered += other.covered;
    }
}

impl SubAssign for Counter {
    fn sub_assign(&mut self, part: Counter) {
        self.missed -= part.missed;
        self.covered -= part.covered;
    }
}

/// What is counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CounterKind {
    /// Bytecode instructions.
    Instruction,
    /// The ways out of conditional jumps and switches.
    Branch,
    /// Source lines. One is covered if any of its instructions is.
    Line,
    /// Cyclomatic complexity: one for each method, and one for each further way out of a decision.
    Complexity,
    /// Methods, constructors and initialisers with code.
    Method,
    /// Classes with such a method.
    Class,
}

impl CounterKind {
    /// In the order of JaCoCo's reports.
    pub const ALL: [CounterKind; 6] = {
        use CounterKind::*;
        [Instruction, Branch, Line, Complexity, Method, Class]
    };

    /// Whether data of `granularity=method` tells it.
    pub fn follows_from_entries(self) -> bool {
        matches!(self, CounterKind::Method | CounterKind::Class)
    }

    /// The name in JaCoCo's reports.
    pub fn name(self) -> &'static str {
        match self {
            CounterKind::Instruction => "INSTRUCTION",
            CounterKind::Branch => "BRANCH",
            CounterKind::Line => "LINE",
            CounterKind::Complexity => "COMPLEXITY",
            CounterKind::Method => "METHOD",
            CounterKind::Class => "CLASS",
        }
    }
}

/// One counter of each kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Counters([Counter; 6]);

impl Counters {
    /// Whether they count any code.
    pub fn has_code(&self) -> bool {
        self[CounterKind::Instruction].total() + self[CounterKind::Method].total() > 0
    }
}

impl Index<CounterKind> for Counters {
    type Output = Counter;

    fn index(&self, kind: CounterKind) -> &Counter {
        &self.0[kind as usize]
    }
}

impl IndexMut<CounterKind> for Counters {
    fn index_mut(&mut self, kind: CounterKind) -> &mut Counter {
        &mut self.0[kind as usize]
    }
}

impl std::iter::Sum for Counters {
    fn sum<I: Iterator<Item = Counters>>(parts: I) -> Counters {
        let mut sum = Counters::default();
        for part in parts {
            for kind in CounterKind::ALL {
                sum[kind] += part[kind];
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_is_rounded_down() {
        assert_eq!(Counter { missed: 1, covered: 99_999 }.percent(), "99.9%");
        assert_eq!(Counter::one(true).percent(), "100%");
        assert_eq!(Counter::default().percent(), "-");
    }
}
