//! Turns first hits into per-method bitsets.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use jni::JNIEnv;
use jripple_coverage::file::{MethodHits, Records};
use jripple_coverage::{Condition, Gap, Input, MethodBits};
use jripple_probes::{ClassMap, PAGE_SIZE, ProbeId};

use crate::pages::Pages;
use crate::per_test::Tests;

/// A watcher that falls this many methods behind is cut off.
const WATCH_BACKLOG: usize = 100_000;

/// What program threads tell the collector. One channel carries it all, so that a class always
/// arrives before its hits.
pub enum Message {
    Hit(ProbeId),
    Class(Arc<ClassMap>),
    Location(String),
    Gap(Box<Gap>),
    Condition(Box<Condition>),
    Input(Box<Input>),
    /// The program has written to this path, so it is no input.
    Written(String),
}

/// A method, by its class's place in `Collector::classes` and its own in that class's map.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Method {
    class: u32,
    method: u32,
}

type Hits = BTreeMap<Method, MethodBits>;

/// Names hits that were set aside.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Ticket(u64);

#[derive(Default)]
struct PageState {
    /// The first slot of each method in the page, ascending.
    methods: Vec<(u32, Method)>,
    /// What the table held when its hits were last taken in, up to the last slot in use.
    seen: Vec<i8>,
}

/// What has changed since the data file was last written.
#[derive(Default)]
struct Unwritten {
    methods: BTreeSet<Method>,
    locations_from: usize,
    gaps_from: usize,
    conditions_from: usize,
}

#[derive(Default)]
struct Store {
    /// The hits since the last reset.
    window: Hits,
    /// The hits that the program has dumped to the data file.
    kept: Hits,
    /// Earlier windows, on their way to clients.
    aside: BTreeMap<Ticket, Hits>,
    unwritten: Unwritten,
    /// With `pertest=true`.
    tests: Option<Tests>,
    /// The probes that have fired since a test last started or ended.
    fresh: Vec<(Method, ProbeId)>,
}

pub struct Collector {
    messages: Receiver<Message>,
    tables: Arc<Pages>,
    classes: Vec<Arc<ClassMap>>,
    pages: Vec<PageState>,
    locations: Vec<String>,
    gaps: Vec<Gap>,
    conditions: Vec<Condition>,
    store: Store,
    last_ticket: Ticket,
    watchers: Vec<Sender<[String; 3]>>,
}

fn add(into: &mut Hits, hits: &Hits) {
    hits.iter().for_each(|(id, bits)| bits.add_to(into, *id));
}

impl Collector {
    pub fn new(messages: Receiver<Message>, tables: Arc<Pages>) -> Self {
        let (classes, pages, locations, gaps, conditions, store, last_ticket, watchers) = Default::default();
        Collector {
            messages,
            tables,
            classes,
            pages,
            locations,
            gaps,
            conditions,
            store,
            last_ticket,
            watchers,
        }
    }

    /// Takes in the messages that are waiting now, and no more, so that busy threads cannot keep it here.
    pub fn drain(&mut self) {
        for _ in 0..self.messages.len() {
            match self.messages.try_recv() {
                Ok(Message::Hit(probe)) => {
                    log::trace!("announced {probe:?}");
                    self.hit(probe);
                }
                Ok(Message::Class(class)) => self.add_class(class),
                Ok(Message::Location(url)) => self.locations.push(url),
                Ok(Message::Gap(gap)) => self.gaps.push(*gap),
                Ok(Message::Condition(condition)) => self.conditions.push(*condition),
                Ok(Message::Input(input)) => {
                    self.store.tests.iter_mut().for_each(|tests| tests.credit_input(&input))
                }
                Ok(Message::Written(path)) => {
                    self.store.tests.iter_mut().for_each(|tests| tests.forget_input(&path))
                }
                Err(_) => break,
            }
        }
    }

    /// Takes in every hit that happened before this call. That includes those that were stored but
    /// not announced: by probes in clean-up code or in classes instrumented ahead of time, by a
    /// thread without stack to spare, or by one that has yet to send its message.
    pub fn catch_up(&mut self, env: &JNIEnv<'_>) {
        self.drain();
        self.sweep(env, 0..self.pages.len());
    }

