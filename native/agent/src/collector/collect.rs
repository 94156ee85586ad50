//! Takes in hits, and moves them between windows.
//!
//! A *window* is the hits between two resets. A *sweep* compares the pages with what has been taken
//! in, and so finds the hits that nobody announced.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use crossbeam_channel::{Receiver, Sender};
use jripple_coverage::{Coverage, MethodBits};
use jripple_probes::{Granularity, ProbeId};

use super::exec;
use super::index::{Index, Method};
use super::library_probes::LibraryProbes;
use super::notebook::{Mark, Notebook};
use super::periods::Periods;
use super::tables::ProbeTables;
use crate::clock::{now, random_run};
use crate::message::Message;
use crate::originals::Originals;
use crate::per_test::RunningTests;
use crate::survey::{Sighting, Survey};

/// A watcher that falls this many methods behind is cut off.
const WATCH_BACKLOG: usize = 100_000;

pub(super) type Hits = BTreeMap<Method, MethodBits>;

/// Names a window that was set aside.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Ticket(u64);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    method: Method,
    probe: ProbeId,
}

/// What belongs to one recording.
#[derive(Default)]
pub(super) struct Store {
    /// The hits since the last reset.
    pub window: Hits,
    /// The hits that the program has dumped to the data file.
    pub kept: Hits,
    /// Earlier windows, on their way to clients.
    pub aside: BTreeMap<Ticket, Hits>,
    /// The methods with hits that the data file lacks.
    pub unwritten: BTreeSet<Method>,
    /// The notes that the data file has.
    pub written_notes: Mark,
    /// With `pertest=true`.
    pub tests: Option<RunningTests>,
    /// With `pertest=true`, the hits since a test last started or ended.
    uncredited: Vec<Hit>,
    /// These two are set in a JVM that takes inventories.
    pub periods: Option<Periods>,
    survey: Option<Survey>,
    /// What the survey has yet to be told. It is woken once for many classes.
    sightings: Vec<Sighting>,
}

pub struct Collector {
    messages: Receiver<Message>,
    pub(super) index: Index,
    pub(super) granularity: Granularity,
    originals: Originals,
    /// Counts the changes to the hits.
    revision: u64,
    libraries: LibraryProbes,
    pub(super) notebook: Notebook,
    pub(super) store: Store,
    last_ticket: Ticket,
    /// Each gets the class, name and descriptor of every method that starts to run.
    watchers: Vec<Sender<[String; 3]>>,
}

fn add(into: &mut Hits, hits: &Hits) {
    for (method, bits) in hits {
        bits.add_to(into, *method);
    }
}

impl Collector {
    pub fn new(messages: Receiver<Message>, originals: Originals) -> Self {
        Collector {
            messages,
            index: Index::default(),
            granularity: Granularity::Line,
            originals,
            revision: 0,
            libraries: LibraryProbes::default(),
            notebook: Notebook::default(),
            store: Store::default(),
            last_ticket: Ticket::default(),
            watchers: Vec::new(),
        }
    }

    /// Takes in the messages that are waiting now, and no more, so that busy threads cannot keep it here.
    pub fn drain(&mut self) {
        for _ in 0..self.messages.len() {
            let Ok(message) = self.messages.try_recv() else { break };
            self.take_in(message);
        }
        if let Some(survey) = &self.store.survey
            && !self.store.sightings.is_empty()
        {
            survey.note(std::mem::take(&mut self.store.sightings));
        }
    }

    fn take_in(&mut self, message: Message) {
        match (message, &mut self.store.tests) {
            (Message::Hit(probe), _) => {
                log::trace!("announced {probe:?}");
                self.hit(probe);
            }
            (Message::Class(class, arrival), _) => {
                let original = self.originals.examine(class.name(), *arrival);
                self.index.add_class(class, original);
            }
            (Message::Sighting(sighting), _) if self.store.survey.is_some() => {
                self.store.sightings.push(*sighting)
            }
            (Message::PassedOver(name), _) if self.store.survey.is_some() => self.notebook.pass_over(name),
            (Message::Sighting(_) | Message::PassedOver(_), _) => {}
            (Message::Findings(findings), _) => self.notebook.add_findings(*findings),
            (Message::Location(url), _) => self.notebook.locations.push(url),
            (Message::Gap(gap), _) => self.notebook.gaps.push(*gap),
            (Message::Condition(condition), _) => self.notebook.conditions.push(*condition),
            (Message::LibraryProbe(probe, library), _) => self.libraries.add(probe, library),
            (Message::Input(input), Some(tests)) => tests.credit_input(&input.0, &input.1),
            (Message::Written(path), Some(tests)) => tests.forget_input(&path),
            (Message::Input(_) | Message::Written(_), None) => {}
        }
    }

