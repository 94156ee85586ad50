//! Turns first hits into per-method bitsets.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crossbeam_channel::Receiver;
use jni::JNIEnv;
use jripple_coverage::file::{MethodHits, Records};
use jripple_coverage::{Gap, MethodBits};
use jripple_probes::{ClassMap, PAGE_SIZE, ProbeId};

use crate::pages::Pages;

/// What program threads tell the collector. One channel carries it all, so that a class always
/// arrives before its hits.
pub enum Message {
    Hit(ProbeId),
    Class(Arc<ClassMap>),
    Location(String),
    Gap(Box<Gap>),
}

/// A method, by its class's place in `Collector::classes` and its own in that class's map.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MethodId {
    class: u32,
    method: u32,
}

#[derive(Default)]
struct PageState {
    /// The first slot of each method in the page, ascending.
    methods: Vec<(u32, MethodId)>,
    /// What the table held when its hits were last taken in, up to the last slot in use.
    seen: Vec<i8>,
}

/// What has changed since the data file was last written.
#[derive(Default)]
struct Unwritten {
    methods: BTreeSet<MethodId>,
    locations_from: usize,
    gaps_from: usize,
}

pub struct Collector {
    messages: Receiver<Message>,
    classes: Vec<Arc<ClassMap>>,
    pages: Vec<PageState>,
    hits: BTreeMap<MethodId, MethodBits>,
    locations: Vec<String>,
    gaps: Vec<Gap>,
    unwritten: Unwritten,
}

impl Collector {
    pub fn new(messages: Receiver<Message>) -> Self {
        let (classes, pages, hits, locations, gaps, unwritten) = Default::default();
        Collector { messages, classes, pages, hits, locations, gaps, unwritten }
    }

    /// Takes in every hit that happened before this call.
    pub fn catch_up(&mut self, env: &JNIEnv<'_>, pages: &Pages) {
        // No more than are waiting now, so that busy threads cannot keep the collector here.
        for _ in 0..self.messages.len() {
            match self.messages.try_recv() {
                Ok(Message::Hit(probe)) => {
                    log::trace!("announced {probe:?}");
                    self.hit(probe);
                }
                Ok(Message::Class(class)) => self.add_class(class),
                Ok(Message::Location(url)) => self.locations.push(url),
                Ok(Message::Gap(gap)) => self.gaps.push(*gap),
                Err(_) => break,
            }
        }
        self.sweep(env, pages);
    }

    /// Finds the hits that were stored but not announced: by probes in clean-up code, by a thread
    /// without stack to spare, or by one that has yet to send its message.
    fn sweep(&mut self, env: &JNIEnv<'_>, pages: &Pages) {
        let mut table = Vec::new();
        for page in 0..self.pages.len() {
            table.resize(self.pages[page].seen.len(), 0);
            let read = pages.get(page as u32).is_some_and(|page| page.read(env, &mut table).is_ok());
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
                (first.slot(), MethodId { class: self.classes.len() as u32, method: method as u32 }),
            );
        }
        self.classes.push(class);
    }

    fn hit(&mut self, probe: ProbeId) {
        let Some(page) = self.pages.get_mut(probe.page() as usize) else { return };
        let before = &page.methods[..page.methods.partition_point(|(slot, _)| *slot <= probe.slot())];
        let Some(&(_, id)) = before.last() else { return };
        let method = self.classes[id.class as usize].method(id.method as usize);
        // A sweep can come upon a hit whose class is still in the channel. The next one takes it.
        if method.probes().contains(&probe)
            && std::mem::replace(&mut page.seen[probe.slot() as usize], 1) == 0
        {
            method.mark(probe, self.hits.entry(id).or_insert_with(|| method.empty_bits()));
            self.unwritten.methods.insert(id);
        }
    }

    pub fn has_news(&self) -> bool {
        let Unwritten { methods, locations_from, gaps_from } = &self.unwritten;
        !methods.is_empty() || *locations_from < self.locations.len() || *gaps_from < self.gaps.len()
    }

    /// Adds what has changed since [`mark_written`](Self::mark_written).
    pub fn write_news(&self, out: &mut Records) {
        self.write(&self.unwritten, out);
    }

    pub fn write_all(&self, out: &mut Records) {
        self.write(&Unwritten { methods: self.hits.keys().copied().collect(), ..Default::default() }, out);
    }

    fn write(&self, part: &Unwritten, out: &mut Records) {
        self.locations[part.locations_from..].iter().for_each(|url| out.location(url));
        self.gaps[part.gaps_from..].iter().for_each(|gap| out.gap(gap));
        let methods: Vec<_> = part.methods.iter().filter_map(|id| Some((id, self.hits.get(id)?))).collect();
        for methods in methods.chunk_by(|a, b| a.0.class == b.0.class) {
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
        self.unwritten = Unwritten {
            methods: BTreeSet::new(),
            locations_from: self.locations.len(),
            gaps_from: self.gaps.len(),
        };
    }
}
