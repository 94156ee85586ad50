//! The contents of data files, in memory.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use bitvec::prelude::*;
use jripple_classfile::{ClassFile, Code, Fingerprint, Fingerprinter, Member};

use crate::bits::MethodBits;
use crate::observation::Observations;
use crate::per_test::{Condition, MethodId, Runner, TestRecord, Work};

/// Tells apart the JVMs that write to one file. Zero marks records that were merged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct RunId(pub u64);

/// One period of measuring, in one JVM.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Session {
    /// When its data was last written, in milliseconds since 1970.
    pub end: u64,
    /// When it began.
    pub start: u64,
    /// The agent's `sessionid`.
    pub name: String,
    /// The agent's `includes`.
    pub includes: String,
    /// The agent's `excludes`.
    pub excludes: String,
}

/// One version of one method.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MethodKey {
    /// The method's stable name: see `Fingerprinter::stable_name`.
    pub name: String,
    /// Its descriptor.
    pub descriptor: String,
    /// Its code.
    pub fingerprint: Fingerprint,
}

impl MethodKey {
    /// The id of this method of `class`, which has slashes.
    pub fn id(&self, class: &str) -> MethodId {
        MethodId::of(class, &self.name, &self.descriptor, self.fingerprint)
    }

    /// The key of a method of `class`, whose body is `code`.
    pub fn of(
        class: &ClassFile<'_>,
        method: &Member<'_>,
        code: &Code,
        fingerprinter: &mut Fingerprinter,
    ) -> jripple_classfile::Result<Self> {
        Ok(MethodKey {
            fingerprint: fingerprinter.method(code, &class.pool)?,
            name: fingerprinter.stable_name(method, &class.pool)?.into_owned(),
            descriptor: class.pool.text(method.descriptor)?.into_owned(),
        })
    }
}

/// The methods of a class that ran.
pub type ClassHits = BTreeMap<MethodKey, MethodBits>;

/// One version of a class in JaCoCo's data: its name, JaCoCo's checksum of it, and its number of probes.
pub type ExecKey = (String, u64, u32);

/// Which of JaCoCo's probes fired in a class.
pub type ExecProbes = BitVec<u8, Lsb0>;

/// How far code was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum GapKind {
    /// It ran without probes, because it could not take them.
    Unmeasured,
    /// It had fewer probes than exactness needs. What is marked did run, but more may have.
    Coarse,
    /// An option left it out, for a reason that its name does not show.
    Excluded,
}

/// Code that was loaded but not measured exactly.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gap {
    /// The class, with slashes; empty for a [blind spot](Gap::blind_spot).
    pub class: String,
    /// The method's name and descriptor; empty for the whole class.
    pub method: String,
    /// How far it was measured.
    pub kind: GapKind,
    /// Why.
    pub reason: String,
}

impl Gap {
    /// A gap that belongs to no class: tests may have used something without their records showing it.
    pub fn blind_spot(reason: &str) -> Gap {
        Gap { class: String::new(), method: String::new(), kind: GapKind::Unmeasured, reason: reason.into() }
    }

    /// Whether it is a [blind spot](Gap::blind_spot).
    pub fn is_blind_spot(&self) -> bool {
        self.class.is_empty()
    }
}

impl std::fmt::Display for Gap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_blind_spot() {
            return write!(f, "the record of what tests use is incomplete: {}", self.reason);
        }
        let outcome = if self.kind == GapKind::Coarse { "is measured coarsely" } else { "is not measured" };
        let dot = if self.method.is_empty() { "" } else { "." };
        write!(f, "{}{dot}{} {outcome}: {}", self.class.replace('/', "."), self.method, self.reason)
    }
}

/// Everything that one or more runs recorded. Adding is a union, so neither order nor repetition
/// changes the result.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Coverage {
    /// The sessions that contributed.
    pub sessions: BTreeMap<RunId, Session>,
    /// The URLs that measured classes were loaded from.
    pub locations: BTreeSet<String>,
    /// The hits, by class name with slashes.
    pub classes: BTreeMap<String, ClassHits>,
    /// What was not measured exactly.
    pub gaps: BTreeSet<Gap>,
    /// With `pertest=true`, how the hits divide among the tests.
    pub tests: BTreeMap<Runner, TestRecord>,
    /// With `pertest=true`, the work that one test did and others may rely on.
    pub shared: BTreeMap<Work, TestRecord>,
    /// With `pertest=true`, what all tests depended on.
    pub conditions: BTreeSet<Condition>,
    /// Data from JaCoCo. It means nothing without the class files, so it is carried along as it is.
    pub exec_classes: BTreeMap<ExecKey, ExecProbes>,
    /// With `granularity=method`, the methods that were entered. Nothing is known of their lines.
    pub entered: BTreeMap<String, BTreeSet<MethodKey>>,
    /// What was there to run, and for how long.
    pub observed: Observations,
}

