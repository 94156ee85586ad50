//! What a filter can do: ignore instructions, merge copies, replace branches, and label cases.

use std::collections::BTreeMap;
use std::ops::Range;

/// One way out of an instruction: its `nth` branch edge, or simply that it ran if it has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Way {
    pub at: usize,
    pub nth: usize,
}

/// A way out of an instruction, and the instruction that it leads to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub target: usize,
    pub way: Way,
}

/// A branch as the source has it. It is covered if any of its ways was taken.
#[derive(Debug, Clone)]
pub(crate) struct Outcome {
    /// The instruction that it leads to.
    pub target: usize,
    pub ways: Vec<Way>,
}

/// What the filters decided about one method. Instructions are named by their index.
pub(crate) struct Effects {
    ignored: Vec<bool>,
    /// For an instruction that is a copy, the one that it counts as.
    originals: BTreeMap<usize, usize>,
    replaced: BTreeMap<usize, Vec<Outcome>>,
    /// By switch and target: the labels of the cases, where the bytecode has other values. A switch
    /// that has any has them for all targets but the default.
    labels: BTreeMap<(usize, usize), Vec<String>>,
}

impl Effects {
    pub fn new(instructions: usize) -> Self {
        Effects {
            ignored: vec![false; instructions],
            originals: BTreeMap::new(),
            replaced: BTreeMap::new(),
            labels: BTreeMap::new(),
        }
    }

    /// Leaves instructions out of every counter. A range that is not within the method does nothing.
    pub fn ignore(&mut self, range: Range<usize>) {
        if let Some(ignored) = self.ignored.get_mut(range) {
            ignored.fill(true);
        }
    }

    pub fn ignore_one(&mut self, at: usize) {
        self.ignore(at..at + 1);
    }

    /// Counts two instructions once, as covered if either is.
    pub fn merge(&mut self, original: usize, copy: usize) {
        let original = self.original(original);
        let copy = self.original(copy);
        if original != copy {
            self.originals.insert(copy, original);
        }
    }

    /// Gives an instruction other branches: one for each distinct target in `edges`.
    pub fn replace(&mut self, at: usize, edges: impl IntoIterator<Item = Edge>) {
        let mut outcomes: Vec<Outcome> = Vec::new();
        for Edge { target, way } in edges {
            match outcomes.iter_mut().find(|outcome| outcome.target == target) {
                Some(outcome) => outcome.ways.push(way),
                None => outcomes.push(Outcome { target, ways: vec![way] }),
            }
        }
        self.replaced.insert(at, outcomes);
    }

    /// Names a case of a switch as the source does.
    pub fn label(&mut self, switch: usize, target: usize, label: String) {
        self.labels.entry((switch, target)).or_default().push(label);
    }

    /// The instruction that `at` counts as, which is `at` itself unless it is a copy.
    pub fn original(&self, mut at: usize) -> usize {
        while let Some(original) = self.originals.get(&at) {
            at = *original;
        }
        at
    }

    pub fn copies(&self) -> impl Iterator<Item = usize> + '_ {
        self.originals.keys().copied()
    }

    /// Whether an instruction is neither ignored nor a copy.
    pub fn counts(&self, at: usize) -> bool {
        !self.ignored[at] && !self.originals.contains_key(&at)
    }

    pub fn replacement(&self, at: usize) -> Option<&[Outcome]> {
        self.replaced.get(&at).map(Vec::as_slice)
    }

    /// `None` if the switch has the source's own values.
    pub fn labels(&self, switch: usize, target: usize) -> Option<&[String]> {
        let has_labels = self.labels.range((switch, 0)..(switch + 1, 0)).next().is_some();
        if !has_labels {
            return None;
        }
        Some(self.labels.get(&(switch, target)).map_or(&[], Vec::as_slice))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_of_a_copy_counts_as_the_first_original() {
        let mut effects = Effects::new(4);
        effects.merge(1, 2);
        effects.merge(0, 1);
        assert_eq!(effects.original(2), 0);
        assert_eq!([0, 1, 2, 3].map(|at| effects.counts(at)), [true, false, false, true]);
    }

    #[test]
    fn edges_to_one_target_are_one_branch() {
        let edge = |target, nth| Edge { target, way: Way { at: 0, nth } };
        let mut effects = Effects::new(4);
        effects.replace(0, [edge(2, 0), edge(3, 1), edge(2, 2)]);
        let outcomes = effects.replacement(0).unwrap();
        let found: Vec<_> = outcomes.iter().map(|outcome| (outcome.target, outcome.ways.len())).collect();
        assert_eq!(found, [(2, 2), (3, 1)]);
    }
}
