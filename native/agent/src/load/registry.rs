//! Hands out probe numbers, and remembers which class got which.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use jripple_probes::{ClassMap, ProbeId, Tables};
use parking_lot::Mutex;

#[derive(Default)]
pub struct Registry {
    next_probe: AtomicU32,
    /// By the hash of the original bytes. A class that many loaders define shares one set of probes.
    classes: Mutex<HashMap<u128, Arc<ClassMap>>>,
}

impl Registry {
    /// Takes `count` fresh probes within one page.
    pub fn reserve(&self, count: u32) -> Option<ProbeId> {
        let advance = |free: u32| Some(ProbeId(free).with_room_for(count)?.0 + count);
        let was_free = self.next_probe.fetch_update(Relaxed, Relaxed, advance).ok()?;
        ProbeId(was_free).with_room_for(count)
    }

    pub fn find(&self, hash: u128) -> Option<Arc<ClassMap>> {
        self.classes.lock().get(&hash).cloned()
    }

    pub fn remember(&self, hash: u128, map: Arc<ClassMap>) {
        self.classes.lock().insert(hash, map);
    }
}

/// Gives each method probes that nobody has yet.
pub struct FreshProbes<'a> {
    pub registry: &'a Registry,
    pub per_test: bool,
}

impl Tables for FreshProbes<'_> {
    fn reserve(&mut self, _method: usize, count: u32) -> Option<ProbeId> {
        self.registry.reserve(count)
    }

    fn flags_stores(&self) -> bool {
        self.per_test
    }
}

/// Gives each method the probes that it got when the class was first rewritten.
pub struct SameProbes {
    /// The position of each method that has probes, ascending, and its first probe.
    firsts: Vec<(usize, ProbeId)>,
    per_test: bool,
}

impl SameProbes {
    pub fn of(class: &ClassMap, per_test: bool) -> SameProbes {
        let firsts = class.methods().map(|method| (method.position.into(), method.probes().start)).collect();
        SameProbes { firsts, per_test }
    }
}

impl Tables for SameProbes {
    fn reserve(&mut self, method: usize, _count: u32) -> Option<ProbeId> {
        match self.firsts.binary_search_by_key(&method, |(position, _)| *position) {
            Ok(found) => Some(self.firsts[found].1),
            // The method had no room for probes, and will have none again, whatever their numbers.
            Err(_) => Some(ProbeId(0)),
        }
    }

    fn flags_stores(&self) -> bool {
        self.per_test
    }
}

#[cfg(test)]
mod tests {
    use jripple_probes::instrument;

    use super::*;
    use crate::testing::class_with;

    #[test]
    fn a_class_that_is_loaded_again_gets_the_same_probes() {
        let registry = Registry::default();
        assert_eq!(registry.reserve(7), Some(ProbeId(0)));
        let class = class_with("App", &[("a", "()V"), ("b", "()V")]);
        let first = instrument(&class, &mut FreshProbes { registry: &registry, per_test: false }).unwrap();
        let again = instrument(&class, &mut SameProbes::of(&first.map, false)).unwrap();
        assert_eq!(first.map.method(1).probes().start, ProbeId(8));
        assert_eq!(again.bytes, first.bytes);
    }
}
