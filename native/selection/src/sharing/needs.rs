//! What one record relies on at first hand: the classes, caches and libraries that its code touches.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field, Method};
use jripple_classfile::{Access, InsnIndex, Opcode, Reference, References};
use jripple_coverage::{Digest, Input, MethodBits};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::{PerMethod, Site};
use super::calls::{Calls, Made};
use super::fills::{Audience, Fill};
use super::keeping::kept_classes;
use crate::record::Record;

/// A fill's position among all.
pub type FillId = usize;

/// The libraries of a run, by the digests of their contents.
#[derive(Default)]
pub(crate) struct LibraryMap {
    /// The library of each loaded class, by the digest of its name.
    pub of_class: FxHashMap<Digest, Digest>,
    /// The libraries whose classes a library names.
    pub references: FxHashMap<Digest, Vec<Digest>>,
}

impl LibraryMap {
    /// A library may have kept something that another gave it, or use it without running its code.
    fn with_referenced(&self, mut pending: Vec<Digest>) -> BTreeSet<Digest> {
        let mut found = BTreeSet::new();
        while let Some(library) = pending.pop() {
            if found.insert(library) {
                pending.extend(self.references.get(&library).into_iter().flatten());
            }
        }
        found
    }
}

/// What running one instruction amounts to.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    /// It makes the JVM initialise this class.
    Initializes(ClassId),
    Makes(Made),
    /// It uses an object of this class.
    Handles(ClassId),
    /// It is in the audience of this fill, as far as one instruction can tell.
    Meets(FillId),
    /// It stores into this static field, without a test.
    Stores(Field),
    /// It gives this static field a value.
    Sets(Field),
    Uses(Digest),
}

/// The facts of all that a record has run, and of its inputs.
#[derive(Default)]
pub struct Needs {
    pub facts: FxHashSet<Fact>,
    /// The libraries whose code it runs, or whose classes it names. It relies on what these have kept.
    pub keepers: BTreeSet<Digest>,
    /// The same, with those that they refer to.
    pub libraries: BTreeSet<Digest>,
    /// The ids of the work that the agent saw it use.
    pub work: Vec<Digest>,
}

impl Needs {
    /// The classes of the objects that the record makes and that may outlast it. It keeps them in the
    /// static fields that it sets and in `fields`, or else anywhere.
    pub fn kept_classes(&self, calls: &Calls<'_>, fields: Option<&[Field]>) -> Vec<ClassId> {
        let made: Vec<Made> = self
            .facts
            .iter()
            .filter_map(|fact| if let Fact::Makes(made) = fact { Some(*made) } else { None })
            .collect();
        let Some(fields) = fields else {
            return made
                .into_iter()
                .filter_map(|made| if let Made::Object(class) = made { Some(class) } else { None })
                .collect();
        };
        let set = self
            .facts
            .iter()
            .filter_map(|fact| if let Fact::Sets(field) = fact { Some(*field) } else { None });
        kept_classes(calls, &made, set.chain(fields.iter().copied()))
    }
}

/// Knows the facts of each instruction.
pub struct Survey<'s> {
    record: &'s Record<'s>,
    calls: &'s Calls<'s>,
    libraries: &'s LibraryMap,
    /// The program's classes, by the digests of their names.
    classes: FxHashMap<Digest, ClassId>,
    /// By class: the libraries that its supertypes and annotations come from.
    declared_libraries: Vec<Vec<Digest>>,
    at_sites: FxHashMap<Site, Vec<Fact>>,
    on_reading: FxHashMap<Field, Vec<FillId>>,
    on_calling: FxHashMap<Method, FillId>,
    facts: PerMethod<Vec<(InsnIndex, Fact)>>,
}

