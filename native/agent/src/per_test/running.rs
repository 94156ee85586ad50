//! Who is running, and what each test and each piece of shared work has entered so far.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use jripple_coverage::MethodBits;
use jripple_coverage::file::Records;
use jripple_coverage::{Digest, Input, MethodId, Outcome, Runner, TestRecord, View, Work};

use super::stack::Credit;

/// A test or test class that has started.
struct Open {
    runner: Runner,
    thread: i64,
    /// Starts without their ends: a test's parameters, or two frameworks that both report it.
    /// It is 0 for a class that is being prepared.
    depth: u32,
    since: Instant,
}

impl Open {
    /// Whether it is a test of this class, or of a class nested in it.
    fn is_test_of(&self, class: &str) -> bool {
        let Runner::Test(name) = &self.runner else { return false };
        name.strip_prefix(class).is_some_and(|rest| rest.starts_with(['#', '$']))
    }
}

#[derive(Default)]
pub struct RunningTests {
    /// In the order of their start.
    open: Vec<Open>,
    /// Those of them that get the hits now.
    credited: Vec<Runner>,
    records: BTreeMap<Runner, TestRecord>,
    /// The runners whose records the data file lacks.
    unwritten: BTreeSet<Runner>,
    /// Whether the work outside any test has entered new code since it was last due to be written.
    outside_grew: bool,
    has_begun: bool,
    /// The shared work that is under way. It gets the hits too, beside whoever is running.
    open_work: Vec<Work>,
    /// What the data file has of shared work, and what it gets with the next test's record.
    written_work: BTreeMap<Work, TestRecord>,
    unwritten_work: BTreeMap<Work, TestRecord>,
}

impl RunningTests {
    /// Whether more than one thread may be inside a test.
    pub fn overlap(&self) -> bool {
        self.credited.len() > 1
    }

    fn is_open(&self, runner: &Runner) -> bool {
        self.open.iter().any(|open| open.runner == *runner)
    }

    pub fn start(&mut self, runner: Runner, thread: i64) {
        match self.open.iter_mut().find(|open| open.runner == runner) {
            Some(open) => open.depth += 1,
            None => self.add_open(runner, thread, 1),
        }
    }

    fn add_open(&mut self, runner: Runner, thread: i64, depth: u32) {
        self.has_begun = true;
        // What ran before counts for every test, so it must be saved even if the JVM is killed.
        if self.open.is_empty() && self.outside_grew {
            self.outside_grew = false;
            self.unwritten.insert(Runner::Outside);
        }
        self.open.push(Open { runner, thread, depth, since: Instant::now() });
        self.update_credited();
    }

    /// Opens a class ahead of its start. A test may run an engine that reports neither starts nor ends,
    /// so inside a test this does nothing.
    pub fn prepare(&mut self, class: Runner, thread: i64) {
        let in_a_test =
            self.open.iter().any(|open| open.thread == thread && matches!(open.runner, Runner::Test(_)));
        if !in_a_test && !self.is_open(&class) {
            self.add_open(class, thread, 0);
        }
    }

    /// Notes an outcome. It may come before the test's end, or for a test that never started.
    pub fn judge(&mut self, runner: Runner, outcome: Outcome) {
        if self.open.iter().any(|open| open.runner == runner && open.depth == 0) {
            return self.finish(runner, outcome);
        }
        let record = self.records.entry(runner.clone()).or_default();
        record.outcome = record.outcome.max(outcome);
        if !self.is_open(&runner) {
            self.unwritten.insert(runner);
        }
    }

    pub fn finish(&mut self, runner: Runner, outcome: Outcome) {
        if let Some(at) = self.open.iter().position(|open| open.runner == runner) {
            self.open[at].depth = self.open[at].depth.saturating_sub(1);
            if self.open[at].depth == 0 {
                let ended = self.open.remove(at);
                self.records.entry(ended.runner).or_default().duration += ended.since.elapsed();
            }
        }
        self.judge(runner, outcome);
        self.update_credited();
    }

    pub fn start_work(&mut self, work: Work) {
        self.open_work.push(work);
    }

