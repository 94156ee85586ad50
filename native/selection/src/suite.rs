//! Questions about a test suite as a whole. They count instructions and branch edges.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use jripple_coverage::{Coverage, MethodBits, MethodId, Runner, Scope, TestRecord};

/// One test in the order that reaches coverage soonest.
#[derive(Debug, PartialEq, Eq)]
pub struct Step<'a> {
    /// The test.
    pub test: &'a str,
    /// The instructions and branch edges that it is the first to enter.
    pub gain: u64,
}

/// The tests of a run, and the code that counts.
pub struct Suite<'a> {
    tests: Vec<(&'a str, &'a TestRecord)>,
    counted: HashSet<MethodId>,
    /// What runs in any case: outside the tests.
    given: Seen,
}

type Seen = BTreeMap<MethodId, MethodBits>;

fn size(bits: &MethodBits) -> u64 {
    let (instructions, branches) = bits.count();
    u64::from(instructions + branches)
}

fn add(seen: &mut Seen, record: &TestRecord) {
    record.hits.iter().for_each(|(id, bits)| bits.add_to(seen, *id));
}

impl<'a> Suite<'a> {
    /// Counts the classes in `scope`, but not the test classes: each test alone runs its own body.
    pub fn new(coverage: &'a Coverage, scope: &Scope) -> Suite<'a> {
        let named = |(runner, record): (&'a Runner, &'a TestRecord)| {
            if let Runner::Test(name) = runner { Some((name.as_str(), record)) } else { None }
        };
        let tests: Vec<_> = coverage.tests.iter().filter_map(named).collect();
        let outermost = |class: &str| class.split(['$', '#']).next().unwrap_or(class).replace('.', "/");
        let test_classes: HashSet<String> = tests.iter().map(|(name, _)| outermost(name)).collect();
        let classes = coverage
            .classes
            .iter()
            .filter(|(class, _)| scope.contains(class) && !test_classes.contains(&outermost(class)));
        let counted = classes.flat_map(|(class, methods)| methods.keys().map(|key| key.id(class))).collect();
        let mut given = Seen::new();
        coverage.tests.get(&Runner::Outside).into_iter().for_each(|record| add(&mut given, record));
        Suite { tests, counted, given }
    }

    fn gain(&self, record: &TestRecord, seen: &Seen) -> u64 {
        let new = |(id, bits): (&MethodId, &MethodBits)| {
            let mut bits = bits.clone();
            seen.get(id).into_iter().for_each(|known| bits.difference(known));
            size(&bits)
        };
        record.hits.iter().filter(|(id, _)| self.counted.contains(id)).map(new).sum()
    }

    /// Every test, each time the one that adds the most; of equals, the quicker.
    pub fn order(&self) -> Vec<Step<'a>> {
        let (mut seen, mut steps) = (self.given.clone(), Vec::new());
        let entry = |at: usize, seen: &Seen| {
            (self.gain(self.tests[at].1, seen), Reverse((self.tests[at].1.duration, at)))
        };
        let mut queue: BinaryHeap<_> = (0..self.tests.len()).map(|at| entry(at, &seen)).collect();
        // A gain only ever shrinks, so one that is still the largest when counted again is the largest.
        while let Some(promised @ (gain, Reverse((_, at)))) = queue.pop() {
            let actual = entry(at, &seen);
            if actual != promised {
                queue.push(actual);
                continue;
            }
            add(&mut seen, self.tests[at].1);
            steps.push(Step { test: self.tests[at].0, gain });
        }
        steps
    }

    /// Tests that could all be left out together without losing an instruction or a branch edge.
    pub fn redundant(&self) -> Vec<&'a str> {
        let record = |name: &str| self.tests[self.tests.partition_point(|(other, _)| *other < name)].1;
        let (mut needed, idle): (Vec<_>, Vec<_>) = self.order().into_iter().partition(|step| step.gain > 0);
        let mut redundant: Vec<_> = idle.into_iter().map(|step| step.test).collect();
        // A test that came early may be covered by those that came after it.
        let mut by_method: HashMap<MethodId, Vec<(&str, &MethodBits)>> = HashMap::new();
        for step in &needed {
            record(step.test)
                .hits
                .iter()
                .for_each(|(id, bits)| by_method.entry(*id).or_default().push((step.test, bits)));
        }
        let mut dropped = HashSet::new();
        while let Some(Step { test, .. }) = needed.pop() {
            let is_covered = |(id, bits): (&MethodId, &MethodBits)| {
                let mut own = bits.clone();
                let others = by_method[id]
                    .iter()
                    .filter(|(other, _)| *other != test && !dropped.contains(other))
                    .map(|(_, bits)| *bits);
                others.chain(self.given.get(id)).for_each(|theirs| own.difference(theirs));
                own.is_empty() || !self.counted.contains(id)
            };
            if record(test).hits.iter().all(is_covered) {
                dropped.insert(test);
            }
        }
        redundant.extend(dropped);
        redundant.sort_unstable();
        redundant
    }
}