impl<'s> Survey<'s> {
    pub fn new(
        record: &'s Record<'s>,
        calls: &'s Calls<'s>,
        fills: &[Fill],
        libraries: &'s LibraryMap,
    ) -> Survey<'s> {
        let program = record.program;
        let declared = |(_, class): (ClassId, &jripple_changes::Class<'_>)| {
            let file = &class.file;
            let mut names: Vec<Digest> = file
                .super_name()
                .into_iter()
                .chain(file.interface_names())
                .map(|name| Digest::of(&*name))
                .collect();
            let members = file.fields.iter().chain(&file.methods).map(|member| &member.attributes);
            for attributes in members.chain([&file.attributes]) {
                file.for_each_annotation_type(attributes, |name| names.push(Digest::of(name)));
            }
            let found: BTreeSet<Digest> =
                names.iter().filter_map(|name| libraries.of_class.get(name)).copied().collect();
            found.into_iter().collect()
        };
        let mut survey = Survey {
            record,
            calls,
            libraries,
            classes: program.class_ids().map(|id| (Digest::of(program[id].name), id)).collect(),
            declared_libraries: program.par_classes().map(declared).collect(),
            at_sites: FxHashMap::default(),
            on_reading: FxHashMap::default(),
            on_calling: FxHashMap::default(),
            facts: PerMethod::new(program),
        };
        for (id, fill) in fills.iter().enumerate() {
            survey.add_fill(id, fill);
        }
        survey
    }

    fn add_fill(&mut self, id: FillId, fill: &Fill) {
        match &fill.audience {
            Audience::Reaching(at) | Audience::ReachingOnSharedObject(at, _) | Audience::Inheriting(at) => {
                self.at_sites.entry(Site { method: fill.method, at: *at }).or_default().push(Fact::Meets(id));
            }
            Audience::OnlyReading(fields) => {
                for &field in fields {
                    self.on_reading.entry(field).or_default().push(id);
                    self.at_sites.entry(fill.done_at[0]).or_default().push(Fact::Stores(field));
                }
            }
            Audience::Calling => {
                self.on_calling.insert(fill.method, id);
            }
            Audience::Borrowing | Audience::All => {}
        }
    }

    fn class_named(&self, name: Digest) -> Option<ClassId> {
        self.classes.get(&name).copied()
    }

    fn facts_of(&self, method: Method) -> &[(InsnIndex, Fact)] {
        self.facts.get(method, || {
            let program = self.record.program;
            let references = References::new(&program[method.0].file);
            let mut found = vec![(InsnIndex(0), Fact::Initializes(method.0))];
            if !program[method].access.has(Access::STATIC)
                && !program[method.0].file.access.has(Access::INTERFACE)
            {
                found.push((InsnIndex(0), Fact::Handles(method.0)));
            }
            for (at, instruction) in program.body(method).into_iter().flat_map(|body| body.code.iter()) {
                let site = Site { method, at };
                let mut facts: Vec<Fact> = self.at_sites.get(&site).cloned().unwrap_or_default();
                facts.extend(self.calls.made_at(site).map(Fact::Makes));
                if let Some(call) = self.calls.of(method).get(&at) {
                    let cached = call.direct.iter().filter_map(|target| self.on_calling.get(&target.method));
                    facts.extend(cached.map(|fill| Fact::Meets(*fill)));
                }
                if let Some(index) = instruction.pool_index() {
                    references.of(index, &mut |reference| {
                        self.add_reference(instruction.opcode, reference, &mut facts)
                    });
                }
                found.extend(facts.into_iter().map(|fact| (at, fact)));
            }
            found
        })
    }

    fn add_reference(&self, opcode: Opcode, reference: Reference<'_>, facts: &mut Vec<Fact>) {
        let class = match reference {
            Reference::Class(name) => name,
            Reference::Member(member) | Reference::Handle(_, member) => member.owner,
            Reference::InDescriptor(_) => return,
        };
        facts.extend(self.libraries.of_class.get(&Digest::of(class)).map(|library| Fact::Uses(*library)));
        let Reference::Member(member) = reference else { return };
        let Some(field) = self.record.program.field(&member) else { return };
        if matches!(opcode, Opcode::Getfield | Opcode::Putfield) {
            facts.push(Fact::Handles(field.0));
            return;
        }
        facts.push(Fact::Initializes(field.0));
        if opcode == Opcode::Putstatic {
            facts.push(Fact::Sets(field));
        }
        if opcode == Opcode::Getstatic {
            facts.extend(self.on_reading.get(&field).into_iter().flatten().map(|fill| Fact::Meets(*fill)));
        }
    }

    pub fn needs_of<'a>(
        &self,
        hits: impl Iterator<Item = (Method, &'a MethodBits)>,
        inputs: impl Iterator<Item = &'a Input>,
    ) -> Needs {
        let mut needs = Needs::default();
        for (method, bits) in hits {
            let reached = self.facts_of(method).iter().filter(|(at, _)| bits.instruction(*at));
            needs.facts.extend(reached.map(|(_, fact)| *fact));
        }
        for input in inputs {
            match *input {
                Input::Named(class) | Input::Reflected(class) => {
                    needs.facts.extend(self.class_named(class).map(Fact::Initializes));
                    needs
                        .facts
                        .extend(self.libraries.of_class.get(&class).map(|library| Fact::Uses(*library)));
                }
                Input::Library(library) => needs.facts.extend([Fact::Uses(library)]),
                Input::Shared(work) => needs.work.push(work),
                _ => {}
            }
        }
        let mut libraries = Vec::new();
        for fact in Vec::from_iter(needs.facts.iter().copied()) {
            match fact {
                Fact::Uses(library) => libraries.push(library),
                Fact::Initializes(class) => {
                    for ancestor in self.record.program.ancestors(class) {
                        needs.facts.insert(Fact::Initializes(ancestor));
                        libraries.extend(&self.declared_libraries[ancestor.0 as usize]);
                    }
                }
                _ => {}
            }
        }
        needs.keepers = libraries.iter().copied().collect();
        needs.libraries = self.libraries.with_referenced(libraries);
        needs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_brings_along_those_that_it_refers_to() {
        let mut map = LibraryMap::default();
        for (from, to) in [(1, 2), (2, 3), (3, 2), (4, 1)] {
            map.references.entry(Digest(from)).or_default().push(Digest(to));
        }
        assert_eq!(map.with_referenced(vec![Digest(1)]), [1, 2, 3].map(Digest).into());
    }
}