    pub fn finish_work(&mut self, work: &Work) {
        if let Some(at) = self.open_work.iter().rposition(|open| open == work) {
            self.open_work.remove(at);
        }
    }

    /// Ends all that is still open.
    pub fn abandon(&mut self) {
        while let Some(open) = self.open.last() {
            self.finish(open.runner.clone(), Outcome::Unfinished);
        }
        if self.records.contains_key(&Runner::Outside) {
            self.unwritten.insert(Runner::Outside);
        }
    }

    /// A probe does not say which thread fired it, so everything that overlaps is credited: every
    /// open test, and every class that is innermost on its thread and has no test open.
    fn update_credited(&mut self) {
        self.credited.clear();
        for (position, open) in self.open.iter().enumerate() {
            let mut later = self.open[position + 1..].iter();
            let waits_for_another = match &open.runner {
                Runner::Class(class) => {
                    later.any(|later| later.thread == open.thread || later.is_test_of(class))
                }
                Runner::Test(_) | Runner::Outside => false,
            };
            if !waits_for_another {
                self.credited.push(open.runner.clone());
            }
        }
    }

    /// Gives some probes of one method to whoever is running.
    pub fn credit(&mut self, id: MethodId, bits: &MethodBits) {
        let known = self.records.get(&Runner::Outside).and_then(|record| record.hits.get(&id));
        self.outside_grew |= self.credited.is_empty() && !known.is_some_and(|known| known.contains(bits));
        self.for_each_credited(|record| bits.add_to(&mut record.hits, id));
    }

    pub fn credit_input(&mut self, input: &Input, credit: &Credit) {
        let add = |record: &mut TestRecord| {
            let is_news = !record.inputs.contains(input);
            is_news && record.inputs.insert(input.clone())
        };
        if credit.everyone || (credit.running && self.credited.is_empty()) {
            self.outside_grew |= add(self.records.entry(Runner::Outside).or_default());
        }
        if credit.running {
            self.for_each_credited(|record| {
                add(record);
            });
        }
        for keeper in &credit.keepers {
            add(self.unwritten_work.entry(keeper.clone()).or_default());
        }
    }

    /// Between tests, and after the last, libraries run only for threads that tests have left behind.
    pub fn credit_library(&mut self, library: Digest) {
        if !self.has_begun || !self.credited.is_empty() || !self.open_work.is_empty() {
            self.credit_input(&Input::Library(library), &Credit::running());
        }
    }

    /// A file that is looked for and then written, such as a log, is an output. What a test has read
    /// from it before stays an input.
    pub fn forget_input(&mut self, written: &str) {
        let forget = |record: &mut TestRecord| {
            record.inputs.retain(|input| match input {
                Input::Path(view, path, seen) if path == written => {
                    *view == View::Contents && *seen != Digest::NONE
                }
                _ => true,
            })
        };
        self.for_each_credited(forget);
        for record in self.unwritten_work.values_mut() {
            forget(record);
        }
    }

    fn for_each_credited(&mut self, mut change: impl FnMut(&mut TestRecord)) {
        let runners = if self.credited.is_empty() { &[Runner::Outside][..] } else { &self.credited };
        for runner in runners {
            // Looking first spares a copy of the name, for every method of every test.
            match self.records.get_mut(runner) {
                Some(record) => change(record),
                None => change(self.records.entry(runner.clone()).or_default()),
            }
        }
        for work in &self.open_work {
            change(self.unwritten_work.entry(work.clone()).or_default());
        }
    }

    pub fn has_news(&self) -> bool {
        !self.unwritten.is_empty()
    }

    /// Shared work comes first, so that a file which is cut short has no test without the work it relies on.
    pub fn write_news(&self, out: &mut Records) {
        for (work, record) in &self.unwritten_work {
            out.work(work, record);
        }
        for runner in &self.unwritten {
            if let Some(record) = self.records.get(runner) {
                out.test(runner, record);
            }
        }
    }