    /// Takes in every hit that happened before this call. That includes those that were stored but
    /// not announced: by probes in clean-up code or in classes instrumented ahead of time, by a
    /// thread without stack to spare, or by one that has yet to send its message.
    pub fn catch_up(&mut self, tables: &mut dyn ProbeTables) {
        let time = now();
        self.drain();
        self.sweep(0..self.index.page_count(), tables);
        if self.notebook.knows_all_passed_over() {
            self.with_periods(|periods| periods.advance(time));
        }
    }

    /// Like [`catch_up`](Self::catch_up), and with what the survey finds out about the classes so far.
    pub fn catch_up_with_survey(&mut self, tables: &mut dyn ProbeTables) {
        self.drain();
        if let Some(survey) = &self.store.survey {
            survey.wait();
        }
        self.catch_up(tables);
    }

    /// Says that the JVM has just been launched, and is watched from now on.
    pub fn observe(&mut self, survey: Survey) {
        self.store.survey = Some(survey);
        self.store.periods = Some(Periods::from_launch(random_run(), now()));
    }

    fn with_periods(&mut self, change: impl FnOnce(&mut Periods)) {
        if let Some(periods) = &mut self.store.periods {
            change(periods);
        }
    }

    fn sweep(&mut self, pages: impl IntoIterator<Item = u32>, tables: &mut dyn ProbeTables) {
        let mut table = Vec::new();
        for page in pages {
            for probe in self.index.unseen_hits(page, tables, &mut table) {
                self.hit(probe);
            }
        }
    }

    fn hit(&mut self, probe: ProbeId) {
        let Some(method) = self.index.take_hit(probe) else { return };
        // These gaps are about lines and branches.
        if self.knows_lines() {
            let position = self.index.map(method).position;
            let (_, original) = self.index.original(method);
            self.notebook.gaps.extend(original.take_gaps(position));
        }
        let map = self.index.map(method);
        let bits = match self.store.window.entry(method) {
            Entry::Occupied(bits) => bits.into_mut(),
            Entry::Vacant(place) => {
                let names = || [self.index.class_name(method), map.name, map.descriptor].map(String::from);
                self.watchers
                    .retain(|watcher| watcher.len() < WATCH_BACKLOG && watcher.send(names()).is_ok());
                place.insert(map.empty_bits())
            }
        };
        // Between tests the same probes fire again and again, which is no news for the file.
        if map.mark(probe, bits) {
            self.store.unwritten.insert(method);
            self.revision += 1;
        }
        if self.store.tests.is_some() {
            self.store.uncredited.push(Hit { method, probe });
        }
    }

    /// Like [`switch_tests`](Self::switch_tests), where shared work starts or ends. Other threads go on
    /// meanwhile, and one may have set a byte that it has yet to announce.
    pub fn switch_work(&mut self, tables: &mut dyn ProbeTables, change: impl FnOnce(&mut RunningTests)) {
        self.catch_up(tables);
        self.switch_tests(tables, change);
    }

    /// Gives the hits so far to whoever was running, lets their probes fire again, and then changes
    /// who is running. The work is in proportion to those hits.
    pub fn switch_tests(&mut self, tables: &mut dyn ProbeTables, change: impl FnOnce(&mut RunningTests)) {
        let Some(tests) = &self.store.tests else { return };
        // With another test running, its thread may have set a byte that it has yet to announce.
        let sweeps_all = tests.overlap();
        self.drain();
        let mut pages = Vec::new();
        for page in 0..self.index.page_count() {
            let has_unannounced_hits = tables.take_stored(page);
            if has_unannounced_hits || sweeps_all {
                pages.push(page);
            }
        }
        self.sweep(pages, tables);
        self.credit_tests(tables);
        if let Some(tests) = &mut self.store.tests {
            change(tests);
        }
    }

    fn credit_tests(&mut self, tables: &mut dyn ProbeTables) {
        let Store { tests: Some(tests), uncredited, .. } = &mut self.store else { return };
        for library in self.libraries.take_used(tables) {
            tests.credit_library(library);
        }
        uncredited.sort_unstable();
        for hits in uncredited.chunk_by(|a, b| a.method == b.method) {
            let method = hits[0].method;
            let map = self.index.map(method);
            let mut bits = map.empty_bits();
            for hit in hits {
                map.mark(hit.probe, &mut bits);
            }
            tests.credit(self.index.id(method), &bits);
            for (key, carried) in self.index.carried(method, &bits).filter(|(_, carried)| !carried.is_empty())
            {
                tests.credit(key.id(self.index.class_name(method)), &carried);
            }
            for neighbours in hits.chunk_by(|a, b| a.probe.0 + 1 == b.probe.0) {
                self.index.rearm(neighbours[0].probe, neighbours.len(), tables);
            }
        }
        uncredited.clear();
    }

