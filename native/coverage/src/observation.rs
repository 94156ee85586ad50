//! What was there to run, and for how long.
//!
//! Hits say what ran. To say that code did *not* run, one must also know that a JVM had it and was watching.
//! An agent lists the classes of its jars and folders in *inventories*, notes the methods of each class that
//! loads, and says in *periods* when it was watching.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{Digest, RunId};

/// One class file, without its contents.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClassVersion {
    /// The digest of the class's name, with slashes.
    pub name: Digest,
    /// The CRC-32 of the file, which a jar has in its directory.
    pub checksum: u32,
}

/// Stands for a method's stable name and its descriptor. It tells apart only the methods of one class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MethodTag(pub u32);

impl MethodTag {
    /// The tag of the method with this stable name and descriptor.
    pub fn of(name: impl AsRef<[u8]>, descriptor: impl AsRef<[u8]>) -> MethodTag {
        MethodTag(xxh3_64_with_seed(descriptor.as_ref(), xxh3_64(name.as_ref())) as u32)
    }
}

/// The classes of one jar or folder that an agent would measure if they loaded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Inventory(Vec<ClassVersion>);

impl FromIterator<ClassVersion> for Inventory {
    fn from_iter<I: IntoIterator<Item = ClassVersion>>(classes: I) -> Inventory {
        let mut classes = Vec::from_iter(classes);
        classes.sort_unstable();
        classes.dedup();
        Inventory(classes)
    }
}

impl Inventory {
    /// Its classes, in order.
    pub fn classes(&self) -> &[ClassVersion] {
        &self.0
    }

    /// The versions that it has of one class.
    pub fn versions_of(&self, name: Digest) -> &[ClassVersion] {
        let start = self.0.partition_point(|class| class.name < name);
        &self.0[start..self.0.partition_point(|class| class.name <= name)]
    }

    /// The classes as a data file stores them.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for class in &self.0 {
            bytes.extend(class.name.0.to_le_bytes());
            bytes.extend(class.checksum.to_le_bytes());
        }
        bytes
    }

    /// The name by which periods know it. JVMs with the same jar have the same.
    pub fn id(&self) -> Digest {
        Digest::of(self.to_bytes())
    }
}

/// A time in which one JVM was watched. All its hits of that time are in the same data.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Period {
    /// When it began, in milliseconds since 1970.
    pub start: u64,
    /// Up to when it is known to have lasted.
    pub end: u64,
    /// Whether it began with the JVM. Code that runs only at start-up is missing from any later period.
    pub from_launch: bool,
    /// The JVM's inventories by their ids, each with the time since when the JVM has had it.
    pub inventories: BTreeMap<Digest, u64>,
}

/// What agents have observed besides hits. Adding is a union.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Observations {
    /// By their ids.
    pub inventories: BTreeMap<Digest, Inventory>,
    /// Each listed class that has loaded, with its methods that got probes.
    pub loaded: BTreeMap<ClassVersion, BTreeSet<MethodTag>>,
    /// The names of classes in scope that loaded where or when the agent was not measuring.
    pub passed_over: BTreeSet<Digest>,
    /// By the JVM's number and the period's start.
    pub periods: BTreeMap<(RunId, u64), Period>,
}

impl Observations {
    /// Adds a period of a JVM, or a later state of one.
    pub fn add_period(&mut self, jvm: RunId, period: Period) {
        let known = self.periods.entry((jvm, period.start)).or_default();
        known.start = period.start;
        known.end = known.end.max(period.end);
        known.from_launch |= period.from_launch;
        for (id, since) in period.inventories {
            let earliest = known.inventories.entry(id).or_insert(since);
            *earliest = since.min(*earliest);
        }
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, other: Observations) {
        self.inventories.extend(other.inventories);
        self.passed_over.extend(other.passed_over);
        for (class, methods) in other.loaded {
            self.loaded.entry(class).or_default().extend(methods);
        }
        for ((jvm, _), period) in other.periods {
            self.add_period(jvm, period);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(name: u64, checksum: u32) -> ClassVersion {
        ClassVersion { name: Digest(name), checksum }
    }

    #[test]
    fn an_inventorys_id_depends_on_its_classes_and_not_on_their_order() {
        let id = |classes: &[ClassVersion]| Inventory::from_iter(classes.iter().copied()).id();
        assert_eq!(id(&[version(1, 1), version(2, 1)]), id(&[version(2, 1), version(1, 1)]));
        assert_ne!(id(&[version(1, 1)]), id(&[version(1, 2)]));
    }

    #[test]
    fn an_inventory_finds_every_version_of_a_class() {
        let inventory = Inventory::from_iter([version(3, 1), version(2, 7), version(1, 1), version(2, 5)]);
        assert_eq!(inventory.versions_of(Digest(2)), [version(2, 5), version(2, 7)]);
        assert_eq!(inventory.versions_of(Digest(4)), []);
    }

    #[test]
    fn the_states_of_a_period_add_up_in_any_order() {
        let state = |end, inventory| Period {
            start: 10,
            end,
            from_launch: true,
            inventories: [(Digest(inventory), end)].into(),
        };
        let sum = |states: [Period; 2]| {
            let mut observations = Observations::default();
            for state in states {
                observations.add_period(RunId(1), state);
            }
            Vec::from_iter(observations.periods.into_values())
        };
        let whole = Period { inventories: [(Digest(1), 20), (Digest(2), 30)].into(), ..state(30, 2) };
        assert_eq!(sum([state(20, 1), state(30, 2)]), std::slice::from_ref(&whole));
        assert_eq!(sum([state(30, 2), state(20, 1)]), [whole]);
    }
}