    /// A test that is still running has no outcome yet, and so no record.
    pub fn write_all(&self, out: &mut Records) {
        for (work, record) in self.written_work.iter().chain(&self.unwritten_work) {
            out.work(work, record);
        }
        for (runner, record) in &self.records {
            if !self.is_open(runner) {
                out.test(runner, record);
            }
        }
    }

    pub fn mark_written(&mut self) {
        self.unwritten.clear();
        for (work, record) in std::mem::take(&mut self.unwritten_work) {
            self.written_work.entry(work).or_default().merge(record);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn class(name: &str) -> Runner {
        Runner::Class(name.into())
    }

    fn test(name: &str) -> Runner {
        Runner::Test(name.into())
    }

    #[test]
    fn a_class_is_credited_only_while_none_of_its_tests_runs() {
        let mut tests = RunningTests::default();
        tests.start(class("A"), 1);
        assert_eq!(tests.credited, [class("A")]);
        tests.start(test("A$Inner#x"), 2);
        assert_eq!(tests.credited, [test("A$Inner#x")]);
        tests.finish(test("A$Inner#x"), Outcome::Passed);
        assert_eq!(tests.credited, [class("A")]);
    }

    #[test]
    fn a_class_is_credited_from_its_preparation_until_it_ends_or_is_skipped() {
        let mut tests = RunningTests::default();
        tests.prepare(class("A"), 1);
        assert_eq!(tests.credited, [class("A")]);
        tests.judge(class("A"), Outcome::Skipped);
        tests.prepare(class("B"), 1);
        tests.start(class("B"), 1);
        tests.finish(class("B"), Outcome::Passed);
        assert_eq!(tests.credited, []);
        assert_eq!(tests.records[&class("A")].outcome, Outcome::Skipped);
    }

    #[test]
    fn everything_that_overlaps_on_other_threads_is_credited() {
        let mut tests = RunningTests::default();
        tests.start(class("A"), 1);
        tests.start(test("Ab#x"), 2);
        tests.start(test("Ab#y"), 3);
        assert_eq!(tests.credited, [class("A"), test("Ab#x"), test("Ab#y")]);
    }

    #[test]
    fn a_test_with_parameters_ends_with_its_last_end_and_keeps_its_worst_outcome() {
        let mut tests = RunningTests::default();
        tests.start(test("A#x"), 1);
        tests.start(test("A#x"), 1);
        tests.finish(test("A#x"), Outcome::Failed);
        assert!(!tests.has_news());
        tests.finish(test("A#x"), Outcome::Passed);
        assert!(tests.has_news());
        assert_eq!(tests.records[&test("A#x")].outcome, Outcome::Failed);
    }

    #[test]
    fn shared_work_gets_what_is_used_while_it_is_under_way_and_so_does_the_test() {
        let mut tests = RunningTests::default();
        let work = Work::Initializer("A".into());
        tests.start(test("A#x"), 1);
        tests.credit_library(Digest(1));
        tests.start_work(work.clone());
        tests.credit_library(Digest(2));
        tests.finish_work(&work);
        tests.credit_library(Digest(3));
        assert_eq!(Vec::from_iter(&tests.unwritten_work[&work].inputs), [&Input::Library(Digest(2))]);
        assert_eq!(tests.records[&test("A#x")].inputs.len(), 3);
    }

    #[test]
    fn a_file_that_was_read_before_it_was_written_stays_an_input() {
        let mut tests = RunningTests::default();
        let read = Input::Path(View::Contents, "/a".into(), Digest(5));
        tests.credit_input(&read, &Credit::running());
        tests.credit_input(&Input::Path(View::Kind, "/a".into(), Digest(6)), &Credit::running());
        tests.forget_input("/a");
        assert_eq!(Vec::from_iter(&tests.records[&Runner::Outside].inputs), [&read]);
    }

    #[test]
    fn a_test_that_is_running_at_exit_is_unfinished() {
        let mut tests = RunningTests::default();
        tests.start(test("A#x"), 1);
        tests.abandon();
        assert_eq!(tests.records[&test("A#x")].outcome, Outcome::Unfinished);
    }
}