impl Coverage {
    /// Adds a session, or a later state of one.
    pub fn add_session(&mut self, run: RunId, session: Session) {
        let known = self.sessions.entry(run).or_default();
        if session > *known {
            *known = session;
        }
    }

    /// Adds the hits of one method.
    pub fn add_method(&mut self, class: &str, key: MethodKey, bits: MethodBits) {
        let methods = match self.classes.get_mut(class) {
            Some(methods) => methods,
            None => self.classes.entry(class.to_owned()).or_default(),
        };
        match methods.entry(key) {
            Entry::Occupied(known) => known.into_mut().union(&bits),
            Entry::Vacant(place) => _ = place.insert(bits),
        }
    }

    /// Adds a method of which only the entry is known.
    pub fn add_entered(&mut self, class: &str, key: MethodKey) {
        match self.entered.get_mut(class) {
            Some(methods) => _ = methods.insert(key),
            None => _ = self.entered.insert(class.to_owned(), [key].into()),
        }
    }

    /// Whether there are hits, and all of them come from `granularity=method`.
    pub fn has_only_methods(&self) -> bool {
        !self.entered.is_empty() && self.classes.is_empty() && self.exec_classes.is_empty()
    }

    /// Adds JaCoCo's probes of one class.
    pub fn add_exec_class(&mut self, name: String, id: u64, probes: &BitSlice<u8, Lsb0>) {
        *self
            .exec_classes
            .entry((name, id, probes.len() as u32))
            .or_insert_with(|| bitvec![u8, Lsb0; 0; probes.len()]) |= probes;
    }

    /// JaCoCo's data for every version of a class.
    pub fn exec_versions<'a>(&'a self, name: &'a str) -> impl Iterator<Item = (&'a ExecKey, &'a ExecProbes)> {
        self.exec_classes.range((name.to_owned(), 0, 0)..).take_while(move |(key, _)| key.0 == name)
    }

    /// Whether anything in a class is known to have run.
    pub fn has_hits(&self, class: &str) -> bool {
        self.classes.contains_key(class)
            || self.entered.contains_key(class)
            || self.exec_versions(class).next().is_some()
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, other: Coverage) {
        for (run, session) in other.sessions {
            self.add_session(run, session);
        }
        self.locations.extend(other.locations);
        self.gaps.extend(other.gaps);
        self.conditions.extend(other.conditions);
        self.observed.merge(other.observed);
        for (class, methods) in other.entered {
            self.entered.entry(class).or_default().extend(methods);
        }
        for (runner, record) in other.tests {
            self.tests.entry(runner).or_default().merge(record);
        }
        for (work, record) in other.shared {
            self.shared.entry(work).or_default().merge(record);
        }
        for ((name, id, _), probes) in other.exec_classes {
            self.add_exec_class(name, id, &probes);
        }
        for (class, methods) in other.classes {
            for (key, bits) in methods {
                self.add_method(&class, key, bits);
            }
        }
    }

    /// Keeps only the tests that `wanted` accepts, and only their hits.
    pub fn narrow_to_tests(&mut self, wanted: impl Fn(&Runner) -> bool) {
        self.tests.retain(|runner, _| wanted(runner));
        self.exec_classes.clear();
        self.entered.clear();
        self.observed.periods.clear();
        let mut all = TestRecord::default();
        for record in self.tests.values() {
            all.merge(record.clone());
        }
        for (class, methods) in &mut self.classes {
            methods.retain(|key, bits| {
                let Some(hits_of_tests) = all.hits.remove(&key.id(class)) else { return false };
                *bits = hits_of_tests;
                true
            });
        }
        self.classes.retain(|_, methods| !methods.is_empty());
    }

    /// Keeps only the hits that `other` lacks. JaCoCo's data and the entered methods stay as they are.
    pub fn subtract(&mut self, other: &Coverage) {
        self.observed.periods.clear();
        self.classes.retain(|class, methods| {
            methods.retain(|key, bits| {
                if let Some(theirs) = other.classes.get(class).and_then(|methods| methods.get(key)) {
                    bits.difference(theirs);
                }
                !bits.is_empty()
            });
            !methods.is_empty()
        });
    }
}
