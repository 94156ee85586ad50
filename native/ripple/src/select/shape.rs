//! Who can notice a change to what a class declares.

use std::collections::BTreeMap;

use jripple_classfile::{Access, Reference, descriptor, text};
use jripple_coverage::{Digest, Input};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::discovery::Suite;
use super::record::{Meeting, Record};
use crate::program::{Class, ClassId};
use crate::{Change, How, Program, Subject};

/// Methods that libraries find by name, through a cache that hides later uses of reflection.
const SERIALIZATION: [&str; 5] =
    ["readObject", "writeObject", "readResolve", "writeReplace", "readObjectNoData"];

/// The classes that a class's declarations name.
#[derive(Default)]
struct Mentions {
    in_annotations: FxHashSet<ClassId>,
    in_types: FxHashSet<ClassId>,
}

impl Mentions {
    fn of(program: &Program<'_>, class: &Class<'_>) -> Mentions {
        let (file, mut found) = (&class.file, Mentions::default());
        let members = || file.fields.iter().chain(&file.methods);
        for attributes in members().map(|member| &member.attributes).chain([&file.attributes]) {
            file.for_each_annotation_type(attributes, |name| {
                found.in_annotations.extend(program.find_raw(name))
            });
            file.for_each_declared_type(attributes, |name| found.in_types.extend(program.find_raw(name)));
        }
        for member in members().filter(|member| !member.access.has(Access::SYNTHETIC)) {
            let text = file.pool.utf8(member.descriptor).unwrap_or_default();
            descriptor::for_each_class(text, |name| found.in_types.extend(program.find_raw(name)));
        }
        found
    }
}

pub(super) struct Shapes<'r> {
    record: &'r Record<'r>,
    suite: &'r Suite,
    /// By class.
    mentions: Vec<Mentions>,
}

impl<'r> Shapes<'r> {
    /// `suite` holds the tests of the build that was recorded.
    pub fn new(record: &'r Record<'r>, suite: &'r Suite) -> Shapes<'r> {
        let mentions =
            record.program.par_classes().map(|(_, class)| Mentions::of(record.program, class)).collect();
        Shapes { record, suite, mentions }
    }

    fn reflected_on(&self, class: ClassId) -> Vec<Meeting> {
        let program = self.record.program;
        let inputs =
            program.descendants(class).into_iter().map(|id| Input::Reflected(Digest::of(program[id].name)));
        inputs
            .flat_map(|input| self.record.who_asked(&input).map(|who| (who, None)).collect::<Vec<_>>())
            .collect()
    }

    /// The users of a class, and of those that it annotates: the JVM reads their annotations once.
    /// Reflection also leads from a class to the types of its members.
    pub fn users(&self, class: ClassId) -> Vec<Meeting> {
        let (program, mut annotated, mut next) = (self.record.program, vec![class], 0);
        while let Some(&annotation) = annotated.get(next) {
            let is_new = |id: &ClassId| {
                self.mentions[id.0 as usize].in_annotations.contains(&annotation) && !annotated.contains(id)
            };
            let more: Vec<_> = program.class_ids().filter(is_new).collect();
            annotated.extend(more);
            next += 1;
        }
        let mut found: Vec<Meeting> = annotated.iter().flat_map(|id| self.record.users(*id)).collect();
        let family: FxHashSet<&str> =
            annotated.iter().flat_map(|id| program.descendants(*id)).map(|id| program[id].name).collect();
        let own = self
            .record
            .runners
            .iter()
            .enumerate()
            .filter(|(_, (runner, _))| self.suite.is_part_of(runner, |name| family.contains(name)));
        found.extend(own.map(|(who, _)| (who, None)));
        let holders = program.class_ids().filter(|id| self.mentions[id.0 as usize].in_types.contains(&class));
        // A framework reflects on the test's own class in every test, without following its members.
        found.extend(
            holders
                .filter(|id| !self.suite.is_test_class(program[*id].name))
                .flat_map(|id| self.reflected_on(id)),
        );
        found
    }

    /// Whether anything but a call that names it can tell that a class has gained or lost this method.
    fn shows(&self, class: ClassId, name: &str, access: Access, is_virtual: bool) -> bool {
        let program = self.record.program;
        let is_lambda = access.has(Access::PRIVATE) && name.contains("lambda$");
        let watched =
            || self.suite.is_test_class(program[class].name) || !self.reflected_on(class).is_empty();
        is_virtual || name == "<clinit>" || SERIALIZATION.contains(&name) || (!is_lambda && watched())
    }

    /// Who can notice each change that is not one of code alone. A class counts once.
    pub fn meetings<'c>(
        &self,
        changes: &'c [Change],
        after: &Program<'_>,
    ) -> Vec<(&'c Change, Vec<Meeting>)> {
        let (before, mut found, mut reshaped) = (self.record.program, Vec::new(), BTreeMap::new());
        for change in changes.iter().filter(|change| change.how != How::Code) {
            let Some(class) = before.find(&change.class) else {
                let by_name = self.record.who_named(&change.class);
                let name = text::encode(&change.class);
                let in_code = self.record.who_referred(|reference| match reference {
                    Reference::Class(class) => *class == *name,
                    Reference::Member(member) | Reference::Handle(_, member) => *member.owner == *name,
                    Reference::InDescriptor(_) => false,
                });
                found.extend([(change, by_name), (change, in_code)]);
                continue;
            };
            let method = match change.methods {
                [Some(old), None] => Some((before[old].access, before.is_virtual(old))),
                [None, Some(new)] => Some((after[new].access, after.is_virtual(new))),
                _ => None,
            };
            match (&change.subject, method) {
                (Subject::Method(name, descriptor), Some((access, is_virtual)))
                    if !self.shows(class, name, access, is_virtual) =>
                {
                    let ran = change.methods[0].into_iter().flat_map(|old| {
                        self.record.who_entered(old).iter().map(move |who| (*who, Some(old)))
                    });
                    found.push((change, ran.collect()));
                    // A static method may hide, or stop hiding, one that a call already names.
                    if !access.has(Access::PRIVATE) {
                        let (name, descriptor, family) =
                            (text::encode(name), text::encode(descriptor), before.descendants(class));
                        found.push((change, self.record.who_referred(|reference| {
                            matches!(reference, Reference::Member(member) | Reference::Handle(_, member)
                                if *member.name == *name && *member.descriptor == *descriptor && before.find_raw(member.owner).is_some_and(|owner| family.contains(&owner)))
                        })));
                    }
                }
                _ => _ = reshaped.entry(class).or_insert(change),
            }
        }
        found.extend(reshaped.into_iter().map(|(class, change)| (change, self.users(class))));
        found
    }
}
