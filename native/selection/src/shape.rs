//! Who can notice a change to what a class declares.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use jripple_classfile::{Access, Constant, PoolIndex, Reference, descriptor, text};
use jripple_coverage::{Digest, Input};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::discovery::Suite;
use crate::record::{Meeting, Record};
use jripple_changes::{Change, How, Program, Subject};
use jripple_changes::{Class, ClassId};

/// Members that the JVM and serialization find by themselves.
const IMPLICIT: [&str; 8] = [
    "<clinit>",
    "readObject",
    "writeObject",
    "readResolve",
    "writeReplace",
    "readObjectNoData",
    "serialVersionUID",
    "serialPersistentFields",
];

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

/// The ways to a field or method that no instruction shows.
struct Lookups<'r> {
    /// The classes that anyone reflected on, inside a test or not.
    reflected: FxHashSet<Digest>,
    /// The program's string constants, by which method handles and variable handles are made.
    strings: FxHashSet<&'r [u8]>,
    /// JNI finds members by names that are in no class file.
    has_native_code: bool,
}

impl<'r> Lookups<'r> {
    fn of(record: &Record<'r>) -> Lookups<'r> {
        let files = || record.program.class_ids().map(|id| &record.program[id].file);
        let inputs = record.runners.iter().flat_map(|(_, record)| &record.inputs);
        let strings = files().flat_map(|file| {
            (1..file.pool.count()).filter_map(|index| match file.pool.get(PoolIndex(index as u16)) {
                Ok(Constant::String(text)) => file.pool.utf8(text).ok(),
                _ => None,
            })
        });
        Lookups {
            reflected: inputs
                .filter_map(|input| if let Input::Reflected(class) = input { Some(*class) } else { None })
                .collect(),
            strings: strings.collect(),
            has_native_code: files()
                .flat_map(|file| &file.methods)
                .any(|method| method.access.has(Access::NATIVE)),
        }
    }
}

pub(crate) struct Shapes<'r> {
    record: &'r Record<'r>,
    suite: &'r Suite,
    /// By class.
    mentions: Vec<Mentions>,
    lookups: Lookups<'r>,
}

impl<'r> Shapes<'r> {
    /// `suite` holds the tests of the build that was recorded.
    pub fn new(record: &'r Record<'r>, suite: &'r Suite) -> Shapes<'r> {
        let mentions =
            record.program.par_classes().map(|(_, class)| Mentions::of(record.program, class)).collect();
        Shapes { record, suite, mentions, lookups: Lookups::of(record) }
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

    /// Whether a member can be reached without an instruction that names it. Libraries keep what
    /// reflection gave them, so one runner that reflected speaks for all.
    fn is_watched(&self, class: ClassId, name: &str) -> bool {
        let (program, lookups) = (self.record.program, &self.lookups);
        self.suite.is_test_class(program[class].name)
            || lookups.has_native_code
            || lookups.strings.contains(&*text::encode(name))
            || program
                .descendants(class)
                .iter()
                .any(|id| lookups.reflected.contains(&Digest::of(program[*id].name)))
    }

    /// Who can notice a change to a field or method, unless that is every user of its class.
    fn member_users(&self, class: ClassId, change: &Change, after: &Program<'_>) -> Option<Vec<Meeting>> {
        let (Subject::Field(name, descriptor) | Subject::Method(name, descriptor)) = &change.subject else {
            return None;
        };
        let before = self.record.program;
        let [old, new] =
            [(before, change.methods[0]), (after, change.methods[1])].map(|(program, method)| {
                method.map(|method| (program[method].access, program.is_virtual(method)))
            });
        let redirects_calls = old != new && [old, new].iter().flatten().any(|(_, is_virtual)| *is_virtual);
        let is_lambda =
            old.or(new).is_some_and(|(access, _)| access.has(Access::PRIVATE)) && name.contains("lambda$");
        if redirects_calls
            || IMPLICIT.contains(&name.as_str())
            || (!is_lambda && self.is_watched(class, name))
        {
            return None;
        }
        let ran = |old| self.record.who_entered(old).iter().map(move |who| (*who, Some(old)));
        let mut found: Vec<Meeting> = change.methods[0].into_iter().flat_map(ran).collect();
        if !is_lambda {
            // A member may hide, or stop hiding, one that an instruction names through a subtype.
            let (name, descriptor, family) =
                (text::encode(name), text::encode(descriptor), before.descendants(class));
            found.extend(self.record.who_referred(|reference| {
                let (Reference::Member(member) | Reference::Handle(_, member)) = reference else {
                    return false;
                };
                *member.name == *name
                    && *member.descriptor == *descriptor
                    && before.find_raw(member.owner).is_some_and(|owner| family.contains(&owner))
            }));
        }
        Some(found)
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
            if let Entry::Vacant(place) = reshaped.entry(class) {
                match self.member_users(class, change, after) {
                    Some(meetings) => found.push((change, meetings)),
                    None => _ = place.insert(change),
                }
            }
        }
        found.extend(reshaped.into_iter().map(|(class, change)| (change, self.users(class))));
        found
    }
}