    /// Gives the hits so far to whoever was running, lets their probes fire again, and then changes
    /// who is running. The work is in proportion to those hits.
    pub fn switch_tests(&mut self, env: &mut JNIEnv<'_>, change: impl FnOnce(&mut Tests)) {
        let Some(overlap) = self.store.tests.as_ref().map(Tests::overlap) else { return };
        self.drain();
        // With another test running, its thread may have set a byte that it has yet to announce.
        let unannounced =
            |page: &usize| self.tables.get(*page as u32).is_some_and(|page| page.take_stored(env)) || overlap;
        let pages: Vec<_> = (0..self.pages.len()).filter(unannounced).collect();
        self.sweep(env, pages);
        self.credit_fresh(env);
        if let Some(tests) = &mut self.store.tests {
            change(tests);
        }
    }

    fn credit_fresh(&mut self, env: &JNIEnv<'_>) {
        let Store { tests: Some(tests), fresh, .. } = &mut self.store else { return };
        fresh.sort_unstable();
        for probes in fresh.chunk_by(|a, b| a.0 == b.0) {
            let (Method { class, method }, first) = probes[0];
            let class = &self.classes[class as usize];
            tests.credit(
                class.name(),
                &class.method(method as usize),
                probes.iter().map(|(_, probe)| *probe),
            );
            let Some(table) = self.tables.get(first.page()) else { continue };
            for run in probes.chunk_by(|a, b| a.1.0 + 1 == b.1.0) {
                let seen =
                    &mut self.pages[first.page() as usize].seen[run[0].1.slot() as usize..][..run.len()];
                seen.fill(0);
                table.clear(env, run[0].1.slot(), seen);
            }
        }
        fresh.clear();
    }

    /// Ends the tests that are still running.
    pub fn abandon_tests(&mut self, env: &JNIEnv<'_>) {
        self.credit_fresh(env);
        self.store.tests.iter_mut().for_each(Tests::abandon);
    }

    fn sweep(&mut self, env: &JNIEnv<'_>, pages: impl IntoIterator<Item = usize>) {
        let mut table = Vec::new();
        for page in pages {
            table.resize(self.pages[page].seen.len(), 0);
            let read = self.tables.get(page as u32).is_some_and(|page| page.read(env, &mut table).is_ok());
            if !read || table == self.pages[page].seen {
                continue;
            }
            for (slot, fired) in table.iter().enumerate() {
                if *fired != 0 && self.pages[page].seen[slot] == 0 {
                    self.hit(ProbeId(page as u32 * PAGE_SIZE + slot as u32));
                }
            }
        }
    }

    fn add_class(&mut self, class: Arc<ClassMap>) {
        for (method, map) in class.methods().enumerate() {
            let (first, count) = (map.probes().start, map.probes().end.0 - map.probes().start.0);
            self.pages.resize_with(self.pages.len().max(first.page() as usize + 1), PageState::default);
            let page = &mut self.pages[first.page() as usize];
            page.seen.resize(page.seen.len().max((first.slot() + count) as usize), 0);
            let place = page.methods.partition_point(|(slot, _)| *slot < first.slot());
            page.methods.insert(
                place,
                (first.slot(), Method { class: self.classes.len() as u32, method: method as u32 }),
            );
        }
        self.classes.push(class);
    }