    /// Ends the tests that are still running.
    pub fn abandon_tests(&mut self, tables: &mut dyn ProbeTables) {
        self.credit_tests(tables);
        if let Some(tests) = &mut self.store.tests {
            tests.abandon();
        }
    }

    pub fn watch(&mut self) -> Receiver<[String; 3]> {
        let (watcher, methods) = crossbeam_channel::unbounded();
        self.watchers.push(watcher);
        methods
    }

    pub fn dismiss_watchers(&mut self) {
        self.watchers.clear();
    }

    /// Starts a new window. Only probes whose hits are in the old one are armed again, so a probe
    /// that fires meanwhile is in one window or the other.
    pub fn set_aside(&mut self, tables: &mut dyn ProbeTables) -> Ticket {
        self.index.rearm_all(tables);
        self.last_ticket.0 += 1;
        let ticket = self.last_ticket;
        self.store.aside.insert(ticket, std::mem::take(&mut self.store.window));
        self.with_periods(|periods| periods.set_aside(ticket));
        ticket
    }

    /// Drops a window that was set aside.
    pub fn discard(&mut self, ticket: Ticket) {
        self.store.aside.remove(&ticket);
        self.with_periods(|periods| periods.discard(ticket));
        self.revision += 1;
    }

    /// Joins a window that was set aside to the present one.
    pub fn take_back(&mut self, ticket: Ticket) {
        if let Some(hits) = self.store.aside.remove(&ticket) {
            add(&mut self.store.window, &hits);
            self.store.unwritten.extend(hits.keys());
        }
        self.with_periods(|periods| periods.take_back(ticket));
    }

    /// Makes the present window's hits stay in the data file through later resets.
    pub fn keep_window(&mut self) {
        add(&mut self.store.kept, &self.store.window);
        self.with_periods(Periods::keep_present);
    }

    /// Says what the probes tell. It must not change once a class has got some.
    pub fn set_granularity(&mut self, granularity: Granularity) {
        self.granularity = granularity;
    }

    pub fn knows_lines(&self) -> bool {
        self.granularity == Granularity::Line
    }

    /// Drops the hits of an earlier recording.
    pub fn start_recording(&mut self, tables: &mut dyn ProbeTables, tests: Option<RunningTests>) {
        self.catch_up(tables);
        self.set_aside(tables);
        self.store = Store { tests, ..Store::default() };
    }

    /// Adds the hits since the last reset, as JaCoCo's probes.
    pub fn translate_window(&mut self, out: &mut Coverage) {
        match self.granularity {
            Granularity::Line => {
                exec::translate(&self.store.window, &mut self.index, &mut self.originals, out)
            }
            Granularity::Method => exec::warn_of_granularity(),
        }
    }

    /// Adds the hits that are on their way to clients, as JaCoCo's probes.
    pub fn translate_aside(&mut self, out: &mut Coverage) {
        for hits in self.store.aside.values() {
            exec::translate(hits, &mut self.index, &mut self.originals, out);
        }
    }

