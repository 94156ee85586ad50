//! Which method each probe belongs to, and which probes' hits have been taken in.

use std::sync::Arc;

use jripple_coverage::{MethodBits, MethodId, MethodKey};
use jripple_probes::{ClassMap, MethodMap, PAGE_SIZE, ProbeId};

use super::tables::ProbeTables;
use crate::originals::Original;

/// A method, by its class's place in the [`Index`] and its own in that class's map.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Method {
    pub class: u32,
    method: u32,
}

#[derive(Default)]
struct Page {
    /// The first slot of each method in the page, ascending.
    methods: Vec<(u32, Method)>,
    /// A one for each probe whose hit has been taken in, up to the last slot in use.
    seen: Vec<i8>,
}

#[derive(Default)]
pub struct Index {
    classes: Vec<Arc<ClassMap>>,
    /// One for each class.
    originals: Vec<Original>,
    pages: Vec<Page>,
}

impl Index {
    pub fn add_class(&mut self, class: Arc<ClassMap>, original: Original) {
        for (position, map) in class.methods().enumerate() {
            let method = Method { class: self.classes.len() as u32, method: position as u32 };
            let first = map.probes().start;
            let end_slot = first.slot() + (map.probes().end.0 - first.0);
            if self.pages.len() <= first.page() as usize {
                self.pages.resize_with(first.page() as usize + 1, Page::default);
            }
            let page = &mut self.pages[first.page() as usize];
            if page.seen.len() < end_slot as usize {
                page.seen.resize(end_slot as usize, 0);
            }
            let place = page.methods.partition_point(|(slot, _)| *slot < first.slot());
            page.methods.insert(place, (first.slot(), method));
        }
        self.classes.push(class);
        self.originals.push(original);
    }

    pub fn page_count(&self) -> u32 {
        self.pages.len() as u32
    }

    pub fn class_name(&self, method: Method) -> &str {
        self.classes[method.class as usize].name()
    }

    pub fn map(&self, method: Method) -> MethodMap<'_> {
        self.classes[method.class as usize].method(method.method as usize)
    }

    pub fn id(&self, method: Method) -> MethodId {
        let map = self.map(method);
        MethodId::of(self.class_name(method), map.name, map.descriptor, map.fingerprint)
    }

    /// The name of a method's class, and what is known of its class file.
    pub fn original(&mut self, method: Method) -> (&str, &mut Original) {
        (self.classes[method.class as usize].name(), &mut self.originals[method.class as usize])
    }

    /// What a method's hits prove about the methods of the class file, if another tool has changed them.
    pub fn carried(
        &self,
        method: Method,
        bits: &MethodBits,
    ) -> impl Iterator<Item = (&MethodKey, MethodBits)> {
        let carries = self.originals[method.class as usize].carries_from(self.map(method).position);
        carries.iter().map(move |carry| (&carry.to, carry.apply(bits)))
    }

    /// Notes a hit, and returns its method. `None` if the hit has been taken in before, or if its class
    /// is still in the channel; the next sweep then finds it again.
    pub fn take_hit(&mut self, probe: ProbeId) -> Option<Method> {
        let page = self.pages.get(probe.page() as usize)?;
        let starting_before = page.methods.partition_point(|(slot, _)| *slot <= probe.slot());
        let (_, method) = *page.methods[..starting_before].last()?;
        if !self.map(method).probes().contains(&probe) {
            return None;
        }
        let seen = &mut self.pages[probe.page() as usize].seen[probe.slot() as usize];
        let is_new = *seen == 0;
        *seen = 1;
        is_new.then_some(method)
    }

    /// The probes of a page that have fired, and whose hits have not been taken in. `table` is room to work in.
    pub fn unseen_hits(&self, page: u32, tables: &mut dyn ProbeTables, table: &mut Vec<i8>) -> Vec<ProbeId> {
        let seen = &self.pages[page as usize].seen;
        table.resize(seen.len(), 0);
        if !tables.read(page, 0, table) || table == seen {
            return Vec::new();
        }
        let unseen = (0..seen.len()).filter(|slot| table[*slot] != 0 && seen[*slot] == 0);
        unseen.map(|slot| ProbeId(page * PAGE_SIZE + slot as u32)).collect()
    }

    /// Lets `count` probes from `first` on fire again. It does not reach those that are folded.
    pub fn rearm(&mut self, first: ProbeId, count: usize, tables: &mut dyn ProbeTables) {
        let seen = &mut self.pages[first.page() as usize].seen[first.slot() as usize..][..count];
        seen.fill(0);
        tables.write(first.page(), first.slot(), seen);
    }

    /// Lets every probe whose hit has been taken in fire again, in compiled code too. One that has
    /// fired unseen keeps its byte, and so its hit.
    pub fn rearm_all(&mut self, tables: &mut dyn ProbeTables) {
        let mut changed = Vec::new();
        for (number, page) in (0..).zip(&mut self.pages) {
            if !page.seen.contains(&1) {
                continue;
            }
            changed.push(number);
            let mut slot = 0;
            for run in page.seen.chunk_by_mut(i8::eq) {
                if run[0] != 0 {
                    run.fill(0);
                    tables.write(number, slot, run);
                }
                slot += run.len() as u32;
            }
        }
        tables.unfold(&changed);
    }
}
