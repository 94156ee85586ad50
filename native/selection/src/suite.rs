//! Questions about a test suite as a whole. They count instructions and branch edges.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};
use std::time::Duration;

use jripple_coverage::{Coverage, MethodBits, MethodId, Runner, TestRecord};
use jripple_names::{Scope, outermost_class};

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
    /// In the order of their names.
    tests: Vec<Test<'a>>,
    /// The methods whose coverage counts.
    counted: HashSet<MethodId>,
    /// What runs in any case: outside the tests.
    given: Seen,
}

struct Test<'a> {
    name: &'a str,
    record: &'a TestRecord,
}

/// A test that has no place in the order yet. The greatest is the one to take next.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: u64,
    duration: Reverse<Duration>,
    /// Its position among the tests.
    at: Reverse<usize>,
}

/// What some tests have entered together.
type Seen = BTreeMap<MethodId, MethodBits>;

fn size(bits: &MethodBits) -> u64 {
    let (instructions, branches) = bits.count();
    u64::from(instructions + branches)
}

fn add(seen: &mut Seen, record: &TestRecord) {
    for (id, bits) in &record.hits {
        bits.add_to(seen, *id);
    }
}

impl<'a> Suite<'a> {
    /// Counts the classes in `scope`, but not the test classes: each test alone runs its own body.
    pub fn new(coverage: &'a Coverage, scope: &Scope) -> Suite<'a> {
        let named = |(runner, record): (&'a Runner, &'a TestRecord)| {
            if let Runner::Test(name) = runner { Some(Test { name, record }) } else { None }
        };
        let tests: Vec<_> = coverage.tests.iter().filter_map(named).collect();
        let outermost = |class: &str| outermost_class(class).replace('.', "/");
        let test_classes: HashSet<String> = tests.iter().map(|test| outermost(test.name)).collect();
        let classes = coverage
            .classes
            .iter()
            .filter(|(class, _)| scope.contains(class) && !test_classes.contains(&outermost(class)));
        let counted = classes.flat_map(|(class, methods)| methods.keys().map(|key| key.id(class))).collect();
        let mut given = Seen::new();
        if let Some(record) = coverage.tests.get(&Runner::Outside) {
            add(&mut given, record);
        }
        Suite { tests, counted, given }
    }

    /// How many instructions and branch edges a test enters that are not in `seen`.
    fn gain(&self, record: &TestRecord, seen: &Seen) -> u64 {
        let new = |(id, bits): (&MethodId, &MethodBits)| {
            let mut bits = bits.clone();
            if let Some(known) = seen.get(id) {
                bits.difference(known);
            }
            size(&bits)
        };
        record.hits.iter().filter(|(id, _)| self.counted.contains(id)).map(new).sum()
    }

    /// Every test, each time the one that adds the most; of equals, the quicker.
    pub fn order(&self) -> Vec<Step<'a>> {
        let mut seen = self.given.clone();
        let mut steps = Vec::new();
        let candidate = |at: usize, seen: &Seen| {
            let record = self.tests[at].record;
            Candidate { gain: self.gain(record, seen), duration: Reverse(record.duration), at: Reverse(at) }
        };
        let mut queue: BinaryHeap<_> = (0..self.tests.len()).map(|at| candidate(at, &seen)).collect();
        // A gain only ever shrinks, so one that is still the largest when counted again is the largest.
        while let Some(promised) = queue.pop() {
            let Reverse(at) = promised.at;
            let actual = candidate(at, &seen);
            if actual != promised {
                queue.push(actual);
                continue;
            }
            add(&mut seen, self.tests[at].record);
            steps.push(Step { test: self.tests[at].name, gain: actual.gain });
        }
        steps
    }