    /// A number that changes whenever the hits do.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Closes the files that are no longer being read.
    pub fn tidy(&mut self) {
        self.originals.tidy();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use jripple_coverage::file::Records;
    use jripple_coverage::{Coverage, Outcome, RunId, Runner, file};
    use jripple_probes::{ClassMap, Sequential, instrument};

    use super::*;
    use crate::message::Outbox;
    use crate::testing::class_with;

    /// A single page.
    #[derive(Default)]
    struct Table {
        bytes: [i8; 3],
        stored: bool,
        unfolded: usize,
    }

    impl ProbeTables for Table {
        fn read(&mut self, _: u32, _: u32, into: &mut [i8]) -> bool {
            into.copy_from_slice(&self.bytes);
            true
        }

        fn write(&mut self, _: u32, slot: u32, bytes: &[i8]) {
            self.bytes[slot as usize..][..bytes.len()].copy_from_slice(bytes);
        }

        fn take_stored(&mut self, _: u32) -> bool {
            std::mem::take(&mut self.stored)
        }

        fn unfold(&mut self, pages: &[u32]) {
            self.unfolded += pages.len();
        }
    }

    /// A program with the methods `a`, `b` and `c`, whose probes are 0, 1 and 2.
    struct Program {
        collector: Collector,
        outbox: Outbox,
        table: Table,
    }

    fn class_map() -> Arc<ClassMap> {
        let class = class_with("App", &[("a", "()V"), ("b", "()V"), ("c", "()V")]);
        Arc::new(instrument(&class, &mut Sequential::default()).unwrap().map)
    }

    impl Program {
        fn start(tests: Option<RunningTests>) -> Program {
            let (outbox, messages) = Outbox::channel();
            let mut program = Program {
                collector: Collector::new(messages, Originals::new(17)),
                outbox,
                table: Table::default(),
            };
            program.collector.start_recording(&mut program.table, tests);
            program.outbox.send(Message::Class(class_map(), Box::default()));
            program
        }

        /// Does what a probe does.
        fn fire(&mut self, probe: u32) {
            if std::mem::replace(&mut self.table.bytes[probe as usize], 1) == 0 {
                self.outbox.send(Message::Hit(ProbeId(probe)));
            }
        }

        fn written(&mut self, write: fn(&Collector, &mut Records)) -> Coverage {
            self.collector.catch_up(&mut self.table);
            let mut records = Records::with_header(RunId(1));
            write(&self.collector, &mut records);
            let mut coverage = Coverage::default();
            file::decode(&records.into_bytes(), &mut coverage).unwrap();
            coverage
        }

        /// The names of the methods that `write` has hits for, as one text.
        fn methods(&mut self, write: fn(&Collector, &mut Records)) -> String {
            let classes = self.written(write).classes;
            classes.into_values().flatten().map(|(key, _)| key.name).collect()
        }
    }

    #[test]
    fn a_sweep_finds_the_hit_that_was_stored_and_not_announced() {
        let mut program = Program::start(None);
        program.fire(0);
        program.table.bytes[2] = 1;
        assert_eq!(program.methods(Collector::write_window), "ac");
    }

    #[test]
    fn only_what_the_file_lacks_is_news() {
        let mut program = Program::start(None);
        program.fire(0);
        assert_eq!(program.methods(Collector::write_news), "a");
        program.collector.mark_written();
        assert!(!program.collector.has_news());
        program.fire(1);
        assert_eq!(program.methods(Collector::write_news), "b");
    }

    #[test]
    fn a_hit_during_a_reset_is_in_the_next_window() {
        let mut program = Program::start(None);
        program.fire(0);
        program.collector.drain();
        program.fire(1);
        let ticket = program.collector.set_aside(&mut program.table);
        assert_eq!((program.table.bytes, program.table.unfolded), ([0, 1, 0], 1));
        program.collector.discard(ticket);
        assert_eq!(program.methods(Collector::write_all), "b");
    }

    #[test]
    fn a_window_stays_in_the_file_until_it_is_discarded_and_can_be_taken_back() {
        let mut program = Program::start(None);
        program.fire(0);
        program.collector.drain();
        let ticket = program.collector.set_aside(&mut program.table);
        assert_eq!(program.methods(Collector::write_window), "");
        assert_eq!(program.methods(Collector::write_all), "a");
        program.collector.take_back(ticket);
        assert_eq!(program.methods(Collector::write_window), "a");
    }

    #[test]
    fn hits_that_were_kept_outlast_a_reset() {
        let mut program = Program::start(None);
        program.fire(2);
        program.collector.drain();
        program.collector.keep_window();
        let ticket = program.collector.set_aside(&mut program.table);
        program.collector.discard(ticket);
        assert_eq!(program.methods(Collector::write_all), "c");
    }

    #[test]
    fn a_watcher_hears_of_each_method_once() {
        let mut program = Program::start(None);
        let watcher = program.collector.watch();
        program.fire(1);
        program.outbox.send(Message::Hit(ProbeId(1)));
        program.collector.catch_up(&mut program.table);
        assert_eq!(Vec::from_iter(watcher.try_iter()), [["App", "b", "()V"]]);
    }

    #[test]
    fn a_probe_fires_again_for_each_test() {
        let mut program = Program::start(Some(RunningTests::default()));
        let names = ["T#first", "T#second"].map(|name| Runner::Test(name.into()));
        for test in &names {
            program.collector.switch_tests(&mut program.table, |tests| tests.start(test.clone(), 1));
            program.fire(0);
            // A probe in clean-up code stores its hit, and says so in the page.
            program.table.bytes[1] = 1;
            program.table.stored = true;
            program
                .collector
                .switch_tests(&mut program.table, |tests| tests.finish(test.clone(), Outcome::Passed));
        }
        let records = program.written(Collector::write_all).tests;
        assert_eq!(names.map(|test| records[&test].hits.len()), [2, 2]);
    }
}
