//! Who is running, and what each test has entered so far.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use jripple_coverage::file::Records;
use jripple_coverage::{Input, MethodId, Outcome, Runner, TestRecord};
use jripple_probes::{MethodMap, ProbeId};

/// A test or test class that has started.
struct Open {
    runner: Runner,
    thread: i64,
    /// Starts without their ends: a test's parameters, or two frameworks that both report it.
    depth: u32,
    since: Instant,
}

#[derive(Default)]
pub struct Tests {
    /// In the order of their start.
    open: Vec<Open>,
    /// Those of them that get the hits now.
    credited: Vec<Runner>,
    records: BTreeMap<Runner, TestRecord>,
    unwritten: BTreeSet<Runner>,
    outside_grew: bool,
}

impl Tests {
    /// Whether more than one thread may be inside a test.
    pub fn overlap(&self) -> bool {
        self.credited.len() > 1
    }

    pub fn start(&mut self, runner: Runner, thread: i64) {
        // What ran before counts for every test, so it must be saved even if the JVM is killed.
        if self.open.is_empty() && std::mem::take(&mut self.outside_grew) {
            self.unwritten.insert(Runner::Outside);
        }
        match self.open.iter_mut().find(|open| open.runner == runner) {
            Some(open) => open.depth += 1,
            None => self.open.push(Open { runner, thread, depth: 1, since: Instant::now() }),
        }
        self.update_credited();
    }

    /// Notes an outcome. It may come before the test's end, or for a test that never started.
    pub fn judge(&mut self, runner: Runner, outcome: Outcome) {
        let record = self.records.entry(runner.clone()).or_default();
        record.outcome = record.outcome.max(outcome);
        if !self.open.iter().any(|open| open.runner == runner) {
            self.unwritten.insert(runner);
        }
    }

    pub fn finish(&mut self, runner: Runner, outcome: Outcome) {
        if let Some(at) = self.open.iter().position(|open| open.runner == runner) {
            self.open[at].depth -= 1;
            if self.open[at].depth == 0 {
                self.records.entry(runner.clone()).or_default().duration +=
                    self.open.remove(at).since.elapsed();
            }
        }
        self.judge(runner, outcome);
        self.update_credited();
    }

    /// Ends all that is still open.
    pub fn abandon(&mut self) {
        while let Some(open) = self.open.last() {
            self.finish(open.runner.clone(), Outcome::Unfinished);
        }
        self.unwritten.extend(self.records.contains_key(&Runner::Outside).then_some(Runner::Outside));
    }

    /// A probe does not say which thread fired it, so everything that overlaps is credited: every
    /// open test, and every class that is innermost on its thread and has no test open.
    fn update_credited(&mut self) {
        let is_in = |test: &Open, class: &str| matches!(&test.runner, Runner::Test(name) if name.strip_prefix(class).is_some_and(|rest| rest.starts_with(['#', '$'])));
        let is_credited = |(at, open): &(usize, &Open)| match &open.runner {
            Runner::Class(class) => {
                !self.open[at + 1..].iter().any(|later| later.thread == open.thread || is_in(later, class))
            }
            _ => true,
        };
        self.credited =
            self.open.iter().enumerate().filter(is_credited).map(|(_, open)| open.runner.clone()).collect();
    }

    /// Gives some probes of one method to whoever is running.
    pub fn credit(&mut self, class: &str, method: &MethodMap<'_>, probes: impl Iterator<Item = ProbeId>) {
        let mut bits = method.empty_bits();
        probes.for_each(|probe| _ = method.mark(probe, &mut bits));
        let id = MethodId::of(class, method.name, method.descriptor, method.fingerprint);
        let known = self.records.get(&Runner::Outside).and_then(|record| record.hits.get(&id));
        self.outside_grew |= self.credited.is_empty() && !known.is_some_and(|known| known.contains(&bits));
        self.for_each_credited(|record| bits.add_to(&mut record.hits, id));
    }

    pub fn credit_input(&mut self, input: &Input) {
        self.for_each_credited(|record| {
            _ = record.inputs.contains(input) || record.inputs.insert(input.clone())
        });
    }

    /// A file that is looked at and then written, such as a log, is an output.
    pub fn forget_input(&mut self, written: &str) {
        self.for_each_credited(|record| {
            record.inputs.retain(|input| !matches!(input, Input::Path(_, path, _) if path == written))
        });
    }

    fn for_each_credited(&mut self, mut change: impl FnMut(&mut TestRecord)) {
        for runner in if self.credited.is_empty() { &[Runner::Outside][..] } else { &self.credited } {
            change(match self.records.get_mut(runner) {
                Some(record) => record,
                None => self.records.entry(runner.clone()).or_default(),
            });
        }
    }

    pub fn has_news(&self) -> bool {
        !self.unwritten.is_empty()
    }

    pub fn write_news(&self, out: &mut Records) {
        self.unwritten
            .iter()
            .filter_map(|runner| self.records.get_key_value(runner))
            .for_each(|(runner, record)| out.test(runner, record));
    }

    /// A test that is still running has no outcome yet, and so no record.
    pub fn write_all(&self, out: &mut Records) {
        let ended =
            self.records.iter().filter(|(runner, _)| !self.open.iter().any(|open| open.runner == **runner));
        ended.for_each(|(runner, record)| out.test(runner, record));
    }

    pub fn mark_written(&mut self) {
        self.unwritten.clear();
    }
}