    /// Tests that could all be left out together without losing an instruction or a branch edge.
    pub fn redundant(&self) -> Vec<&'a str> {
        let (needed, idle): (Vec<_>, Vec<_>) = self.order().into_iter().partition(|step| step.gain > 0);
        let mut redundant: Vec<_> = idle.into_iter().map(|step| step.test).collect();
        redundant.extend(self.overtaken(&needed));
        redundant.sort_unstable();
        redundant
    }

    fn record_of(&self, name: &str) -> &'a TestRecord {
        self.tests[self.tests.partition_point(|test| test.name < name)].record
    }

    /// The tests that added something at their place in the order, all of which later tests enter too.
    fn overtaken(&self, steps: &[Step<'a>]) -> HashSet<&'a str> {
        let mut by_method: HashMap<MethodId, Vec<(&str, &MethodBits)>> = HashMap::new();
        for step in steps {
            for (id, bits) in &self.record_of(step.test).hits {
                by_method.entry(*id).or_default().push((step.test, bits));
            }
        }
        let mut dropped = HashSet::new();
        for &Step { test, .. } in steps.iter().rev() {
            let is_covered = |(id, bits): (&MethodId, &MethodBits)| {
                let mut own = bits.clone();
                for (other, theirs) in &by_method[id] {
                    if *other != test && !dropped.contains(other) {
                        own.difference(theirs);
                    }
                }
                if let Some(given) = self.given.get(id) {
                    own.difference(given);
                }
                own.is_empty() || !self.counted.contains(id)
            };
            if self.record_of(test).hits.iter().all(is_covered) {
                dropped.insert(test);
            }
        }
        dropped
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use jripple_classfile::{Fingerprint, InsnIndex};
    use jripple_coverage::MethodKey;
    use jripple_names::Patterns;

    use super::*;

    fn test(method: &str) -> Runner {
        Runner::Test(format!("shop.CartTest#{method}"))
    }

    /// Records that `runner` entered some instructions of the one method of `class`.
    fn enter(coverage: &mut Coverage, runner: Runner, class: &str, instructions: Range<u32>) {
        let key = MethodKey { name: "run".into(), descriptor: "()V".into(), fingerprint: Fingerprint(1) };
        let mut bits = MethodBits::new(16, 0);
        bits.set_instructions(InsnIndex(instructions.start)..InsnIndex(instructions.end));
        bits.add_to(&mut coverage.tests.entry(runner).or_default().hits, key.id(class));
        coverage.add_method(class, key, bits);
    }

    fn of_cart(tests: &[(&str, Range<u32>)]) -> Coverage {
        let mut coverage = Coverage::default();
        for (method, instructions) in tests {
            enter(&mut coverage, test(method), "shop/Cart", instructions.clone());
        }
        coverage
    }

    fn order<'a>(coverage: &'a Coverage, scope: &Scope) -> Vec<(&'a str, u64)> {
        let steps = Suite::new(coverage, scope).order();
        steps.iter().map(|step| (step.test.trim_start_matches("shop.CartTest#"), step.gain)).collect()
    }

    #[test]
    fn the_test_that_adds_the_most_to_those_before_it_comes_next() {
        let coverage = of_cart(&[("a", 0..5), ("b", 0..6), ("c", 6..8)]);
        assert_eq!(order(&coverage, &Scope::default()), [("b", 6), ("c", 2), ("a", 0)]);
    }

    #[test]
    fn of_equal_tests_the_quicker_comes_first() {
        let mut coverage = of_cart(&[("a", 0..4), ("b", 0..4)]);
        coverage.tests.get_mut(&test("a")).unwrap().duration = Duration::from_secs(1);
        assert_eq!(order(&coverage, &Scope::default()), [("b", 4), ("a", 0)]);
    }

    #[test]
    fn what_runs_outside_the_tests_is_no_gain() {
        let mut coverage = of_cart(&[("a", 0..4)]);
        enter(&mut coverage, Runner::Outside, "shop/Cart", 0..3);
        assert_eq!(order(&coverage, &Scope::default()), [("a", 1)]);
    }

    #[test]
    fn test_classes_and_classes_out_of_scope_do_not_count() {
        let mut coverage = of_cart(&[("a", 0..4)]);
        for class in ["shop/CartTest", "shop/CartTest$Helper", "other/Log"] {
            enter(&mut coverage, test("a"), class, 0..9);
        }
        let scope = Scope { includes: Patterns::new("shop.*"), ..Scope::default() };
        assert_eq!(order(&coverage, &scope), [("a", 4)]);
    }

    #[test]
    fn of_two_equal_tests_only_one_is_redundant() {
        let coverage = of_cart(&[("a", 0..4), ("b", 0..4)]);
        assert_eq!(Suite::new(&coverage, &Scope::default()).redundant(), ["shop.CartTest#b"]);
    }

    #[test]
    fn the_first_test_is_redundant_if_later_ones_cover_it() {
        let coverage = of_cart(&[("left", 0..4), ("middle", 1..7), ("right", 4..8)]);
        assert_eq!(Suite::new(&coverage, &Scope::default()).redundant(), ["shop.CartTest#middle"]);
    }
}