    fn hit(&mut self, probe: ProbeId) {
        let Some(page) = self.pages.get_mut(probe.page() as usize) else { return };
        let before = &page.methods[..page.methods.partition_point(|(slot, _)| *slot <= probe.slot())];
        let Some(&(_, id)) = before.last() else { return };
        let class = &self.classes[id.class as usize];
        let method = class.method(id.method as usize);
        // A sweep can come upon a hit whose class is still in the channel. The next one takes it.
        if !method.probes().contains(&probe)
            || std::mem::replace(&mut page.seen[probe.slot() as usize], 1) != 0
        {
            return;
        }
        let bits = match self.store.window.entry(id) {
            Entry::Occupied(bits) => bits.into_mut(),
            Entry::Vacant(place) => {
                let names = || [class.name(), method.name, method.descriptor].map(String::from);
                self.watchers
                    .retain(|watcher| watcher.len() < WATCH_BACKLOG && watcher.send(names()).is_ok());
                place.insert(method.empty_bits())
            }
        };
        // Between tests the same probes fire again and again, which is no news for the file.
        if method.mark(probe, bits) {
            self.store.unwritten.methods.insert(id);
        }
        self.store.fresh.extend(self.store.tests.is_some().then_some((id, probe)));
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
    pub fn set_aside(&mut self, env: &mut JNIEnv<'_>) -> Ticket {
        self.tables.rearm(env, (0..).zip(&self.pages).map(|(number, page)| (number, &page.seen[..])));
        self.pages.iter_mut().for_each(|page| page.seen.fill(0));
        self.last_ticket.0 += 1;
        self.store.aside.insert(self.last_ticket, std::mem::take(&mut self.store.window));
        self.last_ticket
    }

    /// Drops a window that was set aside, or else joins it to the present one.
    pub fn settle(&mut self, ticket: Ticket, drop: bool) {
        if let Some(hits) = self.store.aside.remove(&ticket).filter(|_| !drop) {
            add(&mut self.store.window, &hits);
            self.store.unwritten.methods.extend(hits.keys());
        }
    }

    pub fn keep_window(&mut self) {
        add(&mut self.store.kept, &self.store.window);
    }

    /// Drops the hits of an earlier recording.
    pub fn forget_all(&mut self, env: &mut JNIEnv<'_>, per_test: bool) {
        self.catch_up(env);
        self.set_aside(env);
        self.store = Store { tests: per_test.then(Tests::default), ..Store::default() };
    }

    pub fn has_news(&self) -> bool {
        let Unwritten { methods, locations_from, gaps_from, conditions_from } = &self.store.unwritten;
        !methods.is_empty()
            || *locations_from < self.locations.len()
            || *gaps_from < self.gaps.len()
            || *conditions_from < self.conditions.len()
            || self.store.tests.as_ref().is_some_and(Tests::has_news)
    }

    /// Adds what has changed since [`mark_written`](Self::mark_written).
    pub fn write_news(&self, out: &mut Records) {
        let Store { window, unwritten, .. } = &self.store;
        self.write_notes(unwritten, out);
        self.store.tests.iter().for_each(|tests| tests.write_news(out));
        self.write_hits(unwritten.methods.iter().filter_map(|id| window.get_key_value(id)), out);
    }

    /// Adds the hits since the last reset.
    pub fn write_window(&self, out: &mut Records) {
        self.write_notes(&Unwritten::default(), out);
        self.store.tests.iter().for_each(|tests| tests.write_all(out));
        self.write_hits(self.store.window.iter(), out);
    }

    /// Adds all that belongs in the data file.
    pub fn write_all(&self, out: &mut Records) {
        self.write_window(out);
        self.store
            .aside
            .values()
            .chain([&self.store.kept])
            .for_each(|hits| self.write_hits(hits.iter(), out));
    }

    fn write_notes(&self, from: &Unwritten, out: &mut Records) {
        self.locations[from.locations_from..].iter().for_each(|url| out.location(url));
        self.gaps[from.gaps_from..].iter().for_each(|gap| out.gap(gap));
        out.conditions(self.conditions[from.conditions_from..].iter());
    }

    fn write_hits<'a>(&self, methods: impl Iterator<Item = (&'a Method, &'a MethodBits)>, out: &mut Records) {
        for methods in methods.collect::<Vec<_>>().chunk_by(|a, b| a.0.class == b.0.class) {
            let class = &self.classes[methods[0].0.class as usize];
            let hits = methods.iter().map(|(id, bits)| {
                let method = class.method(id.method as usize);
                MethodHits {
                    name: method.name,
                    descriptor: method.descriptor,
                    fingerprint: method.fingerprint,
                    bits,
                }
            });
            out.class(class.name(), hits);
        }
    }

    pub fn mark_written(&mut self) {
        self.store.tests.iter_mut().for_each(Tests::mark_written);
        self.store.unwritten = Unwritten {
            methods: BTreeSet::new(),
            locations_from: self.locations.len(),
            gaps_from: self.gaps.len(),
            conditions_from: self.conditions.len(),
        };
    }
}
