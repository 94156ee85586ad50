//! The three things that a filter can do.

use std::collections::BTreeMap;
use std::ops::Range;

/// One way out of an instruction: its `nth` branch edge, or simply that it ran if it has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Way {
    pub at: usize,
    pub nth: usize,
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
        let (originals, replaced, labels) = Default::default();
        Effects { ignored: vec![false; instructions], originals, replaced, labels }
    }

    pub fn ignore(&mut self, range: Range<usize>) {
        self.ignored.get_mut(range).unwrap_or_default().fill(true);
    }

    pub fn ignore_one(&mut self, at: usize) {
        self.ignore(at..at + 1);
    }

    /// Counts two instructions once, as covered if either is.
    pub fn merge(&mut self, original: usize, copy: usize) {
        let (original, copy) = (self.original(original), self.original(copy));
        if original != copy {
            self.originals.insert(copy, original);
        }
    }

    /// Gives an instruction other branches: one for each distinct target in `ways`.
    pub fn replace(&mut self, at: usize, ways: impl IntoIterator<Item = (usize, Way)>) {
        let mut outcomes: Vec<Outcome> = Vec::new();
        for (target, way) in ways {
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

    pub fn original(&self, mut at: usize) -> usize {
        while let Some(original) = self.originals.get(&at) {
            at = *original;
        }
        at
    }

    pub fn copies(&self) -> impl Iterator<Item = usize> + '_ {
        self.originals.keys().copied()
    }

    pub fn counts(&self, at: usize) -> bool {
        !self.ignored[at] && !self.originals.contains_key(&at)
    }

    pub fn replacement(&self, at: usize) -> Option<&[Outcome]> {
        self.replaced.get(&at).map(Vec::as_slice)
    }

    /// `None` if the switch has the source's own values.
    pub fn labels(&self, switch: usize, target: usize) -> Option<&[String]> {
        self.labels.range((switch, 0)..(switch + 1, 0)).next()?;
        Some(self.labels.get(&(switch, target)).map_or(&[], Vec::as_slice))
    }
}
