//! The collector's hits and notes as records, and which of them the data file has yet to get.

use jripple_coverage::MethodBits;
use jripple_coverage::file::{MethodHits, Records};
use jripple_probes::Granularity;

use super::collect::{Collector, Store};
use super::index::Method;
use super::notebook::Mark;
use super::periods::Periods;
use crate::per_test::RunningTests;

/// Methods of one class, with their hits.
type OfClass<'a> = [(&'a Method, &'a MethodBits)];

impl Collector {
    pub fn has_news(&self) -> bool {
        !self.store.unwritten.is_empty()
            || self.store.written_notes != self.notebook.mark()
            || self.store.tests.as_ref().is_some_and(RunningTests::has_news)
            || self.store.periods.as_ref().is_some_and(Periods::is_heartbeat_due)
    }

    pub fn mark_written(&mut self) {
        if let Some(tests) = &mut self.store.tests {
            tests.mark_written();
        }
        if let Some(periods) = &mut self.store.periods {
            periods.mark_written();
        }
        self.store.unwritten.clear();
        self.store.written_notes = self.notebook.mark();
    }

    /// Adds what has changed since [`mark_written`](Self::mark_written).
    pub fn write_news(&self, out: &mut Records) {
        let Store { window, unwritten, written_notes, tests, .. } = &self.store;
        self.notebook.write_since(written_notes, out);
        if let Some(tests) = tests {
            tests.write_news(out);
        }
        self.write_hits(unwritten.iter().filter_map(|method| window.get_key_value(method)), out);
        // The states of a period add up, so each inventory needs to be named only once for it.
        let is_continued = self.store.periods.as_ref().is_some_and(Periods::is_present_written);
        self.write_present_period(if is_continued { written_notes } else { &Mark::NONE }, out);
    }

    /// Adds the hits since the last reset.
    pub fn write_window(&self, out: &mut Records) {
        self.notebook.write_since(&Mark::NONE, out);
        if let Some(tests) = &self.store.tests {
            tests.write_all(out);
        }
        self.write_hits(self.store.window.iter(), out);
        self.write_present_period(&Mark::NONE, out);
    }

    /// Adds all that belongs in the data file.
    pub fn write_all(&self, out: &mut Records) {
        self.write_window(out);
        for hits in self.store.aside.values() {
            self.write_hits(hits.iter(), out);
        }
        self.write_hits(self.store.kept.iter(), out);
        if let Some(periods) = &self.store.periods {
            periods.write_earlier(&self.notebook.inventory_times(&Mark::NONE), out);
        }
    }

    fn write_present_period(&self, named: &Mark, out: &mut Records) {
        if let Some(periods) = &self.store.periods {
            periods.write_present(self.notebook.inventory_times(named), out);
        }
    }

    /// `methods` are in order, so those of one class are neighbours.
    fn write_hits<'a>(&self, methods: impl Iterator<Item = (&'a Method, &'a MethodBits)>, out: &mut Records) {
        let methods: Vec<_> = methods.collect();
        for of_class in methods.chunk_by(|(a, _), (b, _)| a.class == b.class) {
            let class = self.index.class_name(*of_class[0].0);
            match self.granularity {
                Granularity::Line => self.write_bits(class, of_class, out),
                Granularity::Method => self.write_entries(class, of_class, out),
            }
        }
    }

    fn write_bits(&self, class: &str, methods: &OfClass<'_>, out: &mut Records) {
        let hits = methods.iter().map(|(method, bits)| {
            let map = self.index.map(**method);
            MethodHits { name: map.name, descriptor: map.descriptor, fingerprint: map.fingerprint, bits }
        });
        let carried: Vec<_> =
            methods.iter().flat_map(|(method, bits)| self.index.carried(**method, bits)).collect();
        out.class(class, hits.chain(carried.iter().map(|(key, bits)| MethodHits::from((*key, bits)))));
    }

    /// To enter a method that another tool has rewritten is to enter its original.
    fn write_entries(&self, class: &str, methods: &OfClass<'_>, out: &mut Records) {
        let maps = methods.iter().map(|(method, _)| self.index.map(**method));
        let own = maps.map(|map| (map.name, map.descriptor, map.fingerprint));
        let originals = methods.iter().flat_map(|(method, bits)| self.index.carried(**method, bits));
        out.entered(
            class,
            own.chain(originals.map(|(key, _)| (&*key.name, &*key.descriptor, key.fingerprint))),
        );
    }
}
